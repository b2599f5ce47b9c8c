"""Loose limits on saved values. They are for damage, and no fit comes near them."""

FAR = 1e12  # a ratio of standard deviations


def within(value: object, low: float, high: float) -> bool:
    """Say whether this is a number in the range."""
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def is_index(value: object, size: int) -> bool:
    """Say whether this is a position among so many."""
    return type(value) is int and 0 <= value < size
