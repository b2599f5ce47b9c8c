import itertools

import numpy as np
import pytest

from gmrf.space.domain import Domain
from gmrf.space.linear import Linear


def linear(shape, matrix, lower, upper, **values):
    arrays = np.array(matrix, float, ndmin=2), *np.array([lower, upper], float).reshape(2, -1)
    return Domain(shape, Linear(shape, *arrays, **values))


def design(domain, count, seed=0):
    points = domain.design(count, np.random.default_rng(seed))
    assert len(set(points)) == len(points)
    assert all(type(c) is int for point in points for c in point)
    assert ((np.array(points) >= 0) & (np.array(points) < domain.lattice.shape)).all()
    return np.array(points)


def test_a_design_has_one_point_in_each_stratum_of_each_axis():
    points = design(Domain((100, 40, 10**9)), 20)
    for column, width in zip(points.T, (5, 2, 5 * 10**7), strict=True):
        assert sorted(column // width) == list(range(20))


def test_a_short_axis_has_its_levels_used_evenly():
    counts = np.bincount(design(Domain((3, 1000)), 20)[:, 0])
    assert sorted(counts) == [6, 7, 7]


@pytest.mark.parametrize("shape", [(1,), (2, 2), (1, 7), (3, 2, 3)])
def test_a_design_larger_than_the_lattice_is_the_lattice(shape):
    assert len(design(Domain(shape), 30)) == np.prod(shape)


def test_the_mask_is_the_constraints_point_by_point():
    table = np.array([1.0, 8.0, 2.0])
    values = {"origin": np.array([0.1, 0, -3]), "step": np.array([0.1, 1, 2]), "tables": {1: table}}
    domain = linear((4, 3, 5), [[10, 1, 0], [0, 1, -1]], [-np.inf, 0], [5, 5], **values)
    domain.predicate = lambda point: point != (0, 0, 0)
    points = list(itertools.product(range(4), range(3), range(5)))
    expected = [
        i + 1 + table[j] <= 5 and 0 <= table[j] - (2 * k - 3) <= 5 and (i, j, k) != (0, 0, 0)
        for i, j, k in points
    ]
    assert 0 < sum(expected) < len(points)
    assert domain.contains(np.array(points)).tolist() == expected
    assert domain.mask().tolist() == expected
    assert domain.contains(np.array([*points, (4, 0, 0)])).tolist() == [*expected, False]
    assert Domain((2, 2)).mask() is None


def test_all_of_a_small_feasible_set_is_found():
    assert len(design(linear((11, 11, 11), [1, 1, 1], 10, 10), 100)) == 66
    lone = Domain((400, 400), predicate=lambda point: point == (123, 77))
    assert design(lone, 5).tolist() == [[123, 77]]


@pytest.mark.parametrize("lower", [10, -np.inf])
def test_a_tight_sum_in_a_hundred_dimensions(lower):
    points = design(linear((10,) * 100, np.ones(100), lower, 10), 30)
    assert len(points) == 30
    assert ((points.sum(axis=1) <= 10) & (points.sum(axis=1) >= lower)).all()
    assert points.any(axis=0).sum() > 60  # not huddled round one start


def test_a_sum_over_axes_too_long_to_list():
    points = design(linear((10**9,) * 3, [1, 1, 1], 10**9, 10**9), 20)
    assert points.sum(axis=1).tolist() == [10**9] * 20
    assert (np.ptp(points, axis=0) > 10**8).all()


def test_equalities_that_no_move_of_two_axes_keeps():
    matrix = np.vander(np.arange(1, 11), 3).T
    totals = matrix @ np.full(10, 3)
    points = design(linear((9,) * 10, matrix, totals, totals), 4)
    assert len(points) == 4
    assert (points @ matrix.T == totals).all()


def test_a_sum_over_chosen_levels():
    table = 2.0 ** np.arange(8)
    tables = dict.fromkeys(range(10), table)
    points = design(linear((8,) * 10, np.ones(10), 21, 21, tables=tables), 10)
    assert table[points].sum(axis=1).tolist() == [21] * 10


def test_a_tight_predicate_needs_a_start_and_then_walks_from_it():
    domain = Domain((50,) * 12, predicate=lambda point: sum(point) == 10)
    with pytest.raises(ValueError, match="initial_points"):
        design(domain, 10)
    domain.starts.add((10,) + (0,) * 11)
    assert design(domain, 10).sum(axis=1).tolist() == [10] * 10


@pytest.mark.parametrize("ndim", [2, 40])
def test_nothing_feasible_is_refused(ndim):
    with pytest.raises(ValueError, match="no point within the bounds is feasible"):
        design(linear((9,) * ndim, np.full(ndim, 2), 7, 7), 5)


def test_a_design_in_a_hurry_makes_do_with_the_points_found():
    calls = []

    def rare(point):
        calls.append(point)
        return point[:5] == (0, 1, 7, 2, 9)

    domain = Domain((11,) * 6, predicate=rare)
    domain.hurried = lambda: True
    for _ in range(2):
        points = domain.design(30, np.random.default_rng(1))
        assert {point[:5] for point in points} == {(0, 1, 7, 2, 9)}
    assert len(calls) < 11**6 / 20
