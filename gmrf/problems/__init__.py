"""Built-in test problems, each with exact means: the papers' nine, and a housing plan."""

from collections.abc import Callable
from functools import partial

from gmrf.problems.griewank import Griewank
from gmrf.problems.housing import Housing
from gmrf.problems.inventory import Inventory
from gmrf.problems.problem import Problem
from gmrf.problems.restaurant import Restaurant

__all__ = ["Problem", "get", "names"]

_PROBLEMS: dict[str, Callable[[], Problem]] = {
    **{f"inventory_{side}": partial(Inventory, side) for side in (100, 150)},
    **{f"griewank_{side}": partial(Griewank, side) for side in (101, 201, 301, 401)},
    **{f"restaurant_{side}": partial(Restaurant, side) for side in (125, 25, 5)},
    "housing": Housing,
}


def names() -> list[str]:
    """Return the names that `get` accepts."""
    return list(_PROBLEMS)


def get(name: str) -> Problem:
    """Return the built-in problem of this name."""
    if name not in _PROBLEMS:
        raise ValueError(f"there is no problem {name!r}; choose one of {', '.join(_PROBLEMS)}")
    return _PROBLEMS[name]()
