"""What a search was asked to do: the user's options, checked, in the lattice's terms."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gmrf.model import prior as priors
from gmrf.model.prior import Prior
from gmrf.rules import Options
from gmrf.space.axes import plain
from gmrf.space.labels import arranged
from gmrf.space.lattice import Point
from gmrf.space.space import Space
from gmrf.store.design import Design
from gmrf.study.outputs import Outputs, read_outputs


class Stops(NamedTuple):
    """The search ends at the first of these that is met."""

    delta: float | None = None
    max_replications: int | None = None
    max_iterations: int | None = None
    max_seconds: float | None = None

    def checked(self) -> "Stops":
        """Return these as plain numbers, or raise an error that names the one that is wrong."""
        return Stops(
            positive("delta", self.delta),
            whole("max_replications", self.max_replications, 1),
            whole("max_iterations", self.max_iterations, 0),
            positive("max_seconds", self.max_seconds),
        )


@dataclasses.dataclass(frozen=True)
class Plan:
    """All that fixes a search, beside the outputs that it is told."""

    space: Space
    maximize: bool
    method: str
    seed: int
    stops: Stops
    options: Options  # in the sign that is minimised, and less the stops
    initial: int | list[Point] | None  # the design's size, or its points
    told: list[tuple[Point, Outputs]]  # the data of a Design
    offered_prior: Prior | None = None  # a Design's, for a method that takes one
    seed_chosen: bool = True  # by the user, so that a checkpoint with another is a mistake

    def to_json(self) -> dict[str, Any]:
        """Describe the plan. Of the user's functions only the number is kept."""
        options = {name: getattr(self.options, name) for name in _STORED}
        if isinstance(options["prior"], Prior):
            options["prior"] = priors.to_json(options["prior"])
        return {
            "space": self.space.to_json(),
            "maximize": self.maximize,
            "method": self.method,
            "seed": str(self.seed),
            "stops": self.stops._asdict(),
            "options": options,
            "initial": self.initial,
            "told": self.told,
            "predicates": len(self.space.predicates),
            "low_fidelity": len(self.options.low_fidelity),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        """Return the plan that `to_json` described, less the user's functions."""
        space, options = Space.from_json(stored["space"]), dict(stored["options"])
        if isinstance(options["prior"], dict):
            options["prior"] = priors.from_json(options["prior"])
        initial = stored["initial"]
        listed = isinstance(initial, list)
        return cls(
            space,
            bool(stored["maximize"]),
            str(stored["method"]),
            int(stored["seed"]) % 2**128,
            Stops(**stored["stops"]).checked(),
            _options(space, False, **options),
            list(map(space.stored_point, initial)) if listed else whole("size", initial, 0),
            [(space.stored_point(point), read_outputs(ys)[0]) for point, ys in stored["told"]],
        )

    def continuing(self, saved: "Plan", stored: Mapping[str, Any], name: str) -> "Plan":
        """Return the saved plan with this one's functions and stops, if the two are one search.

        An option that is not given now keeps its saved value.
        """
        given, space = self.to_json(), stored["space"]
        differences = {
            "bounds": any(given["space"][key] != space[key] for key in ("names", "axes")),
            "constraint": given["space"]["linear"] != space["linear"]
            or given["predicates"] != stored["predicates"],
            "low_fidelity": given["low_fidelity"] != stored["low_fidelity"],
            "maximize": self.maximize != saved.maximize,
            "method": self.method not in ("auto", saved.method),
            "rng": self.seed_chosen and self.seed != saved.seed,
            "initial_points": self.initial is not None
            and (self.initial, self.told) != (saved.initial, saved.told),
        }
        was = {"maximize": saved.maximize, "method": saved.method}
        was["bounds"] = "; ".join(f"{axis.label}: {axis}" for axis in saved.space.axes)
        for option in _STORED:
            was[option] = getattr(saved.options, option)
            differences[option] = getattr(self.options, option) not in (None, was[option])
        for option in (option for option, differs in differences.items() if differs):
            shown = "" if was.get(option) is None else f" ({was[option]})"
            raise ValueError(
                f"the checkpoint {name} holds a search that differs in {option}{shown}: give the "
                "same to go on with it, or another path to start afresh"
            )
        options = dataclasses.replace(
            saved.options, low_fidelity=self.options.low_fidelity, threads=self.options.threads
        )
        stops = saved.stops if self.stops == Stops() else self.stops
        return dataclasses.replace(saved, space=self.space, stops=stops, options=options)


_STORED = tuple(
    field.name
    for field in dataclasses.fields(Options)
    if field.name not in (*Stops._fields, "low_fidelity", "threads", "limits", "confidence")
)


def make_plan(
    bounds: Any,
    *,
    method: str = "auto",
    maximize: bool = False,
    rng: Any = None,
    initial_points: Any = None,
    constraint: Any = None,
    **others: Any,
) -> Plan:
    """Check the options of `Optimizer`, less `checkpoint`, as far as they suit every method."""
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'auto' or 'sgmia', not {method!r}")
    space, maximize = Space.from_bounds(bounds, constraint), flag("maximize", maximize)
    stops = Stops(*[others.pop(name, None) for name in Stops._fields]).checked()
    options = _options(space, maximize, **others)
    initial, told = _initial(space, initial_points)
    offered = initial_points.prior if isinstance(initial_points, Design) else None
    if not isinstance(offered, Prior) or options.prior or options.estimator:
        offered = None
    elif maximize:
        offered = offered.negated()
    chosen = rng is not None and not isinstance(rng, np.random.Generator)
    return Plan(space, maximize, method, _seed(rng), stops, options, initial, told, offered, chosen)


def whole(name: str, value: Any, least: int) -> int | None:
    """Return an option that is None or a whole number; 1e4 is one."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = plain(value)
    if not (least <= number < 2**63 and number == int(number)):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(number)


def positive(name: str, value: Any) -> float | None:
    """Return an option that is None or a positive, finite number."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return an option that is True or False."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _options(
    space: Space,
    maximize: bool,
    *,
    replications: Any = None,
    prior: Any = None,
    estimator: Any = None,
    period: Any = None,
    search_set_size: Any = None,
    q: Any = 1,
    screening_size: Any = None,
    groups: Any = None,
    low_fidelity: Any = None,
    threads: Any = None,
    crn: Any = False,
) -> Options:
    if isinstance(prior, Prior):
        prior = prior.negated() if maximize else prior
    else:
        _choice("prior", prior, ("zero", "free", "intrinsic"), " or a gmrf.Prior")
    _choice("estimator", estimator, ("likelihood", "moments"))
    if isinstance(period, str):
        _choice("period", period, ("adaptive",), " or a whole number")
    q, screening_size = whole("q", q, 1) or 1, whole("screening_size", screening_size, 1)
    if screening_size is not None and screening_size < q:
        raise ValueError(f"screening_size must be at least q = {q}, not {screening_size}")
    models = low_fidelity if isinstance(low_fidelity, list | tuple) else [low_fidelity]
    return Options(
        replications=_replications(replications),
        prior=prior,
        estimator=estimator,
        period=period if isinstance(period, str) else whole("period", period, 1),
        search_set_size=whole("search_set_size", search_set_size, 2),
        q=q,
        screening_size=screening_size,
        groups=None if groups is None else space.grouped(groups),
        low_fidelity=tuple(_CheapModel(h, space, maximize) for h in models if h is not None),
        threads=whole("threads", threads, 1),
        crn=flag("crn", crn),
    )


def _choice(name: str, value: Any, choices: tuple[str, ...], other: str = "") -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be {' or '.join(map(repr, choices))}{other}, not {value!r}")


def _replications(given: Any) -> tuple[int, int] | None:
    if given is None:
        return None
    pair = list(given) if np.ndim(given) == 1 else [given, given]
    counts = [whole("each of replications", count, 1) for count in pair]
    if len(counts) != 2 or counts[0] is None or counts[1] is None:
        raise ValueError(f"replications is (first visit, later visits), not {given!r}")
    return counts[0], counts[1]


def _seed(rng: Any) -> int:
    problem = f"rng must be an integer from 0 up, a SeedSequence or a Generator, not {rng!r}"
    if isinstance(rng, np.random.RandomState):
        return int.from_bytes(rng.bytes(16), "little")
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    except (TypeError, ValueError) as error:
        raise type(error)(problem) from None


def _initial(space: Space, given: Any) -> tuple[int | list[Point] | None, list[Any]]:
    if isinstance(given, str | Mapping):
        raise TypeError(
            f"initial_points is a count, a list of points or a gmrf.Design, not {given!r}"
        )
    if not (isinstance(given, Design) or np.iterable(given) or hasattr(given, "columns")):
        return whole("initial_points", given, 0), []
    try:
        if not isinstance(given, Design):
            return list(dict.fromkeys(space.points(given))), []
        rows = given.points.tolist()
        if given.names is not None and space.names is not None and given._named:
            rows = [dict(zip(given.names, row, strict=True)) for row in rows]
        elif given.names is not None:
            rows = [arranged(row, given.names, space.variables) for row in rows]
        outputs = [read_outputs(each)[0] for each in given.outputs]
        return 0, list(zip(map(space.point, rows), outputs, strict=True))
    except ValueError as error:
        raise ValueError(f"in initial_points, {error}") from None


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
