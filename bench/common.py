"""What the timing benchmarks share: the machine, the matrices, the clock and scikit-sparse."""

import math
import os
import platform
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import scipy
from scipy import sparse
from sksparse import cholmod
from threadpoolctl import ThreadpoolController

from bench.tables import number
from gmrf.linalg import info

RESULTS = Path(__file__).parent / "results"
LATTICES = {
    "100²": (100, 100),
    "401²": (401, 401),
    "1000²": (1000, 1000),
    "25³": (25, 25, 25),
    "5⁶": (5,) * 6,
}


def hardware():
    """Return a line that names the machine and the libraries."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    facts = info.describe()
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()} "
        f"({facts['vector instructions']}), {gibibytes:.0f} GiB; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"CHOLMOD {facts['CHOLMOD']} on {facts['BLAS of CHOLMOD']}"
    )


def lattice_matrix(shape):
    """Return a posterior precision: the papers' prior, with data at a hundredth of the points."""
    joined = sparse.csc_array((1, 1))
    for side in shape:
        path = sparse.diags([1.0, 1.0], [-1, 1], shape=(side, side))
        joined = sparse.kronsum(path, joined, format="csc")
    rng, n = np.random.default_rng(0), math.prod(shape)
    data = rng.uniform(1, 10, n) * (rng.random(n) < 0.01)
    return sparse.csc_matrix(sparse.diags(1 + data) - 0.499 / len(shape) * joined)


@contextmanager
def one_thread():
    """Hold BLAS to one thread, and also CHOLMOD's OpenMP loops, which would slow the peers."""
    controller = ThreadpoolController()
    with ExitStack() as stack:
        stack.enter_context(controller.limit(limits=1))
        for library in controller.select(user_api="openmp").lib_controllers:
            runtime = library.dynlib
            stack.callback(runtime.omp_set_max_active_levels, runtime.omp_get_max_active_levels())
            runtime.omp_set_max_active_levels(0)
        yield


def race(calls, rounds, least=0.02, most=math.inf, clock=time.process_time):
    """Time the calls in turn, round after round, so that all meet the same machine.

    A quick call is repeated for `least` seconds, and one that takes over `most` is made only once.
    Returns each call's seconds in each round: of the processor, unless another clock is given.
    """
    seconds = {name: np.empty(rounds) for name in calls}
    for turn in range(rounds):
        for name, call in calls.items():
            if turn and seconds[name][0] > most:
                seconds[name][turn] = seconds[name][0]
                continue
            began, count = clock(), 0
            while (elapsed := clock() - began) < least or not count:
                call()
                count += 1
            seconds[name][turn] = elapsed / count
    return seconds


def spread(values, digits=3):
    """Return the median, with the least and the greatest."""
    low, middle, high = (number(v, digits) for v in np.quantile(values, [0, 0.5, 1]))
    return f"{middle} ({low}–{high})"


class ScikitFactor:
    """scikit-sparse's factor, before or after version 0.5."""

    def __init__(self, A, mode="supernodal", ordering="nesdis"):
        if hasattr(cholmod, "cho_factor"):
            self.factor = cholmod.cho_factor(A, order=ordering, supernodal_mode=mode)
            self.refactor, self.solve = self.factor.factorize, self.factor.solve
            self.permutation = np.array(self.factor.get_perm())
        else:
            self.factor = cholmod.cholesky(A, mode=mode, ordering_method=ordering)
            self.refactor, self.solve = self.factor.cholesky_inplace, self.factor.solve_A
            self.permutation = np.array(self.factor.P())
