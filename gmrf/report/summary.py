"""A result in a few lines of text, or as JSON."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmrf.report import figures, findings
from gmrf.report.figures import counted, estimate, percent
from gmrf.report.flags import in_flags
from gmrf.report.ranking import Ranking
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
        f"{counted(len(study.ledger.attempts), 'point')}, in {counted(result.nit, 'iteration')}"
    )


def as_text(
    study: Study, result: Result, ranking: Ranking | None, extra: Sequence[tuple[str, str]] = ()
) -> str:
    """Return the answer, how sure it is, what it cost and why the search stopped.

    The other outputs and the guesses are left out where there is no ranking.
    """
    delta, seconds = study.plan.stops.delta_at(result.fun), sum(result.timings.values())
    gap = "this method has none" if result.nit else "none yet"
    if not math.isnan(result.gap):
        gap = f"{figures.gap(result.gap, result.fun)} from the optimum"
        gap += f" (delta is {delta:g})" if delta else ""
    stderr = result.stderr if ranking is None else ranking.answer.stderr
    mean = estimate(result.fun, stderr) + " (one standard error)" * (stderr >= 0)
    timing = f", {seconds:.1f} s ({result.timings['simulate']:.1f} s simulating)" if seconds else ""
    rows = [
        ("Best setting", study.space.describe(study.space.point(result.x))),
        (findings.objective(study), mean),
        ("Estimated gap", gap),
        *_comparisons(study, result),
        *extra,
        ("Effort", effort(study, result)),
        ("Method", result.method + ", maximising" * result.maximize + timing),
    ]
    lines = [aligned(rows), in_flags(result.message)]
    if ranking is not None:
        lines += map(printable, findings.guesses(study, ranking))
    if ranking is not None and ranking.answer.outputs:
        lines += ["", aligned(findings.outputs(study, ranking))]
        lines += map(printable, findings.binding(study, result, ranking))
    return "\n".join(lines)


def _comparisons(study: Study, result: Result) -> Iterator[tuple[str, str]]:
    if study.plan.options.limits and (chance := percent(result.feasibility)):
        needed = f"{100 * study.plan.options.confidence:.4g}%"
        yield "Feasibility", f"{chance} likely to meet every limit ({needed} is needed)"
    if gained := findings.common_numbers(study, result):
        yield "Common numbers", gained


def as_json(study: Study, result: Result, ranking: Ranking | None) -> str:
    """Return x, the scalars, the outputs and the guesses as JSON. What is not finite is null."""
    scalar = str | int | float | np.generic
    fields: dict[str, Any] = {k: v for k, v in result.items() if isinstance(v, scalar)}
    if study.plan.objective is not None:
        outputs = result.outputs.items()
        fields["outputs"] = {
            name: {"mean": mean, "stderr": error} for name, (mean, error) in outputs
        }
    if ranking is not None and ranking.guesses:
        fields["guesses"] = [
            {"x": study.space.x(each.point), "fun": each.mean, "stderr": each.stderr}
            | {"improvement": each.behind[0], "improvement_stderr": each.behind[1]}
            for each in ranking.guesses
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
