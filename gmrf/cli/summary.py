"""A result in a few lines of text, or as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmrf.cli.console import in_flags
from gmrf.study.result import Result
from gmrf.study.study import Study


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float, stderr: float) -> str:
    """Return a value to the place of its standard error's second digit."""
    if not (math.isfinite(value) and 0 < stderr < math.inf):
        return f"{value:.7g}" if math.isfinite(value) else "unknown"
    last = math.floor(math.log10(stderr)) - 1
    first = math.floor(math.log10(max(abs(value), stderr)))
    if first - last > 15:
        return f"{value:.12g}"
    if first < 12 and last > -8:
        return f"{value:z,.{max(-last, 0)}f}"
    return f"{value:.{first - last}e}"


def estimate(value: float, stderr: float) -> str:
    """Return "value ± stderr", or the value alone where there is no standard error."""
    return rounded(value, stderr) + (f" ± {rounded(stderr, stderr)}" if stderr >= 0 else "")


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows of cells as lines with their columns lined up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def effort(study: Study, result: Result) -> str:
    """Return what the search spent."""
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    return (
        f"{counted(result.nfev, 'replication')}{failed} at "
        f"{counted(len(study.ledger.attempts), 'point')}, in {counted(result.nit, 'iteration')}"
    )


def as_text(study: Study, result: Result, extra: Sequence[tuple[str, str]] = ()) -> str:
    """Return the answer, how sure it is, what it cost and why the search stopped."""
    delta, seconds = study.plan.stops.delta, sum(result.timings.values())
    gap = "this method has none" if result.nit else "none yet"
    if not math.isnan(result.gap):
        gap = f"{result.gap:.3g} from the optimum" + (f" (delta is {delta:g})" if delta else "")
    mean = estimate(result.fun, result.stderr) + " (one standard error)" * (result.stderr >= 0)
    timing = f", {seconds:.1f} s ({result.timings['simulate']:.1f} s simulating)" if seconds else ""
    rows = [
        ("Best setting", study.space.describe(study.space.point(result.x))),
        ("Mean output", mean),
        ("Estimated gap", gap),
        *extra,
        ("Effort", effort(study, result)),
        ("Method", result.method + ", maximising" * result.maximize + timing),
    ]
    return f"{aligned(rows)}\n{in_flags(result.message)}"


def as_json(result: Result) -> str:
    """Return x and the scalar fields as strict JSON, in which what is not finite is null."""
    scalars = {k: v for k, v in result.items() if isinstance(v, str | int | float | np.generic)}
    return json.dumps(_plain({"x": result.x, **scalars}), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
