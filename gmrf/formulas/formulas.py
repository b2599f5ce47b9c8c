"""A study's formulas, with each name traced to a variable, another formula or an output."""

import difflib
import functools
import graphlib
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmrf.formulas.expression import OPERATIONS, Expression, Step, Variable
from gmrf.formulas.syntax import Operation, Source, parse
from gmrf.space.axes import Listed
from gmrf.space.names import BARE
from gmrf.space.space import Space


class Term(NamedTuple):
    """The mean or the variance, over replications, of an expression whose inputs are outputs."""

    expression: Expression
    variance: bool

    @property
    def output(self) -> str | None:
        """The name of an output, if the term is simply its mean."""
        plain = len(self.expression.steps) == 1 and not self.variance
        return self.expression.inputs[0] if plain else None


class _Value(NamedTuple):
    """A part of a formula, as steps. A label, or a variable that has labels, has none."""

    of_means: int | None
    of_one: int | None  # worked out in one replication; None if it has a mean or sd in it
    origin: Operation


class Formulas:
    """Named formulas. Each is an `Expression` whose inputs are `Term`s.

    Any other name is taken for an output, and gives the formula that is that output's mean.
    """

    def __init__(self, texts: Iterable[tuple[str, str]], space: Space) -> None:
        self._sources = {name: Source(name, text) for name, text in texts}
        self._parsed = {name: parse(source) for name, source in self._sources.items()}
        self._axes = dict(zip(space.variables, enumerate(space.axes), strict=True))
        self._steps: list[Step] = []
        self._places: dict[Step, int] = {}  # so that what recurs is worked out once
        self._random: list[bool] = []  # whether each step rests on an output
        self._values: dict[str, _Value] = {}
        self._expressions: dict[int, Expression] = {}
        self.names = tuple(self._sources)
        for name in (name for name in self.names if name in self._axes):
            raise ValueError(f"{name!r} is both a variable and a formula: rename the formula")
        for name in self._in_order():
            self._values[name] = self._compile(self._sources[name])

    def __getitem__(self, name: str) -> Expression:
        value = self._values.get(name) or self._output(Operation("name", name, 0, 0, 0))
        return self._expression(value.of_means or 0)

    def needed(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return the outputs that these formulas rest on; if none, those of any, or else `BARE`."""
        return self._outputs(names) or self._outputs(self.names) or (BARE,)

    def check_names(self, outputs: Collection[str]) -> None:
        """Raise ValueError unless each name has one meaning, given the simulator's outputs."""
        known = list(dict.fromkeys([*outputs, *self._axes, *self.names]))
        for source in self._sources.values():
            for kind, name, _, start, end in self._parsed[source.name]:
                if kind == "name" and name not in known:
                    others = [other for other in known if other != source.name]
                    problem = f"{name!r} is no variable, output or formula; {nearest(name, others)}"
                    raise source.refusal(problem, start, end)
                if kind == "name" and name in outputs and name in self._axes:
                    problem = f"{name!r} is both a variable and an output: rename one of them"
                    raise source.refusal(problem, start, end)

    def _outputs(self, names: Iterable[str]) -> tuple[str, ...]:
        terms = (term for name in names for term in self[name].inputs)
        return tuple(dict.fromkeys(name for term in terms for name in term.expression.inputs))

    def _in_order(self) -> list[str]:
        uses = {
            name: {
                each.value: each
                for each in operations
                if each.kind == "name" and each.value in self._sources
            }
            for name, operations in self._parsed.items()
        }
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
        problem = f"this is a cycle, since {' needs '.join(cycle)}"
        if len(cycle) == 2:
            problem += ". A formula hides an output of its own name, so give it another"
        raise self._sources[cycle[0]].refusal(problem, *uses[cycle[0]][cycle[1]][3:])

    def _compile(self, source: Source) -> _Value:
        stack: list[_Value] = []
        for operation in self._parsed[source.name]:
            operands = [stack.pop() for _ in range(operation.arity)][::-1]
            try:
                stack.append(self._value(operation, operands))
            except _Fault as fault:
                raise source.refusal(fault.args[0], *fault.args[1][3:]) from None
        if stack[0].of_means is None:
            raise source.refusal(_not_a_number(stack[0].origin), *stack[0].origin[3:])
        return stack[0]

    def _value(self, operation: Operation, operands: list[_Value]) -> _Value:
        kind = operation.kind
        if kind == "label":
            return _Value(None, None, operation)
        if kind == "number":
            return self._exact(self._number(operation.value, operation), operation)
        if kind == "name":
            return self._name(operation)
        if kind in ("mean", "sd"):
            return self._statistic(operation, operands[0])
        if kind == "compare":
            pairs = zip(operation.value, operands, operands[1:], strict=False)
            kind, operands = "*", [self._compared(*pair, operation) for pair in pairs]
        elif len(operands) == 1:
            return self._apply(kind, operands, operation)
        return functools.reduce(lambda a, b: self._apply(kind, [a, b], operation), operands)

    def _name(self, operation: Operation) -> _Value:
        if operation.value in self._values:
            return self._values[operation.value]._replace(origin=operation)
        if operation.value not in self._axes:
            return self._output(operation)
        place, axis = self._axes[operation.value]
        if not axis.numeric:
            return _Value(None, None, operation)
        numbers = tuple(map(float, axis.values)) if isinstance(axis, Listed) else axis
        return self._exact(self._add(Step("variable", (), Variable(place, numbers))), operation)

    def _output(self, operation: Operation) -> _Value:
        own = self._add(Step("input", (), operation.value))
        return _Value(self._term(own, False), own, operation)

    def _statistic(self, operation: Operation, of: _Value) -> _Value:
        if of.of_means is None:
            raise _Fault(_not_a_number(of.origin), of.origin)
        if of.of_one is None:
            problem = "this has a mean or sd in it, so it cannot be worked out in one replication"
            raise _Fault(problem, of.origin)
        sd = operation.kind == "sd"
        if not self._random[of.of_one]:
            return self._exact(self._number(0.0, operation) if sd else of.of_one, operation)
        term = self._term(of.of_one, sd)
        return _Value(self._add(Step("sqrt", (term,))) if sd else term, None, operation)

    def _compared(self, relation: str, left: _Value, right: _Value, origin: Operation) -> _Value:
        if relation not in ("==", "!=") or None not in (left.of_means, right.of_means):
            return self._apply(relation, [left, right], origin)
        name, level = sorted((left.origin, right.origin), key=lambda each: each.kind != "name")
        place, axis = self._axes.get(name.value if name.kind == "name" else "", (0, None))
        if not isinstance(axis, Listed) or level.kind not in ("label", "number"):
            problem = "a label in quotes is compared with a variable that has it as a level"
            raise _Fault(problem, origin)
        if level.value not in axis.values:
            hint = nearest(str(level.value), [v for v in axis.values if isinstance(v, str)])
            raise _Fault(f"{level.value!r} is not a level of {name.value!r}; {hint}", level)
        numbers = tuple(float((v == level.value) == (relation == "==")) for v in axis.values)
        return self._exact(self._add(Step("variable", (), Variable(place, numbers))), origin)

    def _apply(self, kind: str, operands: list[_Value], origin: Operation) -> _Value:
        for operand in (each for each in operands if each.of_means is None):
            raise _Fault(_not_a_number(operand.origin), operand.origin)

        def step(places: tuple[Any, ...]) -> int | None:
            if None in places:
                return None
            if any(self._steps[at].kind != "number" for at in places):
                return self._add(Step(kind, places))
            with np.errstate(all="ignore"):
                value = OPERATIONS[kind](*[self._steps[at].value for at in places])
            return self._number(float(value), origin)

        of_means, of_one, _ = zip(*operands, strict=True)
        return _Value(step(of_means), step(of_one), origin)

    def _number(self, value: float, origin: Operation) -> int:
        if not math.isfinite(value):
            problem = "is too large for a number" if math.isinf(value) else "has no value"
            raise _Fault(f"this {problem}", origin)
        return self._add(Step("number", (), value))

    def _term(self, at: int, variance: bool) -> int:
        return self._add(Step("input", (), Term(self._expression(at), variance)))

    def _add(self, step: Step) -> int:
        if step not in self._places:
            self._places[step] = len(self._steps)
            self._steps.append(step)
            self._random.append(step.kind == "input" or any(self._random[i] for i in step.operands))
        return self._places[step]

    def _expression(self, at: int) -> Expression:
        if at not in self._expressions:
            self._expressions[at] = Expression(self._steps, at)
        return self._expressions[at]

    @staticmethod
    def _exact(at: int, origin: Operation) -> _Value:
        return _Value(at, at, origin)


class _Fault(Exception):
    """What is wrong, and the operation that it is wrong with."""


def _not_a_number(origin: Operation) -> str:
    if origin.kind == "label":
        return "a label is no number: compare a variable with it, by == or !="
    return f"the levels of {origin.value!r} are not numbers: compare it with one, by == or !="


def nearest(name: str, known: Sequence[str]) -> str:
    """Return the words that suggest the likest of some names."""
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name.casefold(), folded, 1, 0)
    listed = ", ".join(map(repr, known[:20])) + ", ..." * (len(known) > 20)
    return f"did you mean {folded[close[0]]!r}? There are {listed}" if close else "there are none"
