"""Kim and Nelson's fully sequential procedure KN (ACM TOMACS 11, 2001), with c = 1.

After a first stage of n₀ replications it fixes S²ᵢₗ, the variance of each pair's differences. Every
survivor then gets one replication at a time, and i leaves at the first r at which some survivor l
has

    Σᵢ − Σₗ > max(0, h² S²ᵢₗ / 2δ − δ r / 2),   h² = (n₀ − 1) ((2α / (k − 1))^(−2 / (n₀ − 1)) − 1).
"""

import numpy as np

BLOCK = 64  # stages that are examined at once. Only those that KN would reach are counted.


def kn(outputs, delta, alpha, first_stage):
    """Return the setting with the least mean, and the replications that it took.

    `outputs.upto(n)` gives a row for each setting, with its first n replications or more.
    """
    first = outputs.upto(first_stage)[:, :first_stage]
    covariance, k = np.cov(first), len(first)
    variances = np.maximum(np.add.outer(*[np.diag(covariance)] * 2) - 2 * covariance, 0)
    h2 = (first_stage - 1) * ((2 * alpha / (k - 1)) ** (-2 / (first_stage - 1)) - 1)
    reach, alive = h2 * variances / (2 * delta), np.arange(k)
    sums, done, spent = first[:, :-1].sum(axis=1), first_stage - 1, 0
    while len(alive) > 1:
        block = max(4, min(BLOCK, 2**14 // len(alive) ** 2))
        stages = np.arange(done + 1, done + block + 1)
        paths = sums[:, None] + outputs.upto(done + block)[alive, done : done + block].cumsum(
            axis=1
        )
        allowance = reach[:, :, None] - delta * stages / 2
        beaten = paths[:, None] - paths > np.maximum(allowance, 0)
        if allowance[:, :, -1].max() <= 0:  # from there on a tie goes to the first of the settings
            tied = (paths[:, None] == paths) & (allowance.max(axis=(0, 1)) <= 0)
            beaten |= tied & np.tri(len(alive), k=-1, dtype=bool)[:, :, None]
        left = np.ones(len(alive), dtype=bool)
        for stage in np.flatnonzero(beaten.any(axis=(0, 1))):
            out = left & beaten[:, left, stage].any(axis=1)
            spent += int(stages[stage]) * int(out.sum())
            left &= ~out
            if left.sum() == 1:
                return int(alive[left][0]), spent + int(stages[stage])
        alive, sums, reach, done = alive[left], paths[left, -1], reach[left][:, left], done + block
    return int(alive[0]), spent
