"""Diagonal changes, by updating the factor and by Woodbury's formula."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import agrees, laplacian, lattice, scattered


@pytest.fixture(params=["factor", "woodbury"])
def start(request):
    """Return a function from a matrix to a solver and its method of updating."""

    def make(A):
        factor = linalg.cholesky(A)
        if request.param == "factor":
            return factor, factor.update_diagonal
        woodbury = linalg.Woodbury(factor)
        return woodbury, woodbury.update

    return make


def changed(A, indices, deltas):
    return A + sparse.diags(np.bincount(indices, deltas, A.shape[0]))


@pytest.mark.parametrize("A", [lattice(30), lattice(13, 9), lattice(5, 6, 4), scattered(90, 0.1)])
def test_hundreds_of_rises_and_falls(start, A):
    solver, update = start(A)
    rng, extra = np.random.default_rng(0), np.zeros(A.shape[0])
    for step in range(300):
        j, target = int(rng.integers(len(extra))), rng.choice([0, rng.lognormal(0, 3)])
        if step % 2:
            solver.inverse_column(j)
        update([j], [target - extra[j]])
        extra[j] = target
        if step % 50 in (0, 1, 5):
            agrees(solver, A + sparse.diags(extra), 1e-9)


def test_repeated_indices_add_up(start):
    A = lattice(6, 5)
    solver, update = start(A)
    update(np.array([3, 7, 3, 9, 9]), [1, 2.5, -0.5, 1e30, -1e30])
    update(4, 2)
    update([4, 5], 0.25)
    update([], [])
    agrees(solver, changed(A, [3, 7, 4, 5], [0.5, 2.5, 2.25, 0.25]))


def test_every_index_at_once(start):
    A, deltas = lattice(16, 15), np.linspace(-0.001, 3, 240)
    solver, update = start(A)
    update(range(240), deltas)
    agrees(solver, A + sparse.diags(deltas))


def test_a_batch_is_judged_by_its_end_alone(start):
    solver, update = start(sparse.csc_array([[1, 0.9], [0.9, 1]]))
    update([0, 1], [-0.5, 9])
    agrees(solver, [[0.5, 0.9], [0.9, 10]])


@pytest.mark.parametrize("huge", [1e8, 1e16, 1e100])
def test_a_huge_change_and_its_removal(start, huge):
    A = lattice(7, 6)
    solver, update = start(A)
    update([5, 20], [0.5, huge])
    agrees(solver, changed(A, [5, 20], [0.5, huge]))
    update([20], [0.3])
    update([20], [-huge])
    agrees(solver, changed(A, [5, 20], [0.5, 0.3]))


def test_a_huge_change_removed_by_halves(start):
    A = lattice(7, 6)
    solver, update = start(A)
    update([20], [2.0**60])
    for power in range(59, -1, -1):
        update([20], [-(2.0**power)])
    agrees(solver, changed(A, [20], [1]))


@pytest.mark.parametrize(("indices", "deltas"), [([4], [-50]), ([1, 4, 9], [2, -50, -0.01])])
def test_a_downdate_past_definiteness_changes_nothing(start, indices, deltas):
    A = lattice(6, 5)
    solver, update = start(A)
    update([2], [1.5])
    before = solver.inverse_column(4)
    with pytest.raises(linalg.NotPositiveDefiniteError):
        update(indices, deltas)
    assert_array_equal(solver.inverse_column(4), before)
    assert getattr(solver, "rank", 1) == 1
    update([4], [1])
    agrees(solver, changed(A, [2, 4], [1.5, 1]))


def test_a_downdate_to_a_singular_matrix_is_refused(start):
    A = changed(0.1 * laplacian(6, 5), [7], [0.5])
    solver, update = start(A)
    with pytest.raises(linalg.NotPositiveDefiniteError):
        update([7], [-0.5])
    agrees(solver, A)


@pytest.mark.parametrize(
    ("indices", "deltas", "error"),
    [
        ([1, 30], [1, 1], IndexError),
        ([-1], [1], IndexError),
        ([1.5], [1], TypeError),
        (np.array([True]), [1], TypeError),
        ([1, 2], [1], ValueError),
        ([1, 2], [1, np.nan], ValueError),
        ([1], [np.inf], ValueError),
        ([1], [1j], TypeError),
        ([1], ["2"], TypeError),
        (np.ones((2, 2), dtype=int), 1.0, ValueError),
    ],
)
def test_bad_changes_change_nothing(start, indices, deltas, error):
    solver, update = start(lattice(6, 5))
    with pytest.raises(error):
        update(indices, deltas)
    agrees(solver, lattice(6, 5))


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_goes_its_own_way(start, clone):
    A = lattice(11, 9)
    solver, update = start(A)
    update([3, 50], [2, 1e16])
    twin = clone(solver)
    assert_array_equal(twin.inverse_column(8), solver.inverse_column(8))
    getattr(twin, update.__name__)([50], [-1e16])
    update([8], [1])
    agrees(twin, changed(A, [3], [2]))
    agrees(solver, changed(A, [3, 50, 8], [2, 1e16, 1]))


def test_woodbury_counts_distinct_points_and_leaves_the_factor_alone():
    A = lattice(6, 5)
    factor = linalg.cholesky(A)
    woodbury = linalg.Woodbury(factor)
    agrees(woodbury, A)
    woodbury.update([3, 4, 3], [1, 0, 2])
    woodbury.inverse_column(9)
    assert woodbury.rank == 2
    agrees(factor, A)


def test_woodbury_solves_once_for_a_look_and_an_update(monkeypatch):
    solved, path = [], linalg.woodbury.Path
    monkeypatch.setattr(linalg.woodbury, "Path", lambda *a: solved.append(a[0][-1]) or path(*a))
    woodbury = linalg.Woodbury(linalg.cholesky(lattice(6, 5)))
    for j in (3, 8, 3):
        woodbury.inverse_column(j)
        woodbury.update([j], [1])
    assert solved == [3, 8]


def test_a_look_at_a_point_does_not_outlast_a_change_elsewhere():
    A = lattice(6, 5)
    woodbury = linalg.Woodbury(linalg.cholesky(A))
    woodbury.update([3], [1])
    woodbury.inverse_column(4)
    woodbury.update([3], [5])
    woodbury.update([4], [2])
    agrees(woodbury, changed(A, [3, 4], [6, 2]))


def test_woodbury_holds_far_less_than_a_column_for_each_point():
    factor, points = linalg.cholesky(lattice(150, 150)), np.arange(0, 22_500, 450)
    woodbury = linalg.Woodbury(factor)
    woodbury.update(points, np.ones(len(points)))
    held = len(pickle.dumps(woodbury)) - len(pickle.dumps(factor))
    assert held < 8 * 22_500 * len(points) / 8


def test_woodbury_refuses_a_factor_that_has_changed():
    factor = linalg.cholesky(lattice(6, 5))
    woodbury = linalg.Woodbury(factor)
    woodbury.update([3], [1])
    woodbury.inverse_diagonal()
    factor.update_diagonal([0], [1])
    for use in (
        woodbury.inverse_diagonal,
        lambda: woodbury.inverse_column(3),
        lambda: woodbury.inverse_block([3]),
        lambda: woodbury.solve(np.ones(30)),
        lambda: woodbury.update([3], [1]),
    ):
        with pytest.raises(ValueError, match="factor has changed"):
            use()


def test_woodbury_refuses_to_remove_most_of_a_factored_entry():
    A = changed(lattice(6, 5), [7], [1e10])
    woodbury = linalg.Woodbury(linalg.cholesky(A))
    with pytest.raises(np.linalg.LinAlgError, match="refactor"):
        woodbury.update([7], [-1e10])
    agrees(woodbury, A)
