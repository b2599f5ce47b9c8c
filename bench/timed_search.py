"""One timed run of the default search, as a script, for `bench.default_speed`.

It uses only gmrf's public names and nothing of `bench`, so that it runs on a release as well.
"""

import json
import resource
import sys
import time
from pathlib import Path

import numpy as np

import gmrf


class Surface:
    """A rippled bowl with unit noise, the same on a lattice of any fineness. Its least is 0."""

    def __init__(self, sides: list[int]) -> None:
        self.bounds = [(1, side) for side in sides]
        self._sides = np.array(sides)
        self._best = np.ceil(np.linspace(0.3, 0.7, len(sides)) * sides)
        self.seconds = 0.0

    def __call__(self, x: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        start = time.process_time()
        u = (x - self._best) / self._sides
        outputs = rng.normal((20 * u**2 + 1 - np.cos(12 * u)).sum() + 5 * u.sum() ** 2, 1, n)
        self.seconds += time.process_time() - start
        return outputs

    def minimize(self, seed: int, budget: int):
        return gmrf.minimize(self, self.bounds, vectorized=True, rng=seed, max_replications=budget)


def peak_mebibytes() -> float:
    """Return the peak resident size. On Linux, `getrusage` would count the parent's as well."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10


def run(surface: Surface, seed: int, budget: int) -> tuple[float, float]:
    """Return the CPU time outside the simulator, and the peak resident size."""
    start = time.process_time()
    surface.minimize(seed, budget)
    return time.process_time() - start - surface.seconds, peak_mebibytes()


def rounds(surface: Surface, seed: int, budget: int) -> float:
    """Return the median CPU milliseconds of a round of asking and telling."""
    optimizer = gmrf.Optimizer(surface.bounds, rng=seed, max_replications=budget)
    stamps = [time.process_time()]
    while requests := optimizer.ask():
        for request in requests:
            optimizer.tell(request.x, surface(request.x, request.replications, request.rng))
        stamps.append(time.process_time() - surface.seconds)
    return 1000 * float(np.median(np.diff(stamps)))


if __name__ == "__main__":
    task, sides, seed, budget = json.loads(sys.argv[1])
    for side, few in ((8, 250), (10**9, 40)):  # to make the imports that a first search makes
        Surface([side] * 2).minimize(0, few)
    print(
        json.dumps(
            [gmrf.__file__, {"run": run, "rounds": rounds}[task](Surface(sides), seed, budget)]
        )
    )
