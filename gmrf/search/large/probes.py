"""Points chosen for what they teach about the rivals of the incumbent, not for their own merit.

Once the noise exceeds the differences among good points, those of largest CEI lie too close to
show a slope. A point further out shows it at a fraction of the cost, where the model holds.
"""

import numpy as np

from gmrf._types import Floats


def best_probes(
    mean: Floats, covariance: Floats, noise: Floats, taken: list[int], count: int
) -> list[int]:
    """Return the positions of `count` points to visit after those taken. The incumbent is first.

    A visit to x lowers the variance of D_j, the incumbent's value less that of j, by
    cov(x, D_j)^2 / (var x + noise). Each counts by the derivative of j's CEI in that variance.
    """
    covariance, chosen = covariance.copy(), list(taken)
    for turn in range(len(taken) + count):
        spread = np.maximum(covariance.diagonal(), 0) + noise
        if turn >= len(taken):
            shared = covariance[0] - covariance[1:]
            variance = np.maximum(shared[:, 0] - shared[:, 1:].diagonal(), 1e-30)
            logs = -((mean[0] - mean[1:]) ** 2 / variance + np.log(variance)) / 2
            gains = np.exp(np.maximum(logs - logs.max(), -200)) @ (shared * shared) / spread
            gains[[0, *chosen]] = -1
            if gains.max() < 0:
                break
            chosen.append(int(gains.argmax()))
        column = covariance[chosen[turn]] / np.sqrt(spread[chosen[turn]])
        covariance -= np.outer(column, column)
    return chosen[len(taken) :]
