"""The sGMIA paper's Table 5 and its plot of progress against time: python -m bench.papers.sgmia."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from bench.papers import published
from bench.papers.stepping import Iteration, iterate, panels, parse, parser_of, save
from bench.tables import number, show
from gmrf import problems
from gmrf._types import Floats
from gmrf.problems.inventory import Inventory

METHODS = {
    "sGMIA": {"method": "sgmia"},
    "rGMIA, p = 100": {"method": "rgmia", "period": 100, "search_set_size": 100},
    "rGMIA, p = 200": {"method": "rgmia", "period": 200, "search_set_size": 200},
    "sGMIA, dense": {"method": "sgmia-dense"},
    "GMIA": {"method": "gmia"},
}


def split_times(run: list[Iteration], rapid: bool) -> tuple[Floats, Floats]:
    """Return the times of the full or global iterations, and those of the steps between."""
    seconds = np.array([iteration.inference for iteration in run])
    if not rapid:
        full = np.flatnonzero([iteration.factorised for iteration in run])
        return seconds[full[1:]], np.delete(seconds, full)
    # We find a new search set's covariance at its first rapid iteration, and the paper does so in
    # the global iteration just before.
    full = np.flatnonzero([iteration.is_global for iteration in run[:-1]])
    steps = np.delete(seconds, [*full, *(full + 1)])
    return seconds[full[1:]] + seconds[full[1:] + 1] - steps.mean(), steps


def summary(name: str, runs: list[list[Iteration]]) -> tuple[list[float], str]:
    """Return the mean seconds of a full iteration, a step and any iteration, and the period."""
    rapid = METHODS[name]["method"] == "rgmia"
    full, steps = map(np.concatenate, zip(*(split_times(run, rapid) for run in runs), strict=True))
    every = np.array([iteration.inference for run in runs for iteration in run[1:]])
    times = [float(some.mean()) if some.size else np.nan for some in (full, steps, every)]
    starts = (np.flatnonzero([iteration.factorised for iteration in run]) for run in runs)
    periods = np.concatenate([np.diff(some) for some in starts])
    if name not in published.CHOSEN_PERIOD or not periods.size:
        return times, "–"
    return (
        times,
        f"{periods.mean():.0f} ± {periods.std():.0f}, mode {np.bincount(periods).argmax()}",
    )


def main(argv: Sequence[str] | None = None) -> None:
    """Time each method from the paper's start, which is the moment estimator's 90 points."""
    options = parse(parser_of(__doc__), argv)
    problem = Inventory(40) if options.quick else problems.get("inventory_100")
    count, length = options.runs, 450 if options.quick else 2000
    runs: dict[str, list[list[Iteration]]] = {name: [] for name in METHODS}
    for seed in range(1, count + 1):
        for name, method in METHODS.items():
            search = iterate(problem, seed, estimator="moments", **method)
            # GMIA's iterations are all alike, and a tenth of them take as long as the others' all.
            runs[name].append(list(islice(search, length // 10 if name == "GMIA" else length)))
            search.close()

    rows = []
    figure, (axes,) = panels([problem.name], "CPU seconds", "mean true gap")
    for name, some in runs.items():
        times, period = summary(name, some)
        theirs = published.ITERATION_SECONDS.get(name, [np.nan] * 3)
        cells = (
            f"{number(1e3 * ours)} ({number(1e3 * paper, 3 + (paper > 1))})"
            for ours, paper in zip(times, theirs, strict=True)
        )
        rows.append(
            [name, len(some), *cells, f"{period} ({published.CHOSEN_PERIOD.get(name, '–')})"]
        )
        clocks = [np.cumsum([i.inference + i.simulation for i in run]) for run in some]
        moments = np.geomspace(max(c[0] for c in clocks), min(c[-1] for c in clocks), 40)
        gaps = [
            [problem.mean(run[row].best) for row in np.searchsorted(clock, moments)]
            for run, clock in zip(some, clocks, strict=True)
        ]
        axes.plot(moments, np.mean(gaps, axis=0) - problem.optimum, label=f"{name} ({len(some)})")
    title = f"{problem.name}, {length:,} iterations: ms outside the simulator, ours (the paper's)"
    show(title, ["method", "runs", "full or global", "step or rapid", "per iteration", "p"], rows)
    axes.set_xscale("log")
    save(figure, options.results / "sgmia.png")


if __name__ == "__main__":
    main()
