"""Every method of a factor, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import MATRICES, agrees, dense_inverse, lattice, scattered


@pytest.mark.parametrize("ordering", ["auto", "amd", "nesdis", "natural", "shuffled"])
@pytest.mark.parametrize("name", MATRICES)
def test_agrees_with_dense_algebra(name, ordering):
    A = MATRICES[name]()
    if ordering == "shuffled":
        ordering = np.random.default_rng(1).permutation(A.shape[0])
    factor = linalg.cholesky(A, ordering=ordering)
    agrees(factor, A)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(A.toarray())[1], abs=1e-9)

    selected = factor.selected_inverse().tocoo()
    assert_allclose(selected.data, dense_inverse(A)[selected.row, selected.col], atol=1e-11)
    stored = np.zeros(A.shape, dtype=bool)
    stored[selected.row, selected.col] = True
    order = np.ix_(factor.permutation, factor.permutation)
    L = np.linalg.cholesky(A.toarray()[order])
    assert stored[order][np.abs(L + L.T) > 1e-13].all()
    assert 2 * factor.nnz - len(L) <= selected.nnz <= 2.1 * factor.nnz


def test_blocks_of_every_width_that_blas_is_given():
    A = scattered(1500, 0.3)
    assert_allclose(linalg.inverse_diagonal(A), dense_inverse(A).diagonal(), rtol=1e-11)


@pytest.mark.parametrize("columns", [0, 1, 2, 3, 7, 8, 9, 16, 50])
@pytest.mark.parametrize("kind", [np.array, np.asfortranarray, sparse.csr_array])
def test_any_number_of_mostly_empty_right_hand_sides(columns, kind):
    A, rng = lattice(19, 12), np.random.default_rng(2)
    B = rng.normal(size=(228, columns)) * (rng.random((228, columns)) < 0.02)
    given = kind(B)
    assert_allclose(linalg.cholesky(A).solve(given), dense_inverse(A) @ B, atol=1e-12)
    assert_array_equal(sparse.csr_array(given).toarray(), B)


def test_samples_have_the_inverse_as_their_covariance():
    A = lattice(4, 3)
    factor = linalg.cholesky(A)
    draws = factor.sample(40_000, rng=1)
    white = draws @ np.linalg.cholesky(A.toarray())
    assert_allclose(white.T @ white / len(white), np.eye(12), atol=0.03)
    assert_allclose(factor.sample(rng=1), draws[0])
    assert_allclose(factor.sample(3, rng=np.random.default_rng(1)), draws[:3])
    assert factor.sample(0).shape == (0, 12)


@pytest.mark.parametrize("shape", [(150, 140), (17, 15, 16)])
def test_threads_change_no_digit(shape):
    A = lattice(*shape)
    factor = linalg.cholesky(A, ordering="nesdis", threads=1)
    alone = factor.inverse_diagonal()
    for threads in (2, 5):
        assert_array_equal(linalg.inverse_diagonal(factor, threads=threads), alone)
    for j in (0, 1234, 4000):
        z = factor.inverse_column(j)
        assert_allclose(A @ z, np.arange(len(z)) == j, atol=1e-12)
        assert alone[j] == pytest.approx(z[j], rel=1e-11)


def test_refactor_keeps_the_analysis_for_the_same_or_a_smaller_pattern():
    factor = linalg.cholesky(lattice(9, 7))
    analysis = factor._analysis
    for A in (
        lattice(9, 7, seed=1),
        lattice(9, 7, seed=2).tocoo(),
        sparse.diags(np.arange(1.0, 64)),
    ):
        factor.refactor(A)
        agrees(factor, A)
        assert factor._analysis is analysis


def test_refactor_with_an_entry_outside_the_pattern():
    factor = linalg.cholesky(lattice(9, 7))
    factor.refactor(lattice(9, 7, seed=1))
    factor.refactor(lattice(7, 9))
    agrees(factor, lattice(7, 9))


def test_refactor_sees_a_pattern_that_was_changed_in_place():
    A = sparse.csc_array(np.array([[2.0, 1, 0], [1, 3, 0], [0, 0, 4]]))
    other = sparse.csc_array(np.array([[2.0, 0, 1], [0, 3, 0], [1, 0, 4]]))
    factor = linalg.cholesky(A)
    A.data[:], A.indices[:], A.indptr[:] = other.data, other.indices, other.indptr
    factor.refactor(A)
    agrees(factor, other)


def test_a_failed_refactor_leaves_the_old_matrix():
    A = lattice(9, 7)
    factor = linalg.cholesky(A)
    for bad in (-A, -lattice(7, 9), sparse.triu(A), A * np.nan, lattice(5, 5)):
        with pytest.raises(ValueError):  # LinAlgError is one too
            factor.refactor(bad)
        agrees(factor, A)
    factor.refactor(2 * A)
    agrees(factor, 2 * A)
