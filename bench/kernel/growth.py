"""Time and memory over a tenfold n, each size in a process of its own."""

import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bench.common import lattice_matrix, one_thread, race
from bench.tables import number, show
from gmrf import linalg
from gmrf.papers.engines.ordering import lattice_ordering


def _mebibytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def one_size(shape):
    """Return n, the entries of L, three times in ms, and the peak memory above the matrix's."""
    A = lattice_matrix(shape)
    before = _mebibytes("VmRSS")
    with one_thread():
        factor = linalg.cholesky(A, lattice_ordering(shape))
        calls = [
            lambda: factor.refactor(A),
            factor.inverse_diagonal,
            lambda: factor.inverse_column(0),
        ]
        seconds = race(dict(enumerate(calls)), 3)
    times = [1e3 * np.median(each) for each in seconds.values()]
    return [A.shape[0], factor.nnz, *times, _mebibytes("VmHWM") - before]


def measure(quick):
    pairs = [[(100, 100), (316, 316)], [(14,) * 3, (30,) * 3]]
    if not quick:
        pairs = [[(316, 316), (1000, 1000)], [(22,) * 3, (47,) * 3]]
    rows = []
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for pair in pairs:
            small, large = pool.map(one_size, pair)
            for shape, values in zip(pair, (small, large), strict=True):
                rows.append([f"{shape[0]}{'²³'[len(shape) - 2]}", *map(number, values[1:])])
            powers = np.log(np.divide(large, small))[1:] / math.log(large[0] / small[0])
            rows.append(["power of n", *[f"{power:.2f}" for power in powers]])
    header = ["", "entries of L", "refactor, ms", "inverse_diagonal, ms", "column, ms", "peak MiB"]
    show("Growth, with the lattice ordering", header, rows)
