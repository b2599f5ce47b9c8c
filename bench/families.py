"""The default search on families of random problems: python -m bench.families.

Gaps are percentages of the optimum, and count only answers that truly meet the limits. "Then" is
the record given by --against, on the same seeds. To record another built checkout:

    BENCH_GMRF=CHECKOUT python -m bench.families --record FILE --quiet
"""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import gmean, t
from threadpoolctl import threadpool_limits

from bench import looks
from bench.comparison import names, require, seeds
from bench.looks import Look
from bench.problems.families import FAMILIES, GROUPS, instance
from bench.tables import estimate, number, show, standard_error

RELEASE = Path(__file__).parent / "peer_results" / "421c688" / "families.json"
STOP_BUDGET = 20_000  # ends a run that does not reach δ

Cell = dict[int, Look]  # by seed


def setting(family: str, crn: bool, budget: int | str) -> str:
    """Return the name under which looks are recorded."""
    return f"{family} {'crn' if crn else 'independent'} {budget}"


def collect(options: argparse.Namespace, family: str) -> dict[str, Cell]:
    """Run a family on every seed, and return its looks by setting."""
    cells: dict[str, Cell] = {}
    for seed in options.seeds:
        case = instance(family, seed)
        for crn in options.crn:
            given = {"rng": seed, "crn": crn, "formulas": options.formulas}
            if options.part == "stop":
                found = looks.looks(case, [options.cap], delta=case.delta, **given)
            elif options.separate:
                found = [looks.looks(case, [budget], **given)[0] for budget in options.budgets]
            else:
                found = looks.looks(case, options.budgets, **given)
            for budget, look in zip(options.budgets, found, strict=True):
                cells.setdefault(setting(family, crn, budget), {})[seed] = look
    return cells


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def _ratio(a: float, b: float) -> float:
    return a / b if b else (1.0 if a == 0 else math.inf)


def _share(truths: Sequence[bool]) -> str:
    return f"{sum(truths)}/{len(truths)}" if truths else "–"


def compared(now: Cell, then: Cell, field: str) -> tuple[float, float, bool]:
    """Return a field's mean then, now ÷ then, and whether a paired test at 2.5% says it rose."""
    pairs = [(getattr(now[s], field), getattr(then[s], field)) for s in now if s in then]
    pairs = [pair for pair in pairs if not np.isnan(pair).any()]
    if not pairs:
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
        _share([look.gap <= look.bound + 1e-9 for look in met if not math.isnan(look.bound)]),
    ]


def _stops(family: str, cell: Cell) -> list[str]:
    """Say how many runs reached δ, and judge them against the best point with margins to spare."""
    shares = []
    for seed, look in cell.items():
        if look.success and not math.isnan(look.gap):
            case = instance(family, seed)
            slack = case.mean(case.safe) - case.optimum
            shares.append(max(look.gap * case.optimum / 100 - slack, 0) / case.delta)
    reached = _share([look.success for look in cell.values()])
    return [reached, _share([share <= 1 for share in shares]), number(_mean(shares), 2)]


def report(options: argparse.Namespace, now: dict[str, Cell], then: dict[str, Cell]) -> None:
    """Print a table for each kind of stream, and geometric means of the ratios to the record."""
    stop = options.part == "stop"
    field = "replications" if stop else "gap"
    header = ["family", "budget", "gap %", *["replications"] * stop, "then", "ratio", "worse"]
    header += ["reached δ", "within δ", "gap ÷ δ"] * stop + ["feasible", "claims true"]
    header += ["error ÷ stderr", "covered", "reported ÷ true gap", "bound holds", "CPU s", "÷ then"]
    for crn in options.crn:
        rows, ratios = [], {}
        for family in options.families:
            limited = bool(instance(family, 1).limits)
            for budget in options.budgets:
                cell, old = (r.get(setting(family, crn, budget), {}) for r in (now, then))
                if not (some := list(cell.values())):
                    continue
                before, ratio, worse = compared(cell, old, field)
                ratios.setdefault((limited, budget), []).append(ratio)
                met = [look.gap for look in some if not math.isnan(look.gap)]
                row = [family, budget, estimate(met) if met else "–"]
                row += [number(_mean([look.replications for look in some]))] * stop
                row += [number(before, 2), number(ratio, 2), "CLEARLY" if worse else ""]
                row += _stops(family, cell) if stop else []
                claims = [not math.isnan(look.gap) for look in some if look.claimed]
                row += [f"{len(met)}/{len(some)}", _share(claims)] if limited else ["", ""]
                row += [*_honesty(some), number(_mean([look.seconds for look in some]), 2)]
                rows.append([*row, number(compared(cell, old, "seconds")[1], 2)])
        show("Common numbers" if crn else "Independent streams", header, rows)
        for (limited, budget), values in ratios.items():
            kind = "With limits" if limited else "One output"
            print(f"- {kind}, {budget}: {field} ÷ then, geometric mean {number(gmean(values), 2)}")
    for family in options.families if len(options.crn) == 2 else ():
        for budget in options.budgets:
            plain, common = (now.get(setting(family, crn, budget), {}) for crn in (False, True))
            if compared(common, plain, field)[2]:
                print(f"- {family}, {budget}: common numbers are clearly behind independent ones")


def main(argv: Sequence[str] | None = None) -> None:
    """Run the families, record them if asked, and print the tables."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--families", type=names, default=["tuning"], help="families or groups, with commas")
    add("--part", choices=["budget", "stop"], default="budget")
    add("--budgets", type=names, default=[50, 100, 300, 1000], help="with commas")
    add("--cap", type=int, default=STOP_BUDGET, help="the budget of a run to δ")
    add("--seeds", type=seeds, default=range(1, 31), help="N for 1 to N, or FIRST-LAST")
    add("--crn", choices=["off", "on", "both"], default="both")
    add("--formulas", action="store_true", help="give the search each problem's formulas")
    add("--separate", action="store_true", help="make a run for each budget, which knows its end")
    add("--against", type=Path, default=RELEASE, help="the record to compare with")
    add("--record", type=Path, help="add the runs to this record")
    add("--show", type=Path, help="run nothing, and show this record")
    add("--quiet", action="store_true", help="print nothing")
    options = parser.parse_args(argv)
    require(parser, "family or group", options.families, [*GROUPS, *FAMILIES])
    options.families = [family for name in options.families for family in GROUPS.get(name, [name])]
    options.budgets = ["stop"] if options.part == "stop" else sorted(map(int, options.budgets))
    options.crn = {"off": [False], "on": [True], "both": [False, True]}[options.crn]

    now = looks.read(options.show) if options.show else {}
    now = {name: {s: cell[s] for s in cell if s in options.seeds} for name, cell in now.items()}
    for family in () if options.show else options.families:
        with threadpool_limits(1):
            now |= collect(options, family)
        if options.record:
            looks.add(options.record, now)
    if not options.quiet:
        report(options, now, looks.read(options.against))


if __name__ == "__main__":
    main()
