"""Layers, regions, moves and the Pareto set, against direct computations."""

import itertools

import numpy as np
import pytest

from gmrf.papers.additive import pareto
from gmrf.papers.layers import layers_of
from gmrf.papers.readings import Readings
from gmrf.papers.regions import region_cells
from gmrf.space.domain import Domain
from gmrf.space.linear import Linear
from gmrf.space.moves import Moves


@pytest.mark.parametrize("shape", [(37, 5), (1, 100, 2), (3, 3, 3, 3)])
def test_the_cells_of_all_layers_name_each_point_once(shape):
    points = np.array(list(itertools.product(*map(range, shape))))
    layers = layers_of(shape, range(len(shape)), 4, 16)
    assert max(layer.lattice.size for layer in layers) <= 16
    cells = np.column_stack([layer.cells(points) for layer in layers])
    assert len(np.unique(cells, axis=0)) == len(points)
    point = points[0]
    for layer, cell in zip(layers, cells[-1], strict=True):
        point = layer.moved(point)[cell]
    assert point.tolist() == points[-1].tolist()


def test_a_region_has_the_variance_of_a_sample_without_replacement():
    coordinates = np.array([[0, 0], [0, 1], [0, 3], [2, 2]])
    values, variances = np.array([1.0, 2.0, 6.0, 9.0]), np.array([0.1, 0.2, 0.6, 0.5])
    readings = Readings(coordinates, np.ones(4, int), values, variances, 0.0, 1.0)
    cells = region_cells(layers_of((3, 4), [0], 4, 4)[0], readings, np.log(4))
    assert (cells.indices.tolist(), cells.values.tolist()) == ([0, 2], [3, 9])
    np.testing.assert_allclose(cells.variances, [(1 - 3 / 4) * 7 / 3 + 0.9 / 9, 3 / 4 * 7 + 0.5])


def test_the_pareto_set_is_what_nothing_dominates():
    delta, variance = np.random.default_rng(0).random((2, 200))
    beaten = ((delta > delta[:, None]) & (variance > variance[:, None])).any(axis=1)
    assert sorted(pareto(delta, variance, 200)) == np.flatnonzero(~beaten).tolist()
    assert pareto(delta, variance, 2).tolist() == [delta.argmax(), variance.argmax()]


def test_most_random_points_are_brought_onto_an_equality_and_under_a_budget():
    shape, rng = (21,) * 30, np.random.default_rng(0)
    matrix = np.array([np.ones(30), rng.uniform(1, 3, 30)])
    linear = Linear(shape, matrix, np.array([200, -np.inf]), np.array([200, 420.0]))
    points = Moves(Domain(shape, linear), rng).feasible(rng.integers(21, size=(100, 30)))
    assert len(points) > 50
    assert (points.sum(axis=1) == 200).all()
    assert (points @ matrix[1] <= 420).all()
