"""Whether the errors of formulas are true, and what their terms cost: python -m bench.formulas.

For the gaps that formulas give on the families, see `python -m bench.families --formulas`.
"""

import argparse
import time
from collections.abc import Sequence

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

import gmrf
from bench.harness import seeds
from bench.tables import number, show

BOUNDS = {"desks": (1, 15), "lines": (1, 15), "tills": (1, 15)}
FORMULAS = {
    "cost": "30 * desks + 20 * lines + 25 * tills",
    "ratio": "served / arrived",
    "chance": "mean(wait > 20)",
    "sd": "sd(wait)",
    "total": "cost + 2000 * (1 - ratio) + 500 * chance + 20 * sd",
}
LIMITS = {"ratio": (0.9, None), "chance": (None, 0.2), "sd": (None, 9)}
_SHORT_LIST = [{"desks": k, "lines": 8, "tills": 6} for k in range(3, 10)]
# The options of a search, and the formulas whose intervals are judged.
QUESTIONS = {
    "limited": ({"objective": "cost", "limits": LIMITS}, LIMITS),
    "limited, crn": ({"objective": "cost", "limits": LIMITS, "crn": True}, LIMITS),
    "in the objective": ({"objective": "total"}, ["total"]),
    "only reported": ({"objective": "cost", "limits": {"wait": (None, 14)}}, LIMITS),
    "confirmed": ({"objective": "cost", "limits": LIMITS, "confirm": 60}, LIMITS),
    "selected": (
        {"objective": "total", "method": "select", "candidates": _SHORT_LIST},
        ["total", *LIMITS],
    ),
}


class Counter:
    """Days that vary so much that those served and those who came are nearly the same number."""

    SHAPE = 3  # of the gamma waits

    def __init__(self, seed: int) -> None:
        self._loads = np.random.default_rng(seed).uniform([1.5, 8, 5], [3, 16, 12])

    def _rates(self, x: dict[str, int]) -> tuple[float, float]:
        loss, first, second = self._loads
        return np.exp(-x["lines"] / loss) + 0.1 / x["desks"], first / x["desks"] + second / x[
            "tills"
        ]

    def simulate(self, x: dict[str, int], n: int, rng: np.random.Generator) -> dict:
        """Return the outputs of so many days."""
        (loss, scale), wait = self._rates(x), rng.standard_gamma(self.SHAPE, n)
        arrived = 20 + rng.negative_binomial(8, 0.1, n)
        return {"arrived": arrived, "served": rng.binomial(arrived, 1 - loss), "wait": scale * wait}

    def means(self, x: dict[str, int]) -> dict[str, float]:
        """Return the true values of the formulas."""
        loss, scale = self._rates(x)
        chance, sd = special.gammaincc(self.SHAPE, 20 / scale), scale * self.SHAPE**0.5
        cost = 30 * x["desks"] + 20 * x["lines"] + 25 * x["tills"]
        total = cost + 2000 * loss + 500 * chance + 20 * sd
        return {"ratio": 1 - loss, "chance": chance, "sd": sd, "total": total}


def coverage(questions: Sequence[str], some: range, budget: int) -> None:
    """Print how often two standard errors cover the truth, and the mean error in those units."""
    rows = []
    for question in questions:
        options, judged = QUESTIONS[question]
        errors = []
        for seed in some:
            counter, given = Counter(seed), {"formulas": FORMULAS, "max_replications": budget}
            found = gmrf.minimize(
                counter.simulate, BOUNDS, vectorized=True, rng=seed, **given, **options
            )
            truth, outputs = counter.means(found.x), found.outputs
            errors.append([(outputs[name][0] - truth[name]) / outputs[name][1] for name in judged])
        for name, z in zip(judged, np.transpose(errors), strict=True):
            rows.append([question, name, f"{np.mean(abs(z) <= 2):.0%}", f"{z.mean():+.1f}"])
    show(f"After {budget} replications", ["", "formula", "covered", "error ÷ stderr"], rows)


def costs(some: range, budget: int) -> None:
    """Print the CPU time of searches on a sum of so many parts, beside one on their total."""

    def seconds(parts: int, seed: int) -> float:
        centres = np.random.default_rng(seed).uniform(5, 25, (30, 6))
        names = [f"part_{k}" for k in range(parts)]

        def simulate(x, rng):
            each = np.hypot(x - centres, 3).sum(axis=1) + rng.normal(0, 3, 30)
            return dict(zip(names, map(np.sum, np.array_split(each, parts)), strict=True))

        options = {"formulas": {"total": " + ".join(names)}, "objective": "total", "rng": seed}
        began = time.process_time()
        gmrf.minimize(simulate, [(0, 30)] * 6, max_replications=budget, **options)
        return time.process_time() - began

    times = {parts: np.mean([seconds(parts, seed) for seed in some]) for parts in (1, 2, 6, 30)}
    rows = [[k, number(t, 2), number((t / times[1] - 1) / k, 2)] for k, t in times.items()]
    show(f"{budget} replications", ["parts", "CPU s", "added by each ÷ a search of one"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Print one of the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["coverage", "costs"])
    parser.add_argument("--questions", nargs="+", choices=QUESTIONS, default=list(QUESTIONS))
    parser.add_argument("--seeds", type=seeds, default="30", help="N for 1 to N, or FIRST-LAST")
    parser.add_argument("--budget", type=int, default=300)
    options = parser.parse_args(argv)
    with threadpool_limits(1):
        if options.part == "coverage":
            coverage(options.questions, options.seeds, options.budget)
        else:
            costs(options.seeds, options.budget)


if __name__ == "__main__":
    main()
