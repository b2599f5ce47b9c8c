"""A mean and its standard error, as outputs that have exactly those."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from gmrf.study.inputs.checks import whole
from gmrf.study.inputs.named import fields_of
from gmrf.study.inputs.outputs import Outputs, number

_MOST = 10**6  # replications


def stand_ins(mean: Any, stderr: Any, replications: Any, needed: tuple[str, ...]) -> Outputs:
    """Return outputs with this sample mean and standard error, spread as normal ones would be.

    Under normal noise the count, the mean and its error are all that a sample tells. If outputs
    have names, of which these are `needed`, then so do `mean` and `stderr`.
    """
    count = whole("replications", replications, 2)
    if count is None or count > _MOST:
        raise ValueError(
            f"replications must be from 2 to {_MOST:,}, not {replications}; for a longer run, "
            "give the number of its batches"
        )
    scores = ndtri((np.arange(count) + 0.5) / count)
    scores *= math.sqrt(count) / scores.std(ddof=1)

    def spread(centre: Any, error: Any, of: str = "") -> list[float]:
        at, by = number(centre), number(error)
        if at is None or by is None or by < 0 or math.isinf(abs(at) + by * scores.item(-1)):
            raise ValueError(
                f"a summary{of} is a finite mean and a standard error from 0 up, not {centre!r} "
                f"and {error!r}"
            )
        outputs: list[float] = (at + by * scores).tolist()
        return outputs

    if not needed:
        return spread(mean, stderr)
    means, errors = fields_of(mean) or {}, fields_of(stderr) or {}
    for name in (*needed, *means):
        if name not in means or name not in errors:
            raise ValueError(
                f"mean and stderr must each be a dict with {name!r} in it, not {mean!r} and "
                f"{stderr!r}"
            )
    columns = [spread(means[name], errors[name], f" of {name!r}") for name in means]
    return [dict(zip(means, row, strict=True)) for row in zip(*columns, strict=True)]
