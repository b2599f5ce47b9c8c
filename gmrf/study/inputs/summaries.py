"""A mean and its standard error, as the user tells them."""

from typing import Any

from gmrf.data.summary import MOST_REPLICATIONS, Summary
from gmrf.space.labels import fields_of
from gmrf.study.inputs.checks import whole
from gmrf.study.inputs.outputs import number


def read_summary(mean: Any, stderr: Any, replications: Any, needed: tuple[str, ...]) -> Summary:
    """Return the summary, or raise ValueError.

    If outputs have names, of which these are `needed`, then so do `mean` and `stderr`.
    """
    count = whole("replications", replications, 2)
    if count is None or count > MOST_REPLICATIONS:
        raise ValueError(
            f"replications must be from 2 to {MOST_REPLICATIONS:,}, not {replications}; for a "
            "longer run, give the number of its batches"
        )
    if not needed:
        return _of_one_output(count, mean, stderr)
    means, errors = fields_of(mean) or {}, fields_of(stderr) or {}
    for name in (*needed, *means):
        if name not in means or name not in errors:
            raise ValueError(
                f"mean and stderr must each be a dict with {name!r} in it, not {mean!r} and "
                f"{stderr!r}"
            )
    each = {n: _of_one_output(count, means[n], errors[n], f" of {n!r}") for n in means}
    return Summary(count, {n: each[n].mean for n in each}, {n: each[n].stderr for n in each})


def _of_one_output(count: int, mean: Any, stderr: Any, of: str = "") -> Summary:
    summary = Summary(count, number(mean), number(stderr))
    if None in (summary.mean, summary.stderr) or not summary.is_sound():
        raise ValueError(
            f"a summary{of} is a finite mean and a standard error from 0 up, not {mean!r} "
            f"and {stderr!r}"
        )
    return summary
