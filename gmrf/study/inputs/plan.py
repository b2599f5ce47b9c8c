"""What a search was asked to do: the user's options, checked, in the lattice's terms."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gmrf.data.summary import Summary
from gmrf.formulas.formulas import Formulas
from gmrf.formulas.outputs import FormulaOutputs
from gmrf.papers.prior.parameters import Prior
from gmrf.rules import Options
from gmrf.space.lattice import Point
from gmrf.space.names import BARE
from gmrf.space.space import Space
from gmrf.store.design import Design
from gmrf.study.inputs import options
from gmrf.study.inputs.candidates import read_candidates
from gmrf.study.inputs.checks import flag, whole
from gmrf.study.inputs.formulas import check_tradeoff
from gmrf.study.inputs.initial import Told, read_guess, read_initial, same_data
from gmrf.study.inputs.outputs import stored_outputs
from gmrf.study.inputs.stops import Stops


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
    told: list[Told]  # the data of a Design
    guess: list[Point]
    objective: str | None  # its name, if the outputs have names
    offered_prior: Prior | None = None  # a Design's, for a method that takes one
    chosen: frozenset[str] = frozenset()  # the options that the user gave, and a resume must match

    @property
    def judged(self) -> tuple[str, ...]:
        """The names of the objective and the limited outputs. Empty if outputs have no names."""
        if self.objective is None:
            return ()
        return self.objective, *(limit.name for limit in self.options.limits)

    @functools.cached_property
    def needed(self) -> tuple[str, ...]:
        """The outputs that the simulator must give for those, which may be formulas."""
        outputs = self.formula_outputs()
        return outputs.needed if outputs else self.judged

    def formula_outputs(self) -> FormulaOutputs | None:
        """Return a new reader of the objective and the limited outputs, if there are formulas."""
        if not self.options.formulas:
            return None
        ends = [(str(self.objective), (-math.inf, math.inf))]
        ends += [(name, (low, high)) for name, low, high in self.options.limits]
        formulas = Formulas(self.options.formulas, self.space)
        return FormulaOutputs(formulas, ends, len(self.space.axes), -1 if self.maximize else 1)

    @property
    def version(self) -> int:
        """The first version of the checkpoint format that holds this plan."""
        if self.options.formulas or self.options.tradeoff or self.space.candidates:
            return 3
        summaries = any(isinstance(each[1], Summary) for each in self.told)
        bounds = self.options.confidence != Options.confidence and not self.options.limits
        if summaries or bounds or self.stops.share or self.stops.confirm or self.method == "select":
            return 3
        later = any(axis.unordered or axis.real for axis in self.space.axes)
        return 2 if later or self.guess or self.objective is not None or self.options.crn else 1

    def check(self) -> None:
        """Raise ValueError if options that are each sound do not go together."""
        check_tradeoff(self.options)
        formulas = self.formula_outputs()
        if formulas and self.objective is None:
            raise ValueError(
                "with formulas, give objective too: the name of the formula or output to "
                f"optimise. A simulator's bare number is {BARE!r}"
            )
        if self.options.limits and self.objective is None:
            raise ValueError("with limits, give objective too: the name of the output to optimise")
        told = ([ys.mean] if isinstance(ys, Summary) else ys for ys in (t[1] for t in self.told))
        rows = [row for outputs in told for row in outputs if row is not None]
        names = list(rows[0]) if rows and isinstance(rows[0], dict) else []
        if formulas and any(isinstance(each[1], Summary) for each in self.told):
            formulas.check_summary()
        if formulas and rows:
            return formulas.check_names(names or [BARE])
        listed = ", ".join(map(repr, names))
        if names and self.objective is None:
            raise ValueError(f"initial_points has the outputs {listed}: give one as objective")
        if rows and not names and self.options.limits:
            raise ValueError("the outputs in initial_points have no names, which limits need")
        for name in (name for name in self.needed if names and name not in names):
            raise ValueError(f"initial_points has no output {name!r}, only {listed}")

    def to_json(self) -> dict[str, Any]:
        """Describe the plan. Of the user's functions only the number is kept."""
        later = {"guess": self.guess, "objective": self.objective} if self.version > 1 else {}
        return {
            "space": self.space.to_json(),
            "maximize": self.maximize,
            "method": self.method,
            "seed": str(self.seed),
            "stops": self.stops.to_json(),
            "options": options.to_json(self.options),
            "initial": self.initial,
            "told": self.told if self.options.crn else [each[:2] for each in self.told],
            "predicates": len(self.space.predicates),
            "low_fidelity": len(self.options.low_fidelity),
            **later,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        """Return the plan that `to_json` described, less the user's functions."""
        space, initial = Space.from_json(stored["space"]), stored["initial"]
        listed = isinstance(initial, list)
        told: list[Any] = [
            (space.stored_point(point), stored_outputs(ys), *[list(map(int, s)) for s in seeds])
            for point, ys, *seeds in stored["told"]
        ]
        return cls(
            space,
            bool(stored["maximize"]),
            str(stored["method"]),
            int(stored["seed"]) % 2**128,
            Stops(**stored["stops"]).checked(),
            options.from_json(stored["options"], space),
            list(map(space.stored_point, initial)) if listed else whole("size", initial, 0),
            told,
            list(map(space.stored_point, stored.get("guess", []))),
            _objective(stored.get("objective")),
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
            "candidates": self.space.candidates not in (None, saved.space.candidates),
            "low_fidelity": given["low_fidelity"] != stored["low_fidelity"],
            "maximize": self.maximize != saved.maximize,
            "method": self.method not in ("auto", saved.method),
            "rng": "rng" in self.chosen and self.seed != saved.seed,
            "initial_points": self.initial is not None
            and not (self.initial == saved.initial and same_data(self.told, saved.told)),
            "guess": self.guess not in ([], saved.guess),
            "objective": self.objective not in (None, saved.objective),
        }
        was: dict[str, Any] = {key: getattr(saved, key) for key in ("maximize", "method")}
        was["bounds"] = "; ".join(f"{axis.label}: {axis}" for axis in saved.space.axes)
        was["objective"] = saved.objective
        for option in options.STORED:
            was[option] = getattr(saved.options, option)
            differs = getattr(self.options, option) != was[option]
            differences[option] = differs and (option in self.chosen or option == "q")
        now, then = options.of_outputs(self.options), options.of_outputs(saved.options)
        for option in ("limits", "formulas", "tradeoff"):  # in any order
            was[option] = then.get(option)
            differences[option] &= now.get(option) != was[option]
        for option in (option for option, differs in differences.items() if differs):
            shown = "" if was.get(option) is None else f" ({was[option]})"
            raise ValueError(
                f"the checkpoint {name} holds a search that differs in {option}{shown}: give the "
                "same to go on with it, or another path to start afresh. A new study can start "
                "from this one's data, as initial_points=result.data"
            )
        kept = dataclasses.replace(
            saved.options, low_fidelity=self.options.low_fidelity, threads=self.options.threads
        )
        stops = self.stops.continuing(saved.stops)
        self.space.candidates = saved.space.candidates
        return dataclasses.replace(saved, space=self.space, stops=stops, options=kept)

    def with_outputs_of(self, other: "Plan") -> "Plan":
        """Return this plan with what the other was given of objective, limits and formulas."""
        changes = {n: getattr(other.options, n) for n in other.chosen & {*options.OF_OUTPUTS}}
        objective = self.objective if other.objective is None else other.objective
        kept = dataclasses.replace(self.options, **changes)
        return dataclasses.replace(self, objective=objective, options=kept)


def make_plan(
    bounds: Any,
    *,
    method: str = "auto",
    maximize: bool = False,
    rng: Any = None,
    initial_points: Any = None,
    guess: Any = None,
    candidates: Any = None,
    objective: Any = None,
    constraint: Any = None,
    **others: Any,
) -> Plan:
    """Check the options of `Optimizer`, less `checkpoint`, as far as they suit every method."""
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'auto' or 'sgmia', not {method!r}")
    space, maximize = Space.from_bounds(bounds, constraint), flag("maximize", maximize)
    stops = Stops(*[others.pop(name, None) for name in Stops._fields]).checked()
    rules = options.checked(space, maximize, others)
    seed, offered = _seed(rng), None
    if isinstance(initial_points, Design):
        if isinstance(initial_points.prior, Prior) and not (rules.prior or rules.estimator):
            offered = initial_points.prior.negated() if maximize else initial_points.prior
        if rng is None and rules.crn and initial_points._seed is not None:
            seed = initial_points._seed  # so that the common streams go on
    chosen = {name for name, value in others.items() if value is not None}
    if rng is not None and not isinstance(rng, np.random.Generator):
        chosen.add("rng")
    if candidates is not None:
        space.candidates = read_candidates(space, candidates)
    starts = *read_initial(space, initial_points), read_guess(space, guess)
    if starts[1] and stops.confirm and stops.of_search == Stops():
        stops = stops._replace(max_iterations=0)  # the data of an earlier search are confirmed
    return Plan(
        *(space, maximize, method, seed, stops, rules, *starts),
        objective=_objective(objective),
        offered_prior=offered,
        chosen=frozenset(chosen),
    )


def _objective(name: Any) -> str | None:
    if name is not None and not isinstance(name, str):
        raise TypeError(f"objective is the name of one output, such as 'cost', not {name!r}")
    return name


def _seed(rng: Any) -> int:
    problem = f"rng must be an integer from 0 up, a SeedSequence or a Generator, not {rng!r}"
    if isinstance(rng, np.random.RandomState):
        return int.from_bytes(rng.bytes(16), "little")
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    except (TypeError, ValueError) as error:
        raise type(error)(problem) from None
