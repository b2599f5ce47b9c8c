"""What tables and pictures call the variables, and their other columns."""

from collections.abc import Collection

from gmrf.space.space import Space


def variable_names(space: Space) -> tuple[str, ...]:
    """Return the user's names, or else x0, x1, ..."""
    return space.variables


def own_column(name: str, taken: Collection[str]) -> str:
    """Return the name for a column, such as y, which gives way to a variable's."""
    while name in taken:
        name = "output" if name == "y" else f"gmrf_{name}"
    return name
