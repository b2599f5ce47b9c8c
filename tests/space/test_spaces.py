import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import gmrf
from gmrf.space.space import Space
from tests.searching import METHODS, RULES


def levels(axis):
    (made,) = Space.from_bounds([axis]).axes
    return [made.value(i) for i in range(made.size)]


def distance(x, rng):
    return float(np.sum((np.asarray(x, float) - 2) ** 2)) + 0.1 * rng.normal()


def never(x, rng):
    pytest.fail("simulated despite a bad argument")


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        ((5, 5), "[5]"),
        ((-2, 1), "[-2, -1, 0, 1]"),
        ([1.0, 3.0], "[1, 2, 3]"),
        ((0, 10, 3), "[0, 3, 6, 9]"),
        ((0, 0.4, 0.1), "[0.0, 0.1, 0.2, 0.3, 0.4]"),
        (np.float32([0.1, 0.3, 0.1]), "[0.1, 0.2, 0.3]"),
        ((0, 0.9, 0.1 * 3), "[0.0, 0.3, 0.6, 0.9]"),
        ((0, 1, 1 / 3), str([0.0, 1 / 3, 2 / 3, 1.0])),
        (range(9, 0, -4), "[9, 5, 1]"),
        (gmrf.Levels(np.array([8, 1, 2])), "[8, 1, 2]"),
        (gmrf.Levels(["a b", ";"]), "['a b', ';']"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*means only the")
def test_levels_print_as_typed(axis, expected):
    assert str(levels(axis)) == expected


def test_a_decimal_step_reaches_its_upper_end():
    assert levels((8, 9.8, 0.1)) == [float(f"{tenths}e-1") for tenths in range(80, 99)]


@pytest.mark.parametrize(
    "axis",
    [
        *[(4, 1), (0, np.inf), (np.nan, 1), (0, None), (0.5, 3), (0, 5, 0), (0, 5, -1), (1,)],
        *[(1, 2, 3, 4), [1, 2, 4], ("a", "b"), range(0), (0, 10**30), (1, 2, 1e-17), 7, "1:5"],
    ],
    ids=str,
)
def test_a_bad_axis_is_refused_by_name(axis):
    with pytest.raises((ValueError, TypeError), match="axis 'depth'"):
        gmrf.minimize(never, {"width": (1, 5), "depth": axis}, delta=1)
    with pytest.raises((ValueError, TypeError), match="axis 1"):
        gmrf.minimize(never, [(1, 5), axis], delta=1)


@pytest.mark.parametrize("bounds", [[], {}, (1, 100), range(5), None, "12", {1: (1, 2)}], ids=str)
def test_bounds_of_the_wrong_form_are_refused(bounds):
    with pytest.raises((ValueError, TypeError), match="bounds"):
        gmrf.minimize(never, bounds, delta=1)


@pytest.mark.parametrize("values", [[], [1, 1.0], [1, np.nan], {1, 2}, "ab", 3], ids=str)
def test_bad_levels_are_refused(values):
    with pytest.raises((ValueError, TypeError), match=r"(?i)level"):
        gmrf.Levels(values)


@pytest.mark.parametrize("axis", [(0, 1, 0.1), gmrf.Levels([0, 0.3, 7])])
def test_a_told_value_may_be_off_by_rounding_and_no_more(axis):
    optimizer = gmrf.Optimizer([axis, (1, 5)], delta=0.1, initial_points=0)
    optimizer.tell([0.1 + 0.2, 3.0], [1, 2])
    optimizer.tell(np.float32([0.3, 3]), 3)
    for x in ([0.31, 3], [0.3, 2.5], [0.3, 6], [np.nan, 3], ["0.3", 3]):
        with pytest.raises(ValueError, match="is not a value of axis"):
            optimizer.tell(x, 1.0)
    history = optimizer.result().history
    assert (history["x"].tolist(), history["mean"].tolist()) == ([[0.3, 3]], [2])


@pytest.mark.parametrize(
    ("bounds", "kind"),
    [
        (Bounds([1, -3], [5, 3]), "i"),
        (np.array([[1, 5], [-3, 3]]), "i"),
        ([range(1, 6), gmrf.Levels([1, 2, 4])], "i"),
        ([(1, 5), (0, 3, 0.5)], "f"),
    ],
)
def test_x_is_an_array_of_integers_if_every_axis_is(bounds, kind):
    result = gmrf.minimize(distance, bounds, max_replications=500, rng=0)
    assert result.x.tolist() == [2, 2]
    assert result.x.dtype.kind == result.history["x"].dtype.kind == kind


def test_named_axes_give_dicts_everywhere():
    def simulate(x, rng):
        assert [type(value) for value in x.values()] == [int, float, str]
        return abs(x["n"] - 10) + abs(x["rate"] - 0.2) * 20 + len(x["mode"]) + rng.normal(0, 0.1)

    modes = gmrf.Levels(["slow", "on", "rapid"])
    bounds = {"n": (5, 20, 5), "rate": (0.1, 0.3, 0.1), "mode": modes}
    result = gmrf.minimize(
        simulate, bounds, max_replications=600, rng=0, constraint=lambda x: x["n"] != 15
    )
    assert result.x == {"n": 10, "rate": 0.2, "mode": "on"}
    assert result.history["best"][-1].tolist() == [10, 0.2, "on"]
    optimizer = gmrf.Optimizer(bounds, delta=0.1, initial_points=result.design)
    optimizer.tell(result.x, [1.9, 2.1, 2.0])
    assert optimizer.posterior().best == result.x
    with pytest.raises(ValueError, match="dict of"):
        optimizer.tell({"n": 10, "rate": 0.2, "mood": "on"}, 1.0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "bounds",
    [[(2, 2)], [(1, 2), (2, 3)], [(5, 5), (0, 6)], [(-20, 9)], [(-3, -1), (-2, 2)]],
    ids=str,
)
def test_tiny_flat_and_negative_boxes(method, bounds):
    result = gmrf.minimize(distance, bounds, method=method, max_replications=400, rng=1)
    assert result.x.tolist() == [np.clip(2, *axis) for axis in bounds]
    assert result.nfev <= 400


def test_a_lattice_that_is_simulated_whole_stops_on_delta_with_no_warning():
    result = gmrf.minimize(distance, [(1, 2), (2, 3)], delta=0.1, rng=1, method="gmia")
    assert (result.x.tolist(), result.success, result.nit) == ([2, 2], True, 0)


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize(
    ("constraint", "allowed"),
    [
        (lambda x: x.sum() <= 10, range(11)),
        (LinearConstraint(np.ones(3), 10, 10), [10]),
        (
            [LinearConstraint(sparse.csr_array(np.ones((1, 3))), lb=9), lambda x: sum(x) < 11],
            [9, 10],
        ),
    ],
    ids=["predicate", "equality", "both"],
)
def test_only_feasible_points_are_simulated(method, constraint, allowed):
    def simulate(x, n, rng):
        return np.sum((x - 6) ** 2) + rng.normal(size=n)

    options = {"max_replications": 500, "vectorized": True, "rng": 2, "constraint": constraint}
    result = gmrf.minimize(simulate, [(0, 7)] * 3, method=method, **options)
    assert set(result.history["x"].sum(axis=1)) <= set(allowed)
    assert result.x.sum() in allowed


def test_a_linear_constraint_is_on_values_and_forgives_rounding():
    constraint = LinearConstraint([1, 1], 0.3, 0.3)
    bounds = [(0, 1, 0.1), gmrf.Levels([0.1, 0.2, 5])]
    requests = gmrf.Optimizer(bounds, delta=1, constraint=constraint).ask()
    assert sorted(request.x.tolist() for request in requests) == [[0.1, 0.2], [0.2, 0.1]]


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda x: False, "no point within the bounds is feasible"),
        (LinearConstraint([1, 1], lb=99), "no point within the bounds is feasible"),
        (LinearConstraint([1, 1], 5, 4), "no point is feasible"),
        (LinearConstraint([1, 1, 1], ub=5), "a column for each"),
        (LinearConstraint([1, np.nan], ub=5), "finite"),
        (lambda x: 10.5 - x.sum(), "True or False"),
        ({"type": "ineq"}, "a constraint is"),
    ],
)
def test_a_bad_constraint_is_refused(constraint, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gmrf.minimize(never, [(0, 5), (0, 5)], delta=1, constraint=constraint)


def test_an_infeasible_point_cannot_be_told_or_started_from():
    options = {"delta": 1, "constraint": lambda x: x[0] < 3}
    with pytest.raises(ValueError, match=r"\[4\] is not feasible"):
        gmrf.Optimizer([(0, 5)], **options).tell([4], 1.0)
    with pytest.raises(ValueError, match=r"\[4\] is not feasible"):
        gmrf.Optimizer([(0, 5)], initial_points=[[1], [4]], **options)
