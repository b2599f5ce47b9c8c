"""Selection beside KN, on the same outputs.

A table takes 100,000 runs, so ours are made by the product's `Contest` alone, with no study around
it. The tests check that `minimize` takes the very same replications.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import binom, gmean

from bench.selection.cases import DELTA, MEANS, OUTPUTS, Case, Outputs, cases
from bench.selection.kn import kn
from bench.tables import share, show
from gmrf.rules import Limit, Options
from gmrf.selection.contest import FIRST_VISIT, Contest
from gmrf.selection.intervals import always, joint_risk
from gmrf.selection.samples import Samples

RUNS = {2: 1000, 10: 1000, 100: 200}
KN_RUNS = {2: 1000, 10: 200, 100: 50}  # the first so many of those
FIRST_STAGES = (10, 30)


class Tally(NamedTuple):
    """A case's means over its runs. KN has an entry for each first stage."""

    right: float  # the answer was within δ
    covered: float  # every interval held
    spent: float
    kn_right: np.ndarray
    kn_spent: np.ndarray


def select(outputs: Outputs, confidence: float) -> Contest:
    """Return a selection's last contest."""
    k, options = len(outputs.means), Options(delta=DELTA, confidence=confidence)
    count, rows, working = np.full(k, FIRST_VISIT), np.arange(k), np.ones(k, dtype=bool)
    while True:
        drawn = outputs.upto(count.max())
        samples = Samples(drawn.ravel(), rows * drawn.shape[1], count)
        if (contest := Contest(samples, (), working, options)).is_won:
            return contest
        count = count + contest.visits()


def _ours(outputs: Outputs, confidence: float) -> tuple[bool, bool, int]:
    contest, gaps = select(outputs, confidence), outputs.means - outputs.means.min()
    errors = contest.behind.mean - (gaps - gaps[contest.leader])
    covered = abs(errors) <= always(contest.behind, joint_risk(len(gaps), confidence))
    return gaps[contest.leader] <= DELTA, covered.all(), contest.objective.count.sum()


def tally(case: Case, runs: int, confidence: float) -> Tally:
    """Run a case. Replications are compared on the runs that KN makes too."""
    ours, theirs = [], []
    for seed in range(runs):
        outputs = Outputs(case, seed)
        ours.append(_ours(outputs, confidence))
        if seed < KN_RUNS[case.k]:
            found = (kn(outputs, DELTA, 1 - confidence, n) for n in FIRST_STAGES)
            theirs.append([(outputs.means[x] - outputs.means.min() <= DELTA, n) for x, n in found])
    right, covered, spent = np.transpose(ours)
    return Tally(
        right.mean(), covered.mean(), spent[: len(theirs)].mean(), *np.mean(theirs, axis=0).T
    )


def _meets_its_limit(case: Case, seed: int, confidence: float) -> bool:
    """Select by an exact price where every setting but the dearest is δ / 2 beyond a limit."""
    outputs, rows = Outputs(case, seed), np.arange(case.k)
    limit = Limit("output", -math.inf, outputs.means.min() + DELTA / 2)
    options = Options(delta=DELTA, limits=(limit,), confidence=confidence)
    count, prices = np.full(case.k, FIRST_VISIT), 5.0 + 5 * (outputs.means < limit.high)
    while True:
        drawn = outputs.upto(count.max())
        price, limited = (
            Samples(values.ravel(), rows * drawn.shape[1], count)
            for values in (prices.repeat(drawn.shape[1]), drawn)
        )
        contest = Contest(price, [limited], rows >= 0, options)
        if contest.is_won or not (visits := contest.visits()).any():
            return not contest.is_won or outputs.means[contest.leader] < limit.high
        count = count + visits


def limits(runs: int, confidence: float) -> None:
    """Print how often no setting is wrongly said to meet a limit, where nine are tempting."""
    rows = []
    for kind in OUTPUTS:
        case = Case(10, "slippage", kind, False, False)
        rows.append([kind, share([_meets_its_limit(case, s, confidence) for s in range(runs)])])
    show("Selections whose claim to meet a limit is true", ["outputs", "runs"], rows)


def main(part: float, confidence: float) -> None:
    """Print the tables, from this part of the runs."""
    runs = {k: math.ceil(part * count) for k, count in RUNS.items()}
    tallies = {case: tally(case, runs[k], confidence) for k in RUNS for case in cases(k)}
    ratios = {case: each.spent / each.kn_spent.min() for case, each in tallies.items()}
    rows = []
    for k, kind in ((k, kind) for k in RUNS for kind in OUTPUTS):
        some = {c: each for c, each in tallies.items() if (c.k, c.outputs) == (k, kind)}
        row = [f"{gmean([ratios[c] for c in some if c.means == means]):.2f}" for means in MEANS]
        right, covered, _, kn_right, _ = (
            np.min(a, axis=0) for a in zip(*some.values(), strict=True)
        )
        rows.append([k, kind, *row, *(f"{each:.1%}" for each in (right, covered, *kn_right))])
    header = ["k", "outputs", *MEANS, "within δ", "covered", *(f"KN({n})" for n in FIRST_STAGES)]
    show("Replications ÷ those of the cheaper KN, and the least share of runs right", header, rows)

    worst = max(ratios, key=ratios.get)
    print(
        f"\n- Geometric mean {gmean([*ratios.values()]):.2f}; at most {ratios[worst]:.2f}, {worst}"
    )
    for at, n in enumerate(FIRST_STAGES):
        alone = [each.spent / each.kn_spent[at] for each in tallies.values()]
        print(f"- Beside KN({n}) alone: {gmean(alone):.2f}; at most {max(alone):.2f}")
    normal = [ratio for case, ratio in ratios.items() if case.outputs == "normal"]
    print(f"- On normal outputs: {gmean(normal):.2f}; at most {max(normal):.2f}")
    for case, each in tallies.items():
        least = binom.ppf(0.025, runs[case.k], confidence) / runs[case.k]
        if min(each.right, each.covered) < least:
            print(f"- SHORT of {confidence}: {each.right:.1%} and {each.covered:.1%} in {case}")
