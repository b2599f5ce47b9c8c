"""What tables and pictures call the variables."""

from gmrf.space.space import Space


def variable_names(space: Space) -> tuple[str, ...]:
    """Return the user's names, or else x0, x1, ..."""
    return space.variables
