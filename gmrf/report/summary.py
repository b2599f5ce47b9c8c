"""A result in a few lines of text, or as JSON."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmrf.report import findings, tables
from gmrf.report.figures import counted, estimate, gap, percent
from gmrf.report.flags import in_flags
from gmrf.report.standings import Standings
from gmrf.study.methods import SELECT
from gmrf.study.results.result import Result
from gmrf.study.study import Study


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows of cells as lines with their columns lined up, and no control character."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def printable(text: str) -> str:
    """Return text, which may hold a simulator's, with what a terminal would obey spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def effort(study: Study, result: Result) -> str:
    """Return what the search spent."""
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    return (
        f"{counted(result.nfev, 'replication')}{failed} at "
        f"{counted(len(study.ledger.attempts), 'setting')}, in {counted(result.nit, 'iteration')}"
    )


def as_text(study: Study, result: Result, extra: Sequence[tuple[str, str]] = ()) -> str:
    """Return the answer and why the search stopped, then the page's sentences and tables."""
    standings, seconds = Standings(study, result), sum(result.timings.values())
    mean = estimate(result.fun, result.stderr) + " (one standard error)" * (result.stderr > 0)
    timing = f", {seconds:.1f} s ({result.timings['simulate']:.1f} s simulating)" if seconds else ""
    rows = [
        ("Best setting", study.space.describe(standings.answer.point)),
        (f"Mean {findings.objective(standings)}", mean),
        *_comparisons(standings),
        *extra,
        *tables.outputs(standings),
        ("Effort", effort(study, result)),
        ("Method", result.method + ", maximising" * result.maximize + timing),
    ]
    parts = findings.limits, findings.guesses, findings.binding, findings.sureness, findings.basis
    sentences = [sentence for part in (*parts, findings.doubts) for sentence in part(standings)]
    blocks = [aligned(rows), "\n".join(map(printable, [in_flags(result.message), *sentences]))]
    blocks += [aligned(t) for t in (tables.rivals(standings), tables.front(standings)) if t[2:]]
    return "\n\n".join(blocks)


def _comparisons(standings: Standings) -> Iterator[tuple[str, str]]:
    result = standings.result
    if not math.isnan(result.gap):
        delta = standings.study.plan.stops.delta_at(result.fun)
        aim = f" (delta is {delta:.6g})" if delta else ""
        yield "Estimated gap", f"{gap(result.gap, result.fun, result.stderr)} from the optimum{aim}"
    if standings.options.limits and not math.isnan(result.feasibility):
        chance, needed = percent(result.feasibility), findings.confidence(standings)
        said = f"{chance} likely to meet every limit"
        if result.method == SELECT:  # whose feasibility is a level of confidence, and no chance
            said = "not shown" if standings.unmet else f"shown with {chance} confidence"
        yield "Feasibility", f"{said} ({needed} is needed)"
    if gained := findings.common_numbers(standings):
        yield "Common numbers", gained


def as_json(study: Study, result: Result) -> str:
    """Return x, the scalars, the outputs and the tables as JSON. What is not finite is null."""
    scalar = str | int | float | np.generic
    fields: dict[str, Any] = {k: v for k, v in result.items() if isinstance(v, scalar)}
    fields |= {key: result[key] for key in ("rivals", "front") if result[key] is not None}
    if study.plan.objective is not None:
        outputs = result.outputs.items()
        fields["outputs"] = {
            name: {"mean": mean, "stderr": error} for name, (mean, error) in outputs
        }
    standings = None if result.x is None else Standings(study, result)
    if standings and (guesses := [each for each in standings.guesses if each.replications]):
        fields["guesses"] = [
            {"x": study.space.x(each.point), "fun": study.ledger.sign * each.mean}
            | {"stderr": each.stderr, "improvement": each.difference}
            | {"improvement_stderr": standings.error(each)}
            for each in guesses
        ]
    return json.dumps(_plain({"x": result.x, **fields}), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
