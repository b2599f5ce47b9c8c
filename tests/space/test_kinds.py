"""Axes with no order, and real ones."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import gmrf
from gmrf.space.space import Space

REALS = [(0, 1), (-3.5, 120), (math.e, math.pi), (1e9, 1e9 + 1), (0, 1e20), (1e-30, 7e-30)]
RATIOS = [(1e-4, 1), (0.9, 1.1), (1e-300, 1e300), (1000, 1000.001)]
EACH = [gmrf.Real(*ends) for ends in REALS] + [gmrf.Real(*ends, log=True) for ends in RATIOS]


def test_a_choice_is_an_unordered_axis_and_comes_back_from_a_file():
    bounds = {"a": range(1, 4), "b": gmrf.Choice(["x", None, 3]), "c": gmrf.Levels([1, 5])}
    bounds |= {"d": gmrf.Real(0, 1), "e": gmrf.Real(1, 9, log=True)}
    space = Space.from_json(json.loads(json.dumps(Space.from_bounds(bounds).to_json())))
    assert space.bounds() == bounds
    assert space.domain().lattice.unordered == (1,)
    assert gmrf.Choice([1, 5]) != gmrf.Levels([1, 5])


@pytest.mark.parametrize("real", EACH, ids=str)
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 1))
def test_a_real_keeps_its_values(real, share):
    (axis,) = Space.from_bounds([real]).axes
    coordinate = round(share * (axis.size - 1))
    value = axis.value(coordinate)
    assert type(value) is float
    assert real.low <= value <= real.high
    assert axis.coordinate(value) == coordinate
    told = min(real.low + share * (real.high - real.low), real.high)
    close = pytest.approx(told, rel=2e-6 if real.log else 1e-13, abs=3e-9 * (real.high - real.low))
    assert axis.value(axis.coordinate(told)) == close


@pytest.mark.parametrize("log", [False, True])
def test_a_value_as_typed_comes_back_exactly(log):
    (axis,) = Space.from_bounds([gmrf.Real(1e-4, 1, log)]).axes
    typed = [1e-4, 0.001, 0.1, 0.3, 0.123456, 1.0]
    assert [axis.value(axis.coordinate(value)) for value in typed] == typed
    assert 2**28 < axis.size < 2**32
    assert axis.value(axis.size // 2) == pytest.approx(0.01 if log else 0.50005)
    for outside in (0, 1.001, math.nan, "0.5"):
        with pytest.raises(ValueError, match=r"real numbers from 0\.0001 to 1\.0"):
            axis.coordinate(outside)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: gmrf.Real(1, 1), "below high"),
        (lambda: gmrf.Real(0, math.inf), "finite"),
        (lambda: gmrf.Real(0, 1, log=True), "positive"),
        (lambda: gmrf.Real(0, 1, 0.1), "log=True or False"),
        (lambda: gmrf.Real("0", 1), "two numbers"),
        (lambda: gmrf.Real(1, 1 + 1e-14), "too narrow"),
        (lambda: gmrf.Real(1, 1 + 1e-14, log=True), "too narrow"),
        (lambda: gmrf.Choice("abc"), "list of values"),
        (lambda: gmrf.Choice([]), "at least one"),
        (lambda: gmrf.Choice(["a", "a"]), "twice"),
        (lambda: gmrf.Choice([[1], [2]]), "hashable"),
        (lambda: (0.5, 1.5), r"gmrf\.Real\(0\.5, 1\.5\)"),
        (lambda: ["a", "b"], r"gmrf\.Choice"),
    ],
)
def test_bad_axes_are_refused(make, said):
    with pytest.raises((ValueError, TypeError), match=said):
        Space.from_bounds([make()])


def test_float_ends_with_few_levels_point_to_real():
    with pytest.warns(UserWarning, match=r"gmrf\.Real\(0\.0, 1\.0\)"):
        assert Space.from_bounds([(0.0, 1.0)]).shape == (2,)


@pytest.mark.parametrize("guess", [None, [0.2, 0.3, 0.5]])
def test_real_shares_can_be_made_to_sum_to_one(guess):
    whole = LinearConstraint([1, 1, 1], 1, 1)
    optimizer = gmrf.Optimizer([gmrf.Real(0, 1)] * 3, constraint=whole, guess=guess, delta=1, rng=1)
    points = np.array([request.x for request in optimizer.ask()])
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert len(points) >= 8
    assert points.std(axis=0).min() > 0.1
    with pytest.raises(ValueError, match="logarithmic"):
        Space.from_bounds([gmrf.Real(1, 2, log=True)] * 3, whole)


def test_a_request_is_answered_by_its_rounded_values():
    bounds = {"n": (1, 9), "a": gmrf.Real(0, 50), "b": gmrf.Real(1e-4, 1, log=True)}
    optimizer = gmrf.Optimizer(bounds, delta=1, rng=1)
    first, second, third, *rest = optimizer.ask()
    optimizer.tell({name: float(f"{value:g}") for name, value in first.x.items()}, 1.0)
    optimizer.tell_failure({name: np.float32(value) for name, value in second.x.items()})
    optimizer.tell(third.x | {"a": third.x["a"] * 0.99}, 1.0)  # another point
    assert [request.x for request in optimizer.ask()] == [r.x for r in [third, *rest]]
