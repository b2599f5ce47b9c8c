"""A search's iteration beside the baseline's: `python -m bench.iteration [--quick] [PART...]`."""

import argparse
import math
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import sparse

from bench.baseline import baseline_iteration
from bench.common import LATTICES, ScikitFactor, hardware, one_thread, race, spread
from bench.searching import Search
from bench.tables import number, show
from gmrf.papers.prior.parameters import precision_matrix
from gmrf.space.lattice import Lattice

METHODS = ("gmia", "sgmia", "rgmia", "gmia-update", "gmia-spectral")
SAME_POINTS = ("gmia", "sgmia", "sgmia-dense", "gmia-update", "gmia-spectral")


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


def peak_gibibytes():
    """Return this process's peak resident memory. Linux's rusage would include its parent's."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 2**20
    except FileNotFoundError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


def timed_baseline(shape, rounds):
    """Return the baseline's seconds in each round."""
    with one_thread():
        return race({"baseline": baseline_iteration(shape)}, rounds)["baseline"]


def plan(shape, method, quick):
    """Return the iterations in a run and the number of runs. GMIA's iterations are all alike."""
    size = math.prod(shape)
    if method == "gmia":
        return (50, 3) if size <= 10**4 else (5, 1)
    if size >= 10**6 or quick:
        return 200, 1
    if len(shape) == 6 and method != "gmia-spectral":
        return 200, 1
    return 1000, 5 if size <= 10**4 else 3 if size < 10**5 else 1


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

    def shown(values):
        return spread(values) if len(values) > 1 else number(values[0])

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


def huge(arguments):
    """Run the spectral engine on ten million points."""
    shapes = [(100,) * 3] if arguments.quick else [(3199, 3199), (216,) * 3, (10,) * 7]
    rows = []
    for shape in shapes:
        seconds, set_up, peak = alone(timed_runs, shape, "gmia-spectral", 10, 1)
        rows.append([" × ".join(map(str, shape)), *map(number, (seconds[0], set_up, peak))])
    show("gmia-spectral", ["lattice", "seconds an iteration", "set-up", "peak GiB"], rows)


def errors(search, shape):
    """Return the largest relative errors of the three vectors, against a new CHOLMOD factor."""
    result, posterior = search.optimizer.result(), search.optimizer.posterior()
    precisions, shifts = np.zeros((2, *shape))
    for x, batches in search.outputs.items():
        outputs, at = np.concatenate(batches), tuple(np.array(x) - 1)
        precisions[at] = len(outputs) / outputs.var(ddof=1)
        shifts[at] = precisions[at] * (outputs.mean() - result.prior.mean)
    matrix = precision_matrix(result.prior, Lattice(shape)) + sparse.diags(precisions.ravel())
    covariance = ScikitFactor(sparse.csc_matrix(matrix)).solve(np.eye(math.prod(shape)))
    mean, variance = covariance @ shifts.ravel(), covariance.diagonal()
    column = covariance[np.ravel_multi_index(posterior.best - 1, shape)]
    return [
        np.abs(posterior.mean.ravel() - result.prior.mean - mean).max() / np.abs(mean).max(),
        np.abs(posterior.variance.ravel() / variance - 1).max(),
        np.abs(posterior.covariance.ravel() - column).max() / column.max(),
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
    header = ["", "GMIA's points", "mean", "variance", "covariance"]
    show(f"Relative errors after {count:,} iterations on 36 × 29", header, rows)


def main():
    """Print the tables."""
    parts = {part.__name__: part for part in (iterations, huge, drift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--lattices", nargs="+", choices=LATTICES)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    print(hardware())
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
