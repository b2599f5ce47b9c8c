"""What replications show of the limits, and of each setting beside the answer."""

import math
from collections.abc import Sequence

import numpy as np

from gmrf._types import Bools, Floats
from gmrf.rules import Limit, Rival
from gmrf.selection.intervals import Reach, Risk, joint_risk, least_risk
from gmrf.selection.samples import Estimates, Samples
from gmrf.space.lattice import Point

TOLERANCE = 0.05  # standard deviations of a replication: a mean so near a limit may stay undecided
RESTING = 100  # replications, all right on a limit, that meet it although the output is random
# A wait is skewed, and a short sample that lacks its long waits looks both low and steady. Unlike a
# difference, a level has nothing to cancel that. So its error is doubled at this many replications.
SKEWED = 15


class Verdicts:
    """Whether the limits are met, with a row for each limit and a column for each setting."""

    def __init__(
        self, limits: Sequence[Limit], outputs: Sequence[Samples], reach: Reach, risk: Risk
    ) -> None:
        self.estimates = [_widened(output.estimates()) for output in outputs]
        count, mean, _, cautious, deviation = np.array(self.estimates).transpose(1, 0, 2)
        pairs = zip(limits, outputs, strict=True)
        ends = [limit.opened(*output.extremes())[1:] for limit, output in pairs]
        low, high = np.array(ends).T[:, :, None]
        self._room = room = np.minimum(mean - low, high - mean)  # negative outside the limit
        far = np.array([reach(each, risk) for each in self.estimates])
        fixed = np.array([[not output.varies] for output in outputs]) | (count >= RESTING)
        self._resting = (
            (room == 0) & (deviation == 0) & fixed
        )  # as with no stock-outs, and none allowed
        self.met: Bools = (room >= far) | self._resting
        self.broken: Bools = room < -far
        tolerance = TOLERANCE * cautious * np.sqrt(count)
        self.borderline: Bools = ~self.met & ~self.broken & (room + far < tolerance)
        with np.errstate(all="ignore"):
            scores = np.where(
                cautious > 0, room / cautious, np.where(room >= 0, np.inf, room * 1e9)
            )
        # How far each mean is inside its limit, in standard errors; and the least for each setting.
        self.scores: Floats = np.where(self._resting, np.inf, np.where(count > 1, scores, -np.inf))
        self.safety: Floats = self.scores.min(axis=0)

    def risk(self, row: int) -> float:
        """Return the least risk at which `always` shows a setting to meet every limit."""
        risks = [least_risk(*each)[row] for each in zip(self.estimates, self._room, strict=True)]
        return float(np.where(self._resting[:, row], 0, risks).max())

    def of(self, row: int) -> tuple[tuple[tuple[float, float], ...], tuple[float, ...]]:
        """Return a setting's `Rival.limited` and `Rival.meets`."""
        limited = tuple((each.mean.item(row), each.stderr.item(row)) for each in self.estimates)
        meets = np.where(self.met[:, row], 1, np.where(self.broken[:, row], 0, np.nan))
        return limited, tuple(meets.tolist())


def _widened(estimates: Estimates) -> Estimates:
    widening = 1 + SKEWED / np.maximum(estimates.replications, 1)
    return estimates._replace(cautious=widening * estimates.cautious)


def compare(
    points: Sequence[Point],
    rows: Sequence[int],
    objective: Samples,
    verdicts: Verdicts | None,
    reach: Reach,
    confidence: float,
) -> tuple[Rival, ...]:
    """Return these rows beside the first of them, with intervals that hold all at once."""
    own, paired = objective.estimates(), objective.estimates(rows[0])
    far = reach(paired, joint_risk(len(points), confidence))
    far[rows[0]] = 0
    difference = own.mean - own.mean[rows[0]]  # from all replications, and not just the paired
    low = np.where(far < math.inf, np.minimum(paired.mean - far, difference), -math.inf)
    high = np.where(far < math.inf, np.maximum(paired.mean + far, difference), math.inf)
    figures = np.column_stack([own.mean, own.stderr, difference, low, high])[list(rows)].tolist()
    return tuple(
        Rival._make(
            (points[row], int(own.replications[row]), *each)
            + (verdicts.of(row) if verdicts else ((), ()))
        )
        for row, each in zip(rows, figures, strict=True)
    )
