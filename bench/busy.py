"""Asynchronous work: how busy the workers are, and what the search pays for that.

python -m bench.busy [--part busy,gap] [--workers 16,64] [--pools local,dask] [--seeds 20]

Run times are lognormal with σ = 1. `busy` sleeps through them. `gap` only keeps a clock.
"""

import argparse
import collections
import contextlib
import heapq
import itertools
import math
import time

import numpy as np

import gmrf
from bench.common import hardware
from bench.harness import names
from bench.problems.catalogue import instance
from bench.tables import estimate, number, show

BOX = [(1, 100), (1, 100)]


def sleepy(x, rng, median):
    began = time.time()
    time.sleep(median * rng.lognormal())
    cost = abs(x[0] - 17) + abs(x[1] - 36) + 5 * rng.normal()
    return {"cost": cost, "began": began, "ended": time.time()}


@contextlib.contextmanager
def pool(kind, workers):
    """Yield the options for local processes, or for two Dask processes that share the threads."""
    if kind == "local":
        yield {"workers": workers}
        return
    from distributed import Client

    threads = {"n_workers": 2, "threads_per_worker": workers // 2}
    with Client(**threads, dashboard_address="127.0.0.1:0") as client:
        yield {"executor": client}


def shares(kind, workers, median, calls, **options):
    """Return the share of the workers' time spent in calls: mid-run, and over all of `minimize`.

    Mid-run is from when as many calls have begun as there are workers until the last one begins.
    """
    options |= {"objective": "cost", "args": median, "max_replications": calls * workers, "rng": 1}
    with pool(kind, workers) as running:
        start = time.time()
        table = gmrf.minimize(sleepy, BOX, **running, **options).data.table()
        seconds = time.time() - start
    began, ended = table["began"], table["ended"]
    first, last = np.sort(began)[[workers - 1, -1]]
    within = (np.clip(ended, first, last) - np.clip(began, first, last)).sum()
    return within / workers / (last - first), (ended - began).sum() / workers / seconds, seconds


def busy(arguments):
    rows = []
    for kind, workers in itertools.product(arguments.pools, arguments.workers):
        middle, whole, seconds = shares(
            kind, workers, arguments.median, arguments.calls, asynchronous=True
        )
        rows.append([kind, workers, f"{middle:.1%}", f"{whole:.1%}", number(seconds)])
    title = f"{arguments.calls} calls for each worker, of median {arguments.median:g} s"
    show(title, ["pool", "workers", "busy mid-run", "busy, start and end included", "s"], rows)


def clocked(problem, workers, budget, seed):
    """Return the result of a search whose workers take single replications, as `minimize`'s do."""
    optimizer = gmrf.Optimizer(
        problem.bounds, constraint=problem.constraint, max_replications=budget, rng=seed
    )
    durations, order = np.random.default_rng(seed), itertools.count()
    queue, running, now = collections.deque(), [], 0.0
    while not optimizer.done:
        while len(queue) + len(running) < workers and (requests := optimizer.ask(more=1)):
            (request,) = requests
            outputs = problem.simulate(request.x, request.replications, request.rng)
            left = collections.deque(outputs)
            queue += [(request.x, left)] * request.replications
        while queue and len(running) < workers:
            heapq.heappush(running, (now + durations.lognormal(), next(order), *queue.popleft()))
        now, _, x, left = heapq.heappop(running)
        optimizer.tell(x, left.popleft())
    return optimizer.result()


def gaps(problem, workers, budget, seed):
    """Return the incumbent's true gap at each replication, those in progress counted as spent."""
    if workers == 1:
        options = {"constraint": problem.constraint, "max_replications": budget, "rng": seed}
        result = gmrf.minimize(problem.simulate, problem.bounds, vectorized=True, **options)
    else:
        result = clocked(problem, workers, budget, seed)
    best = list(map(tuple, result.history["best"].tolist()))
    gap = {x: problem.mean(x) - problem.optimum for x in set(best)}
    curve = np.repeat([gap[x] for x in best], result.history["replications"])
    return np.pad(curve, (0, budget - len(curve)), "edge")


def around(curves, replications):
    """Return each run's gap, averaged over a tenth of the replications on either side."""
    return curves[:, int(0.9 * replications) : int(1.1 * replications)].mean(axis=1)


def gap(arguments):
    budget, seeds = arguments.budget, range(arguments.seeds)
    header = ["workers", "serial", "asynchronous", "with half as many again"]
    header.append("replications to the serial gap, as a ratio")
    for name in arguments.problems:
        problem, rows = instance(name), []
        serial = np.array([gaps(problem, 1, int(1.2 * budget), seed) for seed in seeds])
        target = around(serial, budget)
        for workers in arguments.workers:
            curves = np.array([gaps(problem, workers, int(2.3 * budget), seed) for seed in seeds])
            tried = np.arange(0.5, 2.01, 0.05)
            reached = (r for r in tried if around(curves, r * budget).mean() <= target.mean())
            ratio = next(reached, math.inf)
            later = [estimate(around(curves, share * budget)) for share in (1, 1.5)]
            rows.append([workers, estimate(target), *later, f"{ratio:.2f}"])
        title = f"{name}: mean true gap after {budget:,} replications, on {len(seeds)} seeds"
        show(title, header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", type=names, default="busy,gap")
    parser.add_argument("--workers", type=lambda text: [*map(int, names(text))], default="16,64")
    parser.add_argument("--pools", type=names, default="local,dask")
    parser.add_argument("--median", type=float, default=2.0, help="of a call's seconds")
    parser.add_argument("--calls", type=int, default=200, help="for each worker")
    parser.add_argument("--problems", type=names, default="inventory_100,line,clinic")
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    print(hardware())
    for part in arguments.part:
        {"busy": busy, "gap": gap}[part](arguments)


if __name__ == "__main__":
    main()
