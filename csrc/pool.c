/* A short first-in, first-out queue of jobs, and a list of loops to help with, under one lock. */
#include "pool.h"

#include <pthread.h>
#include <stdatomic.h>

enum { CAPACITY = 4 * MOST_THREADS };

typedef struct {
    job *run;
    void *argument;
} entry;

typedef struct loop {
    void (*part)(void *, int);
    void *argument;
    int count, taken, finished;
    struct loop *newer;
} loop;

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    entry queue[CAPACITY];
    loop *oldest;
    int head, queued, running, threads, wanted;
    atomic_int numbered;
};

/* Run one part of the oldest loop that has any left, from `work` on. Returns 0 if none has. The
 * caller holds the lock. */
static int take_part(pool *P, loop *work)
{
    while (work && work->taken == work->count) work = work->newer;
    if (!work) return 0;
    const int i = work->taken++;
    pthread_mutex_unlock(&P->lock);
    work->part(work->argument, i);
    pthread_mutex_lock(&P->lock);
    if (++work->finished == work->count) pthread_cond_broadcast(&P->changed);
    return 1;
}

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
            if (!take_part(P, P->oldest)) pthread_cond_wait(&P->changed, &P->lock);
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

void pool_split(pool *P, int count, void (*part)(void *, int), void *argument)
{
    loop work = {part, argument, count, 0, 0, NULL}, **link;
    pthread_mutex_lock(&P->lock);
    for (link = &P->oldest; *link; link = &(*link)->newer) continue;
    *link = &work;
    if (count > 1) pthread_cond_broadcast(&P->changed);
    /* While others finish its parts it helps with newer loops only, so no wait is circular. */
    while (work.finished < count)
        if (!take_part(P, &work)) pthread_cond_wait(&P->changed, &P->lock);
    for (link = &P->oldest; *link != &work; link = &(*link)->newer) continue;
    *link = work.newer;
    pthread_mutex_unlock(&P->lock);
}
