"""A real search under the papers' rules, stepped by hand, with the simulator's time left out."""

import math
import time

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


class Search:
    """An optimiser that has had its design and made its first decision."""

    def __init__(self, shape, method, seed=1, **options):
        self._simulate = simulator(shape)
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
