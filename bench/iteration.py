"""A search's iteration beside the baseline's: `python -m bench.iteration [--quick] [PART...]`."""

import argparse
import json
import math
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from scipy import sparse

from bench import searching
from bench.baseline import baseline_iteration
from bench.common import LATTICES, ScikitFactor, hardware, one_thread, race, spread
from bench.searching import Search, peak_gibibytes
from bench.tables import number, show
from gmrf import cei
from gmrf.papers.prior.parameters import precision_matrix
from gmrf.space.lattice import Lattice

METHODS = ("gmia", "sgmia", "rgmia", "gmia-update", "gmia-spectral", "two-scale")
SAME_POINTS = ("gmia", "sgmia", "sgmia-dense", "gmia-update", "gmia-spectral")
PRUNED = ("gmia-update", "rgmia")
# Where they are timed beside a release: each lattice's shape, surface, iterations and seeds.
PRUNING = {
    "100²": ((100, 100), "", 1000, 5),
    "316²": ((316, 316), "", 1000, 3),
    "401²": ((401, 401), "", 1000, 3),
    "1000²": ((1000, 1000), "", 200, 3),
    "1000², isotropic": ((1000, 1000), "isotropic", 200, 1),
    "25³": ((25,) * 3, "", 1000, 3),
    "10⁴": ((10,) * 4, "", 1000, 3),
    "6⁵": ((6,) * 5, "", 1000, 3),
    "5⁶": ((5,) * 6, "", 1000, 1),
    "200², level": ((200, 200), "level", 1000, 5),
    "25³, level": ((25,) * 3, "level", 1000, 3),
    "6⁵, level": ((6,) * 5, "level", 1000, 3),
}
TURN = 100  # iterations that one side takes before the other takes them


def alone(function, *arguments):
    """Call in a new process, so that the peak memory is that call's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed_runs(shape, method, iterations, runs):
    """Return each run's seconds an iteration, the seconds of a set-up, and the peak in GiB."""
    seconds = []
    with one_thread():
        for seed in range(1, runs + 1):
            search = Search(shape, method, seed)
            set_up = search.set_up_seconds
            seconds.append(search.iterate(iterations) / iterations)
            del search
    return np.array(seconds), set_up, peak_gibibytes()


def timed_baseline(shape, rounds):
    """Return the baseline's seconds in each round."""
    with one_thread():
        return race({"baseline": baseline_iteration(shape)}, rounds)["baseline"]


def plan(shape, method, quick):
    """Return the iterations in a run and the number of runs. GMIA's iterations are all alike."""
    size = math.prod(shape)
    if method == "gmia":
        return (50, 3) if size <= 10**4 else (5, 1)
    if size >= 10**6 or quick or method == "two-scale":
        return 200, 1
    if len(shape) == 6 and method != "gmia-spectral":
        return 200, 1
    return 1000, 5 if size <= 10**4 else 3 if size < 10**5 else 1


def shown(values):
    """Return the median and the range, or the only value."""
    return spread(values) if len(values) > 1 else number(values[0])


def iterations(arguments):
    """Time every method on every lattice."""
    names = arguments.lattices or (["100²", "25³"] if arguments.quick else list(LATTICES))
    baselines, results = {}, {}
    for name in names:
        shape = LATTICES[name]
        baselines[name] = alone(timed_baseline, shape, 15 if math.prod(shape) <= 10**4 else 3)
        for method in METHODS:
            counts = plan(shape, method, arguments.quick)
            results[name, method] = alone(timed_runs, shape, method, *counts)

    def table(title, cell, first=()):
        rows = [
            [method, *(cell(name, *results[name, method]) for name in names)] for method in METHODS
        ]
        show(title, ["", *names], [*first, *rows])

    table(
        "Milliseconds an iteration: median (least–greatest) of the runs",
        lambda name, seconds, *_: shown(1e3 * seconds),
        [["baseline", *(shown(1e3 * baselines[name]) for name in names)]],
    )
    table(
        "Times faster than the baseline",
        lambda name, seconds, *_: shown(np.median(baselines[name]) / seconds),
    )
    table(
        "Seconds for the fit and the set-up; peak GiB",
        lambda name, _, set_up, peak: f"{number(set_up, 2)}; {number(peak, 2)}",
    )


@contextmanager
def search_under(root, *arguments):
    """Start a search with the gmrf under `root`, and yield a call that takes it a turn further."""
    command = [sys.executable, "-P", searching.__file__, json.dumps(arguments)]
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    environment, pipe = os.environ | threads | {"PYTHONPATH": str(root)}, subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True) as child:
        if not Path(child.stdout.readline().strip()).is_relative_to(root):
            raise SystemExit(f"the gmrf under {root} did not start")

        def turn():
            print(TURN, file=child.stdin, flush=True)
            return [*map(float, child.stdout.readline().split())]

        yield turn


def in_turns(roots, shape, method, seed, surface, count):
    """Return each side's milliseconds an iteration and peak GiB, if all chose the same points."""
    with ExitStack() as stack:
        sides = [stack.enter_context(search_under(r, shape, method, seed, surface)) for r in roots]
        seconds, peaks, visits = np.array([[t() for t in sides] for _ in range(count // TURN)]).T
    if (visits != visits[0]).any():
        raise SystemExit(f"{method} left the release's points on {shape} with seed {seed}")
    return 1e3 * seconds.sum(axis=1) / count, peaks[:, -1]


def pruning(arguments):
    """Time the pruned methods as the lattice grows, and beside `--released` if that is given."""
    roots = [root.resolve() for root in (Path(__file__).parents[1], arguments.released) if root]
    names = arguments.cases or (["100²"] if arguments.quick else PRUNING)
    header = ["", "ms", "the release's ÷ ours", "peak GiB", "the release's"]
    for method in arguments.methods:
        rows, times = [], {}
        for name in names:
            shape, surface, count, seeds = PRUNING[name]
            seeds = arguments.seeds or seeds
            runs = [in_turns(roots, shape, method, s + 1, surface, count) for s in range(seeds)]
            ms, peaks = np.transpose(runs, (1, 2, 0))
            times[name] = np.median(ms[0])
            cells = [shown(ms[0]), shown(ms[-1] / ms[0]), *map(number, peaks.max(axis=1)[[0, -1]])]
            rows.append([name, *(cells if arguments.released else cells[::2])])
        show(method, header if arguments.released else header[:2] + header[3:4], rows)
        for small, large in (("100²", "316²"), ("316²", "1000²")):
            if {small, large} <= times.keys():
                print(f"{large} costs {number(times[large] / times[small])} times {small}")


def huge(arguments):
    """Run the spectral engine on ten million points."""
    shapes = [(100,) * 3] if arguments.quick else [(3199, 3199), (216,) * 3, (10,) * 7]
    rows = []
    for shape in shapes:
        seconds, set_up, peak = alone(timed_runs, shape, "gmia-spectral", 10, 1)
        rows.append([" × ".join(map(str, shape)), *map(number, (seconds[0], set_up, peak))])
    show("gmia-spectral", ["lattice", "seconds an iteration", "set-up", "peak GiB"], rows)


def errors(search, shape):
    """Return the largest relative errors of the three vectors, against a new CHOLMOD factor.

    A pruned engine computes those afresh, so the error of the largest CEI is the one that shows
    its drift.
    """
    result, posterior = search.optimizer.result(), search.optimizer.posterior()
    precisions, shifts = np.zeros((2, *shape))
    for x, batches in search.outputs.items():
        outputs, at = np.concatenate(batches), tuple(np.array(x) - 1)
        precisions[at] = len(outputs) / outputs.var(ddof=1)
        shifts[at] = precisions[at] * (outputs.mean() - result.prior.mean)
    matrix = precision_matrix(result.prior, Lattice(shape)) + sparse.diags(precisions.ravel())
    covariance = ScikitFactor(sparse.csc_matrix(matrix)).solve(np.eye(math.prod(shape)))
    mean, variance = covariance @ shifts.ravel(), covariance.diagonal()
    best = np.ravel_multi_index(posterior.best - 1, shape)
    column = covariance[best]
    ceis = cei(mean[best] - mean, np.maximum(variance[best] + variance - 2 * column, 0))
    return [
        np.abs(posterior.mean.ravel() - result.prior.mean - mean).max() / np.abs(mean).max(),
        np.abs(posterior.variance.ravel() / variance - 1).max(),
        np.abs(posterior.covariance.ravel() - column).max() / column.max(),
        abs(result.gap / ceis.max() - 1),
    ]


def drift(arguments):
    """Run every engine for long from one seed, and compare their points and their posteriors."""
    shape, count = (36, 29), 1000 if arguments.quick else 20_000
    rows, points = [], {}
    with one_thread():
        for method in (*SAME_POINTS, "rgmia"):
            search = Search(shape, method)
            search.iterate(count)
            points[method] = search.optimizer.result().history["x"]
            same = "yes" if np.array_equal(points[method], points["gmia"]) else "no"
            cells = [f"{error:.0e}" for error in errors(search, shape)]
            rows.append([method, same if method in SAME_POINTS else "–", *cells])
    header = ["", "GMIA's points", "mean", "variance", "covariance", "largest CEI"]
    show(f"Relative errors after {count:,} iterations on 36 × 29", header, rows)


def main():
    """Print the tables."""
    parts = {part.__name__: part for part in (iterations, pruning, huge, drift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--lattices", nargs="+", choices=LATTICES)
    parser.add_argument("--cases", nargs="+", choices=PRUNING, help="for pruning")
    parser.add_argument("--methods", nargs="+", choices=PRUNED, default=PRUNED, help="for pruning")
    parser.add_argument("--seeds", type=int, help="how many, for pruning")
    parser.add_argument("--released", type=Path, help="a checkout of 421c688, built in place")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    print(hardware())
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
