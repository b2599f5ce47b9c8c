"""The default search under limits, beside penalties and the peers: python -m bench.limits.

An answer that breaks a limit ranks last, which no mean gap can express. So a solver's rank on a
problem is 1, plus for each other solver the share of the pairs of their runs that the other wins, a
tie counting a half. That is the expected rank of one run of each, however many seeds each has.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bench import harness, records
from bench.harness import COMMON, OURS
from bench.standings import column, variants
from bench.tables import number, share, show

PENALTIES = [f"{OURS}:penalty={factor}" for factor in (1.5, 4, 10)]


def losses(gaps: Sequence[float], others: Sequence[float]) -> float:
    """Return the share of the pairs in which the other gap is less, and half that of the ties."""
    ours, theirs = (
        np.nan_to_num([float(f"{gap:.3g}") for gap in some], nan=math.inf)
        for some in (gaps, others)
    )
    return float(np.mean((ours[:, None] > theirs) + 0.5 * (ours[:, None] == theirs)))


def ranks(row: Mapping[str, Sequence[Sequence[float]]]) -> dict[str, float]:
    """Return each family's rank on one problem, by its variant that does best against ours."""
    pool = np.concatenate([gaps for some in row.values() for gaps in some])
    best = {
        name: min(some, key=lambda gaps: (losses(gaps, row[OURS][0]), losses(gaps, pool)))
        for name, some in row.items()
    }
    return {
        name: 0.5 + sum(losses(gaps, other) for other in best.values())
        for name, gaps in best.items()
    }


def show_claims(options) -> None:
    """Print how many runs claim to meet the limits, and how many of those do."""
    budget, rows = options.budgets[-1], []
    for (name, solver, _), cell in harness.collect(options, [OURS, COMMON], [budget]).items():
        claimed = column(cell, "claimed")
        rows.append([name, solver, share(claimed), share(np.isfinite(column(cell)[claimed]))])
    show(f"After {budget:,} replications", ["problem", "solver", "claims", "true claims"], rows)


def show_ranks(options) -> None:
    """Print the average ranks of the families that ran on every problem."""
    cells = harness.collect(options, [OURS, *PENALTIES])
    cells |= records.of_peers("gp-sampler", "tpe", "random")
    for budget in options.budgets:
        rows = [variants(cells, name, budget) for name in options.problems]
        names = [name for name in rows[0] if all(name in row for row in rows)]
        table = [list(ranks({name: row[name] for name in names}).values()) for row in rows]
        show(f"Average rank after {budget:,}", names, [map(number, np.mean(table, axis=0))])


def main(argv: Sequence[str] | None = None) -> None:
    """Print the tables."""
    parts = {"claims": show_claims, "ranks": show_ranks}
    parser = harness.arguments(__doc__, "limits", "300,1000,3000")
    parser.add_argument("--part", nargs="+", choices=parts, default=parts)
    options = parser.parse_args(argv)
    for part in options.part:
        parts[part](options)


if __name__ == "__main__":
    main()
