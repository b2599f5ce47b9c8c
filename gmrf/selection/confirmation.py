"""Confirmation: a short list gets fresh replications, and they alone are judged.

Their number is fixed beforehand, so Student's intervals hold. With a few dozen replications those
are little more than half as wide as the ones that a selection needs in order to stop at will.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr

from gmrf.data.observations import Observations
from gmrf.rules import Options, Rival
from gmrf.selection.intervals import once
from gmrf.selection.samples import Reader, Samples
from gmrf.selection.verdicts import Verdicts, compare
from gmrf.space.lattice import Point

EACH = 15  # replications that a setting should get, before another rival is added
MOST_RIVALS = 4
SURE = 0.99  # that a rival meets the limits, to stand in for the answer; or not, to be left off


def short_list(rivals: Sequence[Rival], guesses: Sequence[Point], budget: int) -> list[Point]:
    """Return the answer, every guess and the strongest rivals, with two replications for each.

    The answer is the first of `rivals`.
    """
    answer, *others = rivals
    others = [each for each in others if each.point not in guesses]
    if answer.meets:  # first a dearer one that is surely feasible, and a cheaper one that may be
        feasibility = {each.point: math.prod(np.nan_to_num(each.meets, nan=0.5)) for each in others}
        others = [each for each in others if feasibility[each.point] > 1 - SURE]
        safe = sorted(others, key=lambda each: (-min(feasibility[each.point], SURE), each.mean))
        cheaper = [each for each in safe if each.difference < 0]
        others = safe[:1] + cheaper[:1] + others
    points = list(dict.fromkeys([answer.point, *guesses]))
    count = min(max(budget // EACH - len(points), 1 + bool(answer.meets)), MOST_RIVALS)
    return (points + list(dict.fromkeys(each.point for each in others))[:count])[: budget // 2]


def shares(settings: int, budget: int, limited: bool) -> tuple[int, int]:
    """Return the replications of the answer, and of each other setting.

    Under limits the answer gets half, since that it meets them is what most needs to be shown.
    """
    each = budget // settings
    if not limited or settings <= 2:
        return each, each
    each = min(each, max(2, budget // 2 // (settings - 1)))
    return max(each, min(budget // 2, budget - each * (settings - 1))), each


def judge(
    points: Sequence[Point],
    fresh: Sequence[Observations],
    earlier: Sequence[Observations],
    options: Options,
) -> tuple[tuple[Rival, ...], float]:
    """Return the list beside its answer, and the chance of its meeting the limits on these data.

    The answer is the first point, unless that is shown to break a limit or another to be better.
    Taking the best of near ties would make its mean look better than it is.
    """
    objective, *limited = (_samples(points, *pair) for pair in zip(fresh, earlier, strict=True))
    confidence, everyone, best = options.confidence, range(len(points)), 0
    # The first point was named beforehand. Any of the others might take its place.
    risk = (1 - confidence) / max(len(limited), 1) / np.where(everyone, len(points), 1)
    verdicts = Verdicts(options.limits, limited, once, risk) if limited else None
    rivals = compare(points, everyone, objective, verdicts, once, confidence)
    feasible = [row for row in everyone if all(met == 1 for met in rivals[row].meets)]
    if verdicts and 0 in rivals[0].meets:
        unbroken = [
            row for row in everyone if 0 not in rivals[row].meets and rivals[row].replications > 1
        ]
        best = max(unbroken, key=verdicts.safety.item, default=0)
    else:
        feasible = [row for row in feasible if rivals[row].high < 0]
    best = min(feasible, key=lambda row: rivals[row].mean, default=best)
    rows = [best, *(row for row in everyone if row != best)]
    rivals = compare(points, rows, objective, verdicts, once, confidence)
    freedom = max(rivals[0].replications - 1, 1)
    return rivals, float(stdtr(freedom, verdicts.scores[:, best]).prod()) if verdicts else 1.0


def _samples(points: Sequence[Point], fresh: Observations, earlier: Observations) -> Samples:
    """Return the fresh replications. If they never vary, the search may know that they can."""
    samples = Reader(fresh, points, False).samples()
    if not samples.varies and earlier.norms.any():
        deviations = earlier.norms[earlier.norms > 0]
        samples.varies, samples.grain = True, max(samples.grain, float(np.median(deviations)))
    return samples
