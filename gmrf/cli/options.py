"""From flags to the options of `Optimizer`."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from gmrf import Design, Levels, Prior
from gmrf.cli.constraints import parse_constraint
from gmrf.cli.functions import UserFunction, names_function
from gmrf.cli.variables import parse_number
from gmrf.study.plan import Stops

_AS_THEY_ARE = (
    "method",
    "replications",
    "q",
    "screening_size",
    "threads",
    "estimator",
    "period",
    "search_set_size",
)


def stops(arguments: Namespace) -> dict[str, Any]:
    """Return the stops that were given."""
    return _given({name: getattr(arguments, name, None) for name in Stops._fields})


def search_options(arguments: Namespace, bounds: Any, names: Sequence[str]) -> dict[str, Any]:
    """Return the other options that were given, for these variables."""
    options = {name: getattr(arguments, name) for name in _AS_THEY_ARE}
    constraints: list[Any] = []
    for rule in arguments.constraint or []:
        if not names_function(rule):
            constraints += parse_constraint(rule, names)
        elif arguments.action == "run":
            constraints.append(UserFunction(rule).taking("x"))
        else:
            raise ValueError(
                "a study's file cannot hold a function: give a linear --constraint, or use gmrf run"
            )
    options.update(
        rng=arguments.seed,
        maximize=arguments.maximize or None,
        constraint=constraints or None,
        groups=[_group(group, names) for group in arguments.groups or []] or None,
        prior=_prior(arguments.prior),
        initial_points=_initial_points(arguments, bounds),
    )
    return _given(options)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _group(text: str, names: Sequence[str]) -> list[int]:
    members = [name.strip() for name in text.split(",")]
    if not set(members) <= set(names):
        raise ValueError(f"--groups {text!r}: choose from the variables {', '.join(names)}")
    return [names.index(name) for name in members]


def _prior(text: str | None) -> str | Prior | None:
    if text is None or "," not in text:
        return text
    parts = text.split(",")
    boundary: Any = parts.pop().strip() if parts[-1].strip().isalpha() else "zero"
    numbers = [number for part in parts if (number := parse_number(part)) is not None]
    if len(numbers) < max(len(parts), 3):
        raise ValueError(f"--prior {text!r}: give the mean, theta0 and a theta for each variable")
    return Prior(numbers[0], numbers[1], tuple(numbers[2:]), boundary)


def _initial_points(arguments: Namespace, bounds: Any) -> Any:
    text = arguments.initial_points
    if arguments.point:
        if text is not None:
            raise ValueError("give --initial-points or --point, not both")
        axes = list(bounds.values()) if isinstance(bounds, dict) else bounds
        return [_point(point, axes) for point in arguments.point]
    if text is None:
        return None
    if (count := parse_number(text)) is not None:
        return count
    if not os.path.isfile(text):
        raise ValueError(
            f"--initial-points {text!r} is neither a count nor a file from --save-design; "
            "for points of your own, use --point"
        )
    return Design.load(text)


def _point(text: str, axes: Sequence[Any]) -> list[Any]:
    words = [word.strip() for word in text.split(",")]
    if len(words) != len(axes):
        raise ValueError(f"--point {text!r}: give {len(axes)} values, in the variables' order")
    return [
        word
        if (isinstance(axis, Levels) and word in axis.values) or parse_number(word) is None
        else parse_number(word)
        for word, axis in zip(words, axes, strict=True)
    ]
