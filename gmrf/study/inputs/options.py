"""The options of a search: their names and types, their checks, and their stored form."""

import dataclasses
import difflib
import math
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from gmrf.papers.prior import parameters as priors
from gmrf.papers.prior.parameters import Prior
from gmrf.rules import Limit, Options
from gmrf.space.axes import plain
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.study.inputs.checks import flag, one_of, positive, whole
from gmrf.study.inputs.formulas import read_formulas, read_tradeoff
from gmrf.study.inputs.outputs import read_outputs


class SearchOptions(TypedDict, total=False):
    """What `minimize` and `Optimizer` both take."""

    method: str
    delta: float | str | None
    max_replications: int | None
    max_iterations: int | None
    max_seconds: float | None
    confirm: int | None
    rng: int | np.random.SeedSequence | np.random.Generator | None
    crn: bool | None
    objective: str | None
    limits: Mapping[str, tuple[float | None, float | None]] | None
    formulas: Mapping[str, str] | None
    tradeoff: Mapping[str, tuple[float, float]] | None
    confidence: float | None
    replications: int | tuple[int, int] | None
    initial_points: Any
    guess: Any
    candidates: Any
    prior: str | Prior | None
    estimator: str | None
    period: int | str | None
    search_set_size: int | None
    q: int
    screening_size: int | None
    groups: Sequence[Sequence[int | str]] | None
    constraint: Any
    low_fidelity: Sequence[Callable[[Any], float]] | None
    checkpoint: str | os.PathLike[str] | None
    threads: int | None


# What other optimisers call these options.
_ELSEWHERE = {
    "seed": "rng",
    "random_state": "rng",
    "n_jobs": "workers",
    "maxiter": "max_iterations",
    "maxfev": "max_replications",
    "budget": "max_replications",
    "tol": "delta",
    "x0": "guess",
}
_STOPS = ("delta", "delta_share", "max_replications")  # which are kept apart
_UNSTORED = (*_STOPS, "low_fidelity", "threads")
STORED = tuple(field.name for field in dataclasses.fields(Options) if field.name not in _UNSTORED)
OF_OUTPUTS = ("limits", "confidence", "formulas", "tradeoff")
SINCE_VERSION_2 = ("crn", *OF_OUTPUTS)  # stored only where they are not the default


def refuse_unknown(given: Iterable[str], known: Collection[str]) -> None:
    """Raise TypeError for a name that is no option, with the one that may be meant."""
    for name in (name for name in given if name not in known):
        close = difflib.get_close_matches(name, known)
        close = [_ELSEWHERE[name]] if _ELSEWHERE.get(name) in known else close
        hint = f"did you mean {close[0]!r}?" if close else f"they are {', '.join(sorted(known))}"
        raise TypeError(f"{name!r} is not one of the options: {hint}")


def checked(space: Space, maximize: bool, given: Mapping[str, Any]) -> Options:
    """Return the options that bear on the rules. One that is None takes its default."""
    checks: dict[str, Callable[[Any], Any]] = {
        "replications": _replications,
        "prior": lambda prior: _prior(prior, maximize),
        "estimator": lambda name: one_of("estimator", name, ("likelihood", "moments")),
        "period": _period,
        "search_set_size": lambda size: whole("search_set_size", size, 2),
        "q": lambda q: whole("q", q, 1),
        "screening_size": lambda size: whole("screening_size", size, 1),
        "groups": space.grouped,
        "low_fidelity": lambda models: _cheap_models(models, space, maximize),
        "threads": lambda count: whole("threads", count, 1),
        "crn": lambda crn: flag("crn", crn),
        "limits": _limits,
        "formulas": read_formulas,
        "tradeoff": read_tradeoff,
        "confidence": _confidence,
    }
    refuse_unknown(given, checks)
    options = Options(**{name: checks[name](v) for name, v in given.items() if v is not None})
    if options.screening_size is not None and options.screening_size < options.q:
        raise ValueError(
            f"screening_size must be at least q = {options.q}, not {options.screening_size}"
        )
    return options


def to_json(options: Options) -> dict[str, Any]:
    """Describe the options, less the user's functions."""
    stored = {name: getattr(options, name) for name in STORED}
    for name in SINCE_VERSION_2:
        if stored[name] == getattr(Options, name):
            del stored[name]
    if isinstance(options.prior, Prior):
        stored["prior"] = priors.to_json(options.prior)
    return stored | of_outputs(options)


def of_outputs(options: Options) -> dict[str, Any]:
    """Return those of `limits`, `formulas` and `tradeoff` that were given, in their given form."""
    given = {
        "limits": as_given(options.limits),
        "formulas": dict(options.formulas),
        "tradeoff": options.tradeoff and as_given([options.tradeoff]),
    }
    return {name: value for name, value in given.items() if value}


def from_json(stored: Mapping[str, Any], space: Space) -> Options:
    """Return the options that `to_json` described."""
    prior = stored["prior"]
    prior = priors.from_json(prior) if isinstance(prior, dict) else prior
    return checked(space, False, {**stored, "prior": prior})


def as_given(limits: Iterable[Limit]) -> dict[str, tuple[float | None, float | None]]:
    """Return limits in the form of the option."""
    return {
        name: (None if math.isinf(low) else low, None if math.isinf(high) else high)
        for name, low, high in limits
    }


def _prior(prior: Any, maximize: bool) -> str | Prior | None:
    if isinstance(prior, Prior):
        return prior.negated() if maximize else prior
    return one_of("prior", prior, ("zero", "free", "intrinsic"), " or a gmrf.Prior")


def _period(period: Any) -> int | str | None:
    if isinstance(period, str):
        return one_of("period", period, ("adaptive",), " or a whole number")
    return whole("period", period, 1)


def _replications(given: Any) -> tuple[int, int]:
    pair = list(given) if np.ndim(given) == 1 else [given, given]
    counts = [whole("each of replications", count, 1) for count in pair]
    if len(counts) != 2 or counts[0] is None or counts[1] is None:
        raise ValueError(f"replications is (first visit, later visits), not {given!r}")
    return counts[0], counts[1]


def _limits(given: Any) -> tuple[Limit, ...]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(
            "limits is a dict from an output's name to (low, high), as in "
            f"{{'wait': (None, 2.0)}}, not {given!r}"
        )
    return tuple(_limit(str(name), ends) for name, ends in given.items())


def _limit(name: str, given: Any) -> Limit:
    ends = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise TypeError(
            f"the limits of {name!r} are (low, high) with None for an open end, such as "
            f"(None, 2.0) for at most 2, not {given!r}"
        )
    low = -math.inf if ends[0] is None else float(plain(ends[0]))
    high = math.inf if ends[1] is None else float(plain(ends[1]))
    if math.isnan(low) or math.isnan(high):
        raise ValueError(f"the limits of {name!r} have a NaN: give None for an open end")
    if low > high:
        raise ValueError(f"the limits of {name!r} cross: the lower, {low:g}, is above {high:g}")
    if low == high:
        raise ValueError(
            f"the limits of {name!r} are both {low:g}, and no simulation can show that a mean is "
            "exactly that: give a range around it"
        )
    if math.isinf(low) and math.isinf(high):
        raise ValueError(
            f"the limits of {name!r} are open at both ends: give one, or leave {name!r} out, "
            "since every output is recorded"
        )
    return Limit(name, low, high)


def _confidence(given: Any) -> float:
    confidence = positive("confidence", given)
    if confidence is None or confidence >= 1:
        raise ValueError(f"confidence is a probability below 1, such as 0.9, not {given}")
    return confidence


def _cheap_models(given: Any, space: Space, maximize: bool) -> tuple["_CheapModel", ...]:
    models = given if isinstance(given, list | tuple) else [given]
    return tuple(_CheapModel(model, space, maximize) for model in models if model is not None)


class _CheapModel:
    """A function of `low_fidelity`, of a lattice point and in the sign that is minimised."""

    def __init__(self, model: Callable[[Any], Any], space: Space, maximize: bool) -> None:
        if not callable(model):
            raise TypeError(f"low_fidelity is a list of functions of x, and {model!r} is not one")
        self._model, self._space, self._sign = model, space, -1.0 if maximize else 1.0

    def __call__(self, point: Point) -> float:
        returned = self._model(self._space.trial(point))
        outputs = read_outputs(returned)[0]
        if len(outputs) != 1 or outputs[0] is None:
            raise ValueError(
                "a function in low_fidelity must return one finite number everywhere, but at "
                f"{self._space.describe(point)} it returned {returned!r}"
            )
        return self._sign * outputs[0]
