"""The default search beside release 421c688, on any problems: python -m bench.families.

Gaps count only answers that truly meet the limits. In the families and the outside models they are
percentages of the optimum. "Then" is the record given by --against, on the same seeds. To record
another built checkout:

    BENCH_GMRF=CHECKOUT python -m bench.families --record FILE --quiet
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import gmean, t

from bench import harness, records, standings, stops
from bench.harness import COMMON, OURS, STOP
from bench.looks import Look
from bench.problems.catalogue import instance
from bench.records import Cells
from bench.tables import estimate, number, share, show, standard_error

Cell = dict[int, Look]  # by seed


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def _ratio(a: float, b: float) -> float:
    return a / b if b else (1.0 if a == 0 else math.inf)


def compared(now: Cell, then: Cell, field: str) -> tuple[float, float, bool]:
    """Return a field's mean then, now ÷ then, and whether a paired test at 2.5% says it rose."""
    pairs = [(now[seed], then.get(seed, then.get("mean"))) for seed in now]
    pairs = [(getattr(new, field), getattr(old, field)) for new, old in pairs if old]
    if not (pairs := [pair for pair in pairs if not np.isnan(pair).any()]):
        return math.nan, math.nan, False
    new, old = np.transpose(pairs)
    worse = np.mean(new - old) > t.isf(0.025, len(pairs) - 1) * standard_error(new - old)
    return old.mean(), _ratio(new.mean(), old.mean()), bool(worse)


def _honesty(some: Sequence[Look]) -> list[str]:
    met = [look for look in some if not math.isnan(look.gap)]
    errors = np.transpose([look.errors for look in some])
    reported, true = _mean([look.reported for look in met]), _mean([look.gap for look in met])
    return [
        ", ".join(f"{z.mean():+.1f}" if z.any() else "exact" for z in errors),
        ", ".join(f"{np.mean(abs(z) <= 2):.0%}" for z in errors),
        number(_ratio(reported, true), 2),
        share([look.gap <= look.bound + 1e-9 for look in met if not math.isnan(look.bound)]),
    ]


def report(now: Cells, then: Cells, solver: str, stop: bool) -> None:
    """Print a solver's table, and geometric means of its ratios to the record."""
    field = "replications" if stop else "gap"
    header = ["problem", "budget", "gap", *["replications"] * stop, "then", "ratio", "worse"]
    header += ["reached δ", "within δ", "gap ÷ δ"] * stop + ["feasible", "claims true"]
    header += ["error ÷ stderr", "covered", "reported ÷ true gap", "bound holds", "CPU s", "÷ then"]
    rows, ratios = [], {}
    for (name, each, budget), cell in now.items():
        if each != solver or not (some := list(cell.values())):
            continue
        old, limited = then.get((name, solver, budget), {}), bool(instance(name).limits)
        before, ratio, worse = compared(cell, old, field)
        ratios.setdefault((limited, budget), []).append(ratio)
        met = [look.gap for look in some if not math.isnan(look.gap)]
        row = [name, budget, estimate(met) if met else "–"]
        row += [number(_mean([look.replications for look in some]))] * stop
        row += [number(before, 2), number(ratio, 2), "CLEARLY" if worse else ""]
        row += stops.verdict(name, cell) if stop else []
        claims = [not math.isnan(look.gap) for look in some if look.claimed]
        row += [f"{len(met)}/{len(some)}", share(claims)] if limited else ["", ""]
        row += [*_honesty(some), number(_mean([look.seconds for look in some]), 2)]
        rows.append([*row, number(compared(cell, old, "seconds")[1], 2)])
    show(solver, header, rows)
    for (limited, budget), values in ratios.items():
        # A mean gap of zero on either side gives no ratio.
        known = [value for value in values if 0 < value < math.inf]
        mean, kind = gmean(known) if known else math.nan, "With limits" if limited else "One output"
        counted = f"{len(known)} of {len(values)} problems"
        print(f"- {kind}, {budget}: {field} ÷ then, geometric mean {number(mean, 2)} ({counted})")


def main(argv: Sequence[str] | None = None) -> None:
    """Run the problems, and print the tables."""
    parser = harness.arguments(__doc__, "tuning", "50,100,300,1000")
    parser.set_defaults(cap=20_000)
    add = parser.add_argument
    add("--part", choices=["budget", STOP], default="budget")
    add("--crn", choices=["off", "on", "both"], default="both")
    add("--formulas", action="store_true", help="give the search each problem's formulas")
    add("--separate", action="store_true", help="make a run for each budget, which knows its end")
    add("--against", type=Path, default=records.RELEASE, help="the record to compare with")
    add("--quiet", action="store_true", help="print nothing")
    options = parser.parse_args(argv)
    stop, now = options.part == STOP, {}
    budgets = [STOP] if stop else options.budgets
    solvers = {"off": [OURS], "on": [COMMON], "both": [OURS, COMMON]}[options.crn]
    for some in [[budget] for budget in budgets] if options.separate else [budgets]:
        now |= harness.collect(options, solvers, some, formulas=options.formulas)
    if options.quiet:
        return
    for solver in solvers:
        report(now, records.read(options.against), solver, stop)
        own = {key: cell for key, cell in now.items() if key[1] == solver}
        unlimited = [name for name in options.problems if not instance(name).limits]
        peers = records.CRN_PEERS if solver == COMMON else records.QUICK_PEERS
        if not stop:
            standings.show_ranks(own | records.of_peers(*peers), unlimited, solver, budgets)
    for (name, solver, budget), cell in now.items():
        plain = now.get((name, OURS, budget), {})
        if solver == COMMON and compared(cell, plain, "replications" if stop else "gap")[2]:
            print(f"- {name}, {budget}: common numbers are clearly behind independent ones")


if __name__ == "__main__":
    main()
