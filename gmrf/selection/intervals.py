"""How far the mean of normal replications may be from the truth, whose variance is unknown.

A `risk` is the probability that the truth is further off than that on one given side.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from gmrf._types import Floats
from gmrf.selection.samples import Estimates

# c², the precision of the mixture's normal prior on the mean in standard deviations. At 8 a
# selection takes 3% fewer replications, but an interval from 15 is a third wider.
PRECISION = 2.0

Risk = float | Floats  # or one for each estimate
Reach = Callable[[Estimates, Risk], Floats]  # of each estimate at a risk; infinite with too few


def once(estimates: Estimates, risk: Risk) -> Floats:
    """Return Student's reach, which holds for a count that was fixed beforehand."""
    n = estimates.replications
    return np.where(n > 1, -stdtrit(np.maximum(n - 1, 1), risk) * estimates.cautious, np.inf)


def always(estimates: Estimates, risk: Risk) -> Floats:
    """Return a reach that holds at every count at once, so that one may stop at will.

    There Lai's mixture of t-tests, √(c² / (n + c²)) (1 − R²)^(−n/2), is (1 + 1 / risk) / 2. For the
    replications d less the truth, R² = (Σd)² / ((n + c²) Σd²).
    """
    n = np.maximum(estimates.replications, 1)
    unexplained = ((1 + 1 / risk) ** 2 / 4 * (1 + n / PRECISION)) ** (-1 / n)  # 1 − R²
    odds = 1 / ((1 - unexplained) * (1 + PRECISION / n)) - 1  # (n − 1) / t²
    multiple = np.sqrt((n - 1) / np.maximum(odds, 1e-12))
    return np.where(odds > 0, multiple * estimates.cautious, np.inf)


def least_risk(estimates: Estimates, reach: Floats) -> Floats:
    """Return the risk at which `always` reaches so far, or 1."""
    n = np.maximum(estimates.replications, 2)
    with np.errstate(all="ignore"):
        odds = np.where(estimates.cautious > 0, (n - 1) * (estimates.cautious / reach) ** 2, 0)
        mixture = (1 - n / (n + PRECISION) / (1 + odds)) ** (-n / 2) / np.sqrt(1 + n / PRECISION)
    known = (estimates.replications > 1) & (reach >= 0)
    return np.where(known, 1 / np.maximum(2 * mixture - 1, 1), 1.0)


def joint_risk(settings: int, confidence: float) -> float:
    """Return the risk for each end of an interval, so that all hold whichever is the answer."""
    return (1 - confidence) / max(settings * (settings - 1), 1)
