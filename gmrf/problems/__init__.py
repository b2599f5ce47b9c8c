"""Built-in test problems, each with exact means: the papers' nine, housing and staffing."""

from collections.abc import Callable
from functools import partial

from gmrf.problems.griewank import Griewank
from gmrf.problems.housing import Housing
from gmrf.problems.inventory import Inventory
from gmrf.problems.problem import Problem
from gmrf.problems.restaurant import Restaurant
from gmrf.problems.staffing import Staffing

__all__ = ["Problem", "get", "names"]

_PROBLEMS: dict[str, Callable[[], Problem]] = {
    **{f"inventory_{side}": partial(Inventory, side) for side in (100, 150)},
    **{f"griewank_{side}": partial(Griewank, side) for side in (101, 201, 301, 401)},
    **{f"restaurant_{side}": partial(Restaurant, side) for side in (125, 25, 5)},
    "housing": Housing,
}
_LIMITED: dict[str, Callable[[], Problem]] = {"staffing": Staffing}


def names(*, limits: bool = False) -> list[str]:
    """Return the names of the problems of one output, and with `limits` those of the others too."""
    return [*_PROBLEMS, *(_LIMITED if limits else ())]


def get(name: str) -> Problem:
    """Return the built-in problem of this name."""
    known = _PROBLEMS | _LIMITED
    if name not in known:
        raise ValueError(f"there is no problem {name!r}; choose one of {', '.join(known)}")
    return known[name]()
