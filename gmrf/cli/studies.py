"""The study behind `ask` and `tell`: opened from its file, or described by flags."""

import os
from argparse import Namespace
from typing import Any

from scipy.optimize import LinearConstraint

from gmrf import Levels
from gmrf.cli import options
from gmrf.cli.variables import parse_variables
from gmrf.space.axes import Axis, Listed
from gmrf.space.names import variable_names
from gmrf.study import opening
from gmrf.study.study import Study


def exists(path: str) -> bool:
    """Say whether there is something at a study's path. An empty file counts as nothing."""
    return os.path.exists(path) and os.path.getsize(path) > 0


def open_study(arguments: Namespace, save: bool = True) -> Study:
    """Return the study, with any new stops. One that does not exist is made, in memory or saved."""
    path, stops = arguments.study, options.stops(arguments)
    bounds: Any = parse_variables(arguments.var or [])
    if not exists(path):
        if not bounds:
            raise ValueError(
                f"there is no study at {path}; to start one, describe each variable, "
                "as in --var s=1:100 --var q=5:200:5"
            )
        given = options.search_options(arguments, bounds, list(bounds))
        checkpoint = path if save else None
        return opening.start(bounds, checkpoint=checkpoint, need_stop=False, **stops, **given)

    # Flags that are repeated must agree with the file, and those left out keep their values.
    plan = opening.reopen(path, read_only=True).plan
    space, axes = plan.space, [_as_given(axis) for axis in plan.space.axes]
    saved = axes if space.names is None else dict(zip(space.names, axes, strict=True))
    given = options.search_options(arguments, saved, variable_names(space))
    if not bounds and not given:
        return opening.reopen(path, **stops)
    linear = [LinearConstraint([row], low, high) for low, high, *row in space.to_json()["linear"]]
    kept = {"maximize": plan.maximize, "q": plan.options.q, "constraint": linear}
    everything = kept | plan.stops._asdict() | stops | given
    return opening.start(bounds or saved, checkpoint=path, need_stop=False, **everything)


def _as_given(axis: Axis) -> Any:
    if isinstance(axis, Listed):
        return Levels(axis.values)
    if axis.integer:
        return range(axis.value(0), axis.value(axis.size), int(axis.step))
    return axis.low, axis.low + (axis.size - 1) * axis.step, axis.step
