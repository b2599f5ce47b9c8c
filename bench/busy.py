"""How busy asynchronous workers are: python -m bench.busy.

A call sleeps for a lognormal time with σ = 1.
"""

import argparse
import contextlib
import itertools
import time

import numpy as np

import gmrf
from bench.common import hardware
from bench.tables import number, show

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", nargs="+", type=int, default=[16, 64])
    parser.add_argument("--pools", nargs="+", choices=["local", "dask"], default=["local", "dask"])
    parser.add_argument("--median", type=float, default=2.0, help="of a call's seconds")
    parser.add_argument("--calls", type=int, default=200, help="for each worker")
    given, rows = parser.parse_args(), []
    print(hardware())
    for kind, workers in itertools.product(given.pools, given.workers):
        middle, whole, seconds = shares(kind, workers, given.median, given.calls, asynchronous=True)
        rows.append([kind, workers, f"{middle:.1%}", f"{whole:.1%}", number(seconds)])
    title = f"{given.calls} calls for each worker, of median {given.median:g} s"
    show(title, ["pool", "workers", "busy mid-run", "busy, start and end included", "s"], rows)


if __name__ == "__main__":
    main()
