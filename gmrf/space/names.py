"""What tables and pictures call their own columns."""

from collections.abc import Collection

BARE = "y"  # the name of a simulator's output that has none


def own_column(name: str, taken: Collection[str]) -> str:
    """Return the name for a column, such as y, which gives way to a variable's."""
    while name in taken:
        name = "output" if name == BARE else f"gmrf_{name}"
    return name
