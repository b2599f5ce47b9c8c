"""Our own time for each replication of a selection."""

import time

import numpy as np

import gmrf
from bench.tables import number, show

SIZES = (1_000, 10_000)


def own_time(k: int, vectorized: bool) -> tuple[int, float]:
    """Return the replications of a selection among random means, and our seconds for each."""
    means = np.random.default_rng(k).normal(0, 1, k).tolist()

    def simulate(x, *rest):
        *count, rng = rest
        return rng.normal(means[x[0]], 1.0, *count)

    began = time.perf_counter()
    options = {"method": "select", "delta": 0.25, "rng": 1, "vectorized": vectorized}
    result = gmrf.minimize(simulate, [(0, k - 1)], **options)
    return result.nfev, (time.perf_counter() - began - result.timings["simulate"]) / result.nfev


def main() -> None:
    """Print the table."""
    rows = []
    own_time(10, False)  # which imports what is needed
    for vectorized in (False, True):
        for k in SIZES:
            replications, seconds = own_time(k, vectorized)
            rows.append([f"{k:,}", vectorized, f"{replications:,}", number(1e6 * seconds)])
    show("Selection's own time", ["settings", "vectorized", "replications", "µs for each"], rows)
