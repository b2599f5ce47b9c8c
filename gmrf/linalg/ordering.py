"""The choice of an order of elimination."""

from gmrf._types import Ints
from gmrf.linalg import threads
from gmrf.linalg._cholmod import Pattern
from gmrf.linalg.inputs import Layout

# The given order is kept if it fills in at most this share, or too few entries to repay AMD.
_BAND_FILL, _FEW_ENTRIES = 0.1, 400
_LEAST_LATTICE = 300  # rows, below which AMD does as well as cuts
# CHOLMOD's own test of heavy fill: flops for each entry of L, and those for each entry of A.
_HEAVY_FLOPS, _HEAVY_FILL = 500, 5

_metis = threads.Lock()


def analysed(layout: Layout, ordering: str | Ints, postorder: bool) -> Pattern:
    """Return a checked layout's pattern in this order, with CHOLMOD's analysis."""
    if not isinstance(ordering, str):
        return Pattern(layout, ordering).analyse(postorder)
    given = Pattern(layout)
    if ordering == "natural" or not layout.n:
        return given.analyse()
    if ordering == "auto":
        return _cheapest(given, layout.n)
    return (_nesdis(given) if ordering == "nesdis" else _amd(given)).analyse()


def _amd(given: Pattern) -> Pattern:
    return Pattern(given, given.ordering("amd")[0])


def _nesdis(given: Pattern) -> Pattern:
    with _metis():
        return Pattern(given, given.ordering("nesdis")[0])


def _cheapest(given: Pattern, n: int) -> Pattern:
    """Try the orderings from the quickest to find, and keep the one of fewest flops."""
    if given.envelope() <= (1 + _BAND_FILL) * given.size + _FEW_ENTRIES:
        return given.analyse()
    cuts, is_box = given.cuts() if n >= _LEAST_LATTICE else (None, False)
    if is_box:
        return Pattern(given, cuts).analyse()
    amd, entries, flops = given.ordering("amd")
    best = None
    if cuts is not None and (other := Pattern(given, cuts).analyse()).flops < flops:
        best, entries, flops = other, other.entries, other.flops
    heavy = flops >= _HEAVY_FLOPS * entries and entries >= _HEAVY_FILL * given.size
    if heavy and (other := _nesdis(given).analyse()).flops < flops:
        best = other
    return best or Pattern(given, amd).analyse()
