"""The table of methods, and what "auto" chooses from it. A new method is a file and a row."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmrf.linalg import memory
from gmrf.papers import first_order
from gmrf.papers.dasso import Dasso
from gmrf.papers.gmia import Gmia
from gmrf.papers.multiresolution import Multiresolution
from gmrf.papers.pgmia import Pgmia
from gmrf.papers.prior.parameters import Prior
from gmrf.papers.rgmia import Rgmia
from gmrf.rules import Memory, Rules, Setting
from gmrf.search.two_scale import TwoScale
from gmrf.selection.select import Select
from gmrf.space.axes import Axis


class Method(NamedTuple):
    """One row of the table."""

    rules: Callable[[Setting], Rules]
    options: frozenset[str]  # those of `SPECIAL` and `_OURS` that it honours
    memory: Callable[[Setting], int] | None = None  # bytes, for a method that lists its lattice
    has_gap: bool = True  # whether it estimates its distance from the optimum, to stop on delta
    in_range: Callable[[Memory, Setting, int, int], bool] = Gmia.in_range  # see `could_save`


DEFAULT = "two-scale"
SELECT = "select"
SPECIAL: tuple[str, ...] = ("prior", "estimator", "period", "search_set_size", "low_fidelity")
SPECIAL += ("groups", "crn", "limits", "tradeoff", "delta_share")
_ANSWERS = frozenset(
    {"crn", "limits", "confidence", "delta_share", "candidates", "output", "Choice"}
)
_OURS = _ANSWERS | {"Real", "tradeoff", "more", "asynchronous"}  # in no paper
_CHEAP = frozenset({"low_fidelity"})
_PAPERS = _CHEAP | {"prior", "estimator"}
_PERIODIC = _PAPERS | {"period"}
_RAPID = _PERIODIC | {"search_set_size"}

METHODS = {
    "gmia": Method(first_order.gmia, _PAPERS, first_order.sparse_bytes),
    "sgmia": Method(first_order.sgmia, _PERIODIC, first_order.sparse_bytes),
    "sgmia-dense": Method(first_order.sgmia_dense, _PERIODIC, first_order.dense_bytes),
    "gmia-update": Method(first_order.gmia_update, _PAPERS, first_order.sparse_bytes),
    "gmia-spectral": Method(first_order.gmia_spectral, _PAPERS, first_order.spectral_bytes),
    "rgmia": Method(first_order.rgmia, _RAPID, first_order.rgmia_bytes, in_range=Rgmia.in_range),
    DEFAULT: Method(TwoScale, _CHEAP | _OURS, in_range=lambda *_: True),
    SELECT: Method(Select, _ANSWERS | {"Real"}, in_range=lambda *_: True),
    "multiresolution": Method(Multiresolution, _CHEAP, None, False, Multiresolution.in_range),
    "pgmia": Method(Pgmia, _CHEAP, has_gap=False, in_range=Pgmia.in_range),
    "dasso": Method(Dasso, _CHEAP | {"groups"}, has_gap=False, in_range=Dasso.in_range),
}
NAMES = ("auto", *METHODS)


def takes_prior(name: str) -> bool:
    """Say whether a method can be given a first-order `Prior`."""
    return name in METHODS and "prior" in METHODS[name].options


def could_save(name: str, saved: object, setting: Setting, iteration: int, cheap: int) -> bool:
    """Judge a memory that came with no checksum, at this iteration, with so many cheap models."""
    in_range = METHODS[name].in_range if name in METHODS else lambda *_: True
    try:
        return isinstance(saved, dict) and (not saved or in_range(saved, setting, iteration, cheap))
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        return False


def require(name: str, option: str) -> None:
    """Raise ValueError unless the method honours an option, or a kind of axis."""
    if option not in METHODS[name].options:
        takers = ", ".join(other for other, row in METHODS.items() if option in row.options)
        option = "delta as a percentage" if option == "delta_share" else option
        raise ValueError(f"{name} has no use for {option}: leave it out, or choose from {takers}")


def build(name: str, setting: Setting, axes: Sequence[Axis] = ()) -> tuple[str, Rules]:
    """Return the name of the method that will run, and its rules. Refuse what it cannot do."""
    if name not in NAMES:
        raise ValueError(f"there is no method {name!r}: choose from {', '.join(NAMES)}")
    if name == "auto":
        name = _automatic(setting)
    method = METHODS[name]
    for option in SPECIAL:
        if getattr(setting.options, option):
            require(name, option)
    for axis in axes:
        kind = "Choice" if axis.unordered else "Real" if axis.real else None
        if kind is not None and kind not in method.options:
            other = "Levels, in an order" if axis.unordered else "(low, high, step)"
            raise ValueError(
                f"{axis.label} is a gmrf.{kind}, which {name} cannot search: give it as {other}, "
                f"or choose the method {DEFAULT}"
            )
    _check_prior(setting)
    if method.memory is not None:
        shape = " x ".join(map(str, setting.domain.lattice.shape))
        memory.require(method.memory(setting), f"{name} on {shape} points", _remedy(setting))
    return name, method.rules(setting)


def _automatic(setting: Setting) -> str:
    options = setting.options
    if options.search_set_size:
        return "rgmia"
    if options.period:
        return "sgmia"
    if options.groups:
        return "dasso"
    if options.prior or options.estimator:
        return first_order.fastest_engine(setting)
    return DEFAULT


def _remedy(setting: Setting) -> str:
    if first_order.sparse_bytes(setting) < memory.available():
        return 'use method="gmia-update", which gives the same posterior from a sparse factor'
    if first_order.spectral_bytes(setting) < memory.available():
        return 'use method="gmia-spectral" or "two-scale", which need no factor'
    return 'use method="auto", which does not list the lattice'


def _check_prior(setting: Setting) -> None:
    prior, shape = setting.options.prior, setting.domain.lattice.shape
    if not isinstance(prior, Prior):
        return
    if len(prior.theta) != len(shape):
        raise ValueError(
            f"the prior has {len(prior.theta)} values of theta, and the bounds have "
            f"{len(shape)} axes: give one for each axis"
        )
    if setting.options.estimator:
        raise ValueError("a Prior is used as it is given, so there is no use for an estimator")
    if prior.boundary == "intrinsic" and any(
        side > 1 and theta == 0 for side, theta in zip(shape, prior.theta, strict=True)
    ):
        raise ValueError("an intrinsic prior needs a positive theta on each axis that varies")
