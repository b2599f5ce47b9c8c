"""What a fifth of the budget for `confirm` costs, and whether the figures then hold."""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import gmean

import gmrf
from bench.looks import Search, point_of
from bench.problems.catalogue import instance
from bench.tables import estimate, number, share, show

NOISE = "noise"  # in place of a family: every setting has the mean 0


class Run(NamedTuple):
    """One search, judged."""

    gap: float  # true, or NaN if the answer breaks a limit
    error: float  # of `fun`, in standard errors; negative where it flatters the answer
    covered: bool  # every interval in `rivals` holds
    changed: bool  # the confirmation replaced the answer


def run(name: str, seed: int, budget: int, confirm: int | None, crn: bool) -> Run:
    """Search a family's problem of this seed."""
    options = {"rng": seed, "max_replications": budget, "confirm": confirm, "crn": crn}
    if name == NOISE:
        result = gmrf.minimize(lambda x, rng: rng.normal(), [(0, 49)] * 3, **options)
        gap, error, mean = 0.0, result.fun / result.stderr, lambda x: 0.0
    else:
        problem = instance(name, seed)
        search = Search(problem, **options)
        look, result, mean = search.look(budget), search.optimizer.result(), problem.mean
        gap, error = look.gap, look.errors[0] * (-1 if result.maximize else 1)
    settings = zip(*list(result.rivals.values())[: len(result.x)], strict=True)
    truth = np.array([mean(tuple(map(int, x))) for x in settings]) - mean(point_of(result.x))
    slack = 1e-9 * abs(result.fun)
    covered = (result.rivals["low"] - slack <= truth) & (truth <= result.rivals["high"] + slack)
    return Run(gap, error, covered.all(), "search's answer" in result.message)


def main(names: list[str], seeds: range, budget: int, crn: bool) -> None:
    """Print a row for each family, with and without confirmation on the same seeds."""
    rows, ratios = [], []
    for name in names:
        pairs = [[run(name, s, budget, n, crn) for n in (None, budget // 5)] for s in seeds]
        without, confirmed = (Run(*side) for side in np.transpose(pairs, (1, 2, 0)))
        both = ~np.isnan(without.gap + confirmed.gap)
        before, after = without.gap[both].mean(), confirmed.gap[both].mean()
        ratios.append(after / before if before else math.nan)
        row = [name, estimate(without.gap[both]), estimate(confirmed.gap[both]), number(ratios[-1])]
        for each in (without, confirmed):
            held = [share(truths.astype(bool)) for truths in (each.covered, ~np.isnan(each.gap))]
            row += [estimate(each.error), *held]
        rows.append([*row, share(confirmed.changed.astype(bool))])
    figures = ["error ÷ stderr", "covered", "feasible"]
    header = [
        "family",
        "gap",
        "confirmed",
        "ratio",
        *figures,
        *(f"{f}, confirmed" for f in figures),
    ]
    show(f"{budget} replications, of which a fifth confirm", [*header, "changed"], rows)
    if known := [ratio for ratio in ratios if ratio > 0]:
        print(f"\n- Gap with confirmation ÷ without, geometric mean {gmean(known):.2f}")
