/* Threads that live for one call, so that nothing is left running and a later fork is safe. */
#ifndef GMRF_POOL_H
#define GMRF_POOL_H

enum { MOST_THREADS = 64 };

typedef struct pool pool;

/* A job is told which thread runs it, counted from 0. */
typedef void job(pool *P, int thread, void *argument);

/* Run `first`, and every job that is offered meanwhile, on at most `threads` threads. */
void pool_run(int threads, job *first, void *argument);

/* Whether the queue is short of jobs. It is a hint: an offer may still be declined. */
int pool_wants(pool *P);

/* Queue a job and return 1, or return 0 if the caller must run it. */
int pool_offer(pool *P, job *run, void *argument);

/* Call part(argument, i) for i in 0..count-1, in that order, helped by any thread that is or
 * becomes idle. A part may split in its turn. */
void pool_split(pool *P, int count, void (*part)(void *, int), void *argument);

#endif
