/* A short first-in, first-out queue under one lock. */
#include "pool.h"

#include <pthread.h>
#include <stdatomic.h>

enum { CAPACITY = 4 * MOST_THREADS };

typedef struct {
    job *run;
    void *argument;
} entry;

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    entry queue[CAPACITY];
    int head, queued, running, threads, wanted;
    atomic_int numbered;
};

static void enqueue(pool *P, job *run, void *argument)
{
    P->queue[(P->head + P->queued++) % CAPACITY] = (entry){run, argument};
    pthread_cond_broadcast(&P->changed);
}

static void *serve(void *argument)
{
    pool *P = argument;
    const int thread = P->numbered++;
    pthread_mutex_lock(&P->lock);
    while (P->queued || P->running) {
        if (!P->queued) {
            pthread_cond_wait(&P->changed, &P->lock);
            continue;
        }
        const entry next = P->queue[P->head];
        P->head = (P->head + 1) % CAPACITY;
        P->queued--, P->running++;
        pthread_mutex_unlock(&P->lock);
        next.run(P, thread, next.argument);
        pthread_mutex_lock(&P->lock);
        if (--P->running == 0) pthread_cond_broadcast(&P->changed);
    }
    pthread_mutex_unlock(&P->lock);
    return NULL;
}

void pool_run(int threads, job *first, void *argument)
{
    pool P = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER, .threads = 1};
    pthread_t helpers[MOST_THREADS];
    pthread_mutex_lock(&P.lock);
    enqueue(&P, first, argument);
    /* A thread that cannot be started leaves more work for the others. */
    while (P.threads < threads && P.threads < MOST_THREADS &&
           pthread_create(helpers + P.threads, NULL, serve, &P) == 0)
        P.threads++;
    P.wanted = 3 * (P.threads - 1); /* enough in hand that the threads finish together */
    pthread_mutex_unlock(&P.lock);
    serve(&P);
    for (int i = 1; i < P.threads; i++) pthread_join(helpers[i], NULL);
    pthread_cond_destroy(&P.changed);
    pthread_mutex_destroy(&P.lock);
}

int pool_wants(pool *P)
{
    pthread_mutex_lock(&P->lock);
    const int wants = P->queued < P->wanted;
    pthread_mutex_unlock(&P->lock);
    return wants;
}

int pool_offer(pool *P, job *run, void *argument)
{
    pthread_mutex_lock(&P->lock);
    const int taken = P->queued < P->wanted;
    if (taken) enqueue(P, run, argument);
    pthread_mutex_unlock(&P->lock);
    return taken;
}

typedef struct {
    void (*part)(void *, int);
    void *argument;
    int count, helpers;
    atomic_int next;
} loop;

static void take_parts(loop *work)
{
    for (int i; (i = work->next++) < work->count;) work->part(work->argument, i);
}

static void help(pool *P, int thread, void *argument)
{
    (void)thread;
    loop *work = argument;
    take_parts(work);
    pthread_mutex_lock(&P->lock);
    work->helpers--;
    pthread_cond_broadcast(&P->changed);
    pthread_mutex_unlock(&P->lock);
}

void pool_split(pool *P, int count, void (*part)(void *, int), void *argument)
{
    loop work = {part, argument, count, 0, 0};
    pthread_mutex_lock(&P->lock);
    /* Ask only as many as are free after the jobs ahead, so that the wait below always ends. */
    while (work.helpers < count - 1 && P->running + P->queued < P->threads) {
        enqueue(P, help, &work);
        work.helpers++;
    }
    pthread_mutex_unlock(&P->lock);
    take_parts(&work);
    pthread_mutex_lock(&P->lock);
    while (work.helpers) pthread_cond_wait(&P->changed, &P->lock);
    pthread_mutex_unlock(&P->lock);
}
