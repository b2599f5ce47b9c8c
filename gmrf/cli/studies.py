"""The study behind `ask` and `tell`: opened from its file, or described by flags."""

from argparse import Namespace
from contextlib import AbstractContextManager
from typing import Any

from gmrf.cli import console, options
from gmrf.cli.origins import Origin, linear_constraints
from gmrf.cli.variables import parse_variables
from gmrf.store.checkpoint import exists, turn
from gmrf.study import opening
from gmrf.study.inputs.plan import Plan
from gmrf.study.study import Study


def in_turn(arguments: Namespace) -> AbstractContextManager[None]:
    """Wait for any other `ask` or `tell` of the study. Within the block, wait for nothing else."""
    path = arguments.study
    return turn(path, lambda: console.say(f"waiting for another ask or tell of {path}"))


def to_repeat(plan: Plan) -> dict[str, Any]:
    """Return the options that a saved study must be given again, beside its bounds."""
    constraint = linear_constraints(plan.space)
    return {"maximize": plan.maximize, "q": plan.options.q, "constraint": constraint}


def open_study(arguments: Namespace, save: bool = True) -> Study:
    """Return the study, with any new stops. One that does not exist is made, in memory or saved."""
    path, stops, origin = (
        arguments.study,
        options.stops(arguments),
        Origin(arguments, arguments.study),
    )
    bounds: Any = origin.bounds(parse_variables(arguments.var or []))
    if not exists(path):
        if not bounds:
            raise ValueError(
                f"there is no study at {path}; to start one, describe each variable, "
                "as in --var s=1:100 --var q=5:200:5"
            )
        given = origin.options(bounds, options.search_options(arguments, bounds), stops)
        return opening.start(bounds, checkpoint=path if save else None, need_stop=False, **given)

    # Flags that are repeated must agree with the file, and those left out keep their values.
    plan = opening.reopen(path, read_only=True).plan
    saved = plan.space.bounds()
    given = options.search_options(arguments, saved)
    if not bounds and not given:
        return opening.reopen(path, **stops)
    kept = to_repeat(plan) | plan.stops.changed(**stops)._asdict()
    everything = kept | origin.options(bounds or saved, given, stops)
    return opening.start(bounds or saved, checkpoint=path, need_stop=False, **everything)
