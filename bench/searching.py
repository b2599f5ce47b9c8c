"""A real search under the papers' rules, stepped by hand, with the simulator's time left out.

It uses only gmrf's public names, so that as a script it runs on a release as well.
"""

import json
import math
import resource
import sys
import time
import zlib

import numpy as np

import gmrf
from gmrf import problems

BUILT_IN = {
    (100, 100): "inventory_100",
    (401, 401): "griewank_401",
    (25, 25, 25): "restaurant_25",
    (5,) * 6: "restaurant_5",
}


def simulator(shape):
    """Return the papers' problem on this lattice, or else Griewank's function on it."""
    if shape in BUILT_IN:
        return problems.get(BUILT_IN[shape]).simulate

    def griewank(x, n, rng):
        u = 10 * (x - 1) / (np.array(shape) - 1) - 5
        ripple = math.prod(math.cos(v / math.sqrt(k + 1)) for k, v in enumerate(u))
        return rng.normal(u @ u / 40 - ripple + 1, 0.01, n)

    return griewank


def level(x, n, rng):
    """Simulate a surface with no slope, where many points tie and little can be pruned."""
    return rng.normal(0, 1, n)


def peak_gibibytes():
    """Return this process's peak resident memory. Linux's rusage would include its parent's."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 2**20
    except FileNotFoundError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


class Search:
    """An optimiser that has had its design and made its first decision."""

    def __init__(self, shape, method, seed=1, surface="", **options):
        self._simulate = level if surface == "level" else simulator(shape)
        if surface == "isotropic":  # a fit to Griewank's function often leaves one axis unlinked
            options["prior"] = gmrf.Prior(1.25, 100, [0.4999 / len(shape)] * len(shape))
        self.outputs = {}
        began = time.process_time()
        bounds = [(1, side) for side in shape]
        self.optimizer = gmrf.Optimizer(
            bounds, method=method, rng=seed, max_iterations=10**9, **options
        )
        self.set_up_seconds = time.process_time() - began + self.iterate(2)

    def iterate(self, count):
        """Ask and tell so many times, and return the CPU seconds spent outside the simulator."""
        optimizer, clock, simulating = self.optimizer, time.process_time, 0.0
        began = clock()
        for _ in range(count):
            for request in optimizer.ask():
                x, rng = request.x, request.rng
                start = clock()
                outputs = self._simulate(x, request.replications, rng)
                self.outputs.setdefault(tuple(x.tolist()), []).append(outputs)
                simulating += clock() - start
                optimizer.tell(x, outputs)
        return clock() - began - simulating


if __name__ == "__main__":  # each line of input is a number of iterations to take
    sides, *others = json.loads(sys.argv[1])
    search = Search(tuple(sides), *others)
    print(gmrf.__file__, flush=True)
    for line in sys.stdin:
        seconds = search.iterate(int(line))
        visits = [(x, len(batches)) for x, batches in search.outputs.items()]
        print(seconds, peak_gibibytes(), zlib.crc32(repr(visits).encode()), flush=True)
