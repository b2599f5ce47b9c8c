"""From flags to the options of `Optimizer`."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from gmrf import Choice, Design, Levels, Prior
from gmrf.cli.constraints import parse_constraint
from gmrf.cli.formulas import parse_formulas, parse_tradeoff
from gmrf.cli.functions import UserFunction, names_function
from gmrf.cli.limits import parse_limits
from gmrf.cli.variables import parse_number
from gmrf.space.space import Space
from gmrf.study.inputs.stops import Stops
from gmrf.tables.cells import Hints
from gmrf.tables.sheets import read_bytes
from gmrf.tables.table import read_points

_AS_THEY_ARE = (
    "method",
    "replications",
    "q",
    "screening_size",
    "threads",
    "estimator",
    "period",
    "search_set_size",
    "crn",
    "objective",
    "confidence",
)


def stops(arguments: Namespace) -> dict[str, Any]:
    """Return the stops that were given."""
    return _given({name: getattr(arguments, name, None) for name in Stops._fields})


def search_options(arguments: Namespace, bounds: Any) -> dict[str, Any]:
    """Return the other options that were given, for these variables."""
    space = Space.from_bounds(bounds)
    names = space.variables
    axes = dict(zip(names, bounds.values() if isinstance(bounds, dict) else bounds, strict=True))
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
        initial_points=_initial_points(arguments, axes),
        guess=[_point("--guess", text, axes) for text in arguments.guess or []] or None,
        candidates=None if arguments.candidates is None else _candidates(arguments, space),
        limits=parse_limits(arguments.limit or []) or None,
        formulas=parse_formulas(arguments.formula or []) or None,
        tradeoff=None if arguments.tradeoff is None else parse_tradeoff(arguments.tradeoff),
    )
    return _given(options)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _candidates(arguments: Namespace, space: Space) -> list[tuple[Any, ...]]:
    path = arguments.candidates
    if path == "-":  # it may be read twice, and while others wait for the study
        raise ValueError("--candidates takes a file, and not standard input")
    hints = Hints(decimal=arguments.decimal, encoding=arguments.encoding, sheet=arguments.sheet)
    try:
        return list(map(space.values, read_points(read_bytes(path), space, hints)))
    except ValueError as error:
        raise ValueError(f"in --candidates {path}: {error}") from None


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


def _initial_points(arguments: Namespace, axes: dict[str, Any]) -> Any:
    text = arguments.initial_points
    if arguments.point:
        if text is not None:
            raise ValueError("give --initial-points or --point, not both")
        return [_point("--point", point, axes) for point in arguments.point]
    if text is None:
        return None
    if (count := parse_number(text)) is not None:
        return count
    if not os.path.isfile(text):
        raise ValueError(
            f"--initial-points {text!r} is neither a count nor a file from --save-design; "
            "for points of your own, use --point"
        )
    with open(text, "rb") as file:
        if file.read(6) == b"SQLite":
            raise ValueError(f"{text} is a study: to begin with its data, give it as --from")
    return Design.load(text)


def _point(flag: str, text: str, axes: dict[str, Any]) -> list[Any]:
    """Read values in the variables' order, or NAME=VALUE in any, as a report prints them."""
    words = [word.strip() for word in text.split(",")]
    named = {
        name: word.removeprefix(name).lstrip()[1:].strip().strip("'")
        for word in words
        for name in axes
        if word.startswith(name) and word.removeprefix(name).lstrip().startswith("=")
    }
    if len(named) == len(words) == len(axes):
        words = [named[name] for name in axes]
    elif len(words) != len(axes) or (named and all("=" in word for word in words)):
        raise ValueError(
            f"{flag} {text!r}: give {len(axes)} values, in the variables' order "
            f"({', '.join(axes)}), or each as NAME=VALUE"
        )
    return [
        word
        if (isinstance(axis, Levels | Choice) and word in axis.values) or parse_number(word) is None
        else parse_number(word)
        for word, axis in zip(words, axes.values(), strict=True)
    ]
