"""Our factorisation, against dense algebra and against CHOLMOD's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gmrf import linalg
from gmrf.linalg import analysis
from tests.linalg.matrices import MATRICES, agrees, laplacian, lattice, scattered
from tests.linalg.strategies import matrices, orderings, seeded


def refactored(A, ordering="auto", **options):
    """Return the factor of A, reached from another matrix with its pattern."""
    A = sparse.csc_array(A)
    other = abs(A) + sparse.diags(1 + abs(A).sum(axis=0), shape=A.shape) if A.shape[0] else A
    factor = linalg.cholesky(other, ordering, **options)
    factor.refactor(A)
    return factor


@pytest.mark.parametrize("ordering", ["amd", "nesdis", "natural"])
@pytest.mark.parametrize("name", MATRICES)
def test_agrees_with_dense_algebra(name, ordering):
    A = MATRICES[name]()
    agrees(refactored(A, ordering), A)


@seeded
@given(matrices(), st.data())
def test_any_matrix_in_any_order(A, data):
    agrees(refactored(A, data.draw(orderings(len(A)))), A, 1e-9)


def refusal(A, ordering, numeric):
    try:
        refactored(A, ordering, numeric=numeric)
    except linalg.NotPositiveDefiniteError as error:
        return error.row


@seeded
@given(matrices(), st.floats(1e-6, 3), st.data())
def test_both_refuse_an_indefinite_matrix_at_the_same_row(A, excess, data):
    A = A - np.eye(len(A)) * (np.linalg.eigvalsh(A)[0] + excess)
    ordering = data.draw(orderings(len(A)))
    assert refusal(A, ordering, "auto") == refusal(A, ordering, "cholmod") is not None


@pytest.mark.parametrize("numeric", ["auto", "cholmod"])
@pytest.mark.parametrize("shape", [(50,), (21, 17), (6, 7, 5)])
@pytest.mark.parametrize("shift", [0, 1e-16, 1e-11, 1e-7])
@pytest.mark.parametrize("size", [1e-290, 1, 1e290])
def test_both_draw_the_line_of_singularity_in_one_place(size, shift, shape, numeric):
    A = size * (laplacian(*shape) + shift * sparse.eye(np.prod(shape)))
    assert (refusal(A, "amd", numeric) is None) == (shift > 1e-15)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lattice(170, 160),
        lambda: lattice(19, 17, 18),
        lambda: scattered(900, 0.1),
        lambda: sparse.block_diag([lattice(11, 12, 13, seed=seed) for seed in range(5)]),
    ],
)
def test_threads_change_no_digit_and_no_refusal(make):
    A = sparse.csc_array(make())
    b = np.cos(np.arange(A.shape[0]))
    spoilt = A - sparse.diags(A.diagonal() * (np.arange(len(b)) % 401 == 7))
    first = refactored(A, "nesdis", threads=1)
    assert_allclose(A @ first.solve(b), b, atol=1e-11)
    for threads in (2, 5):
        factor = refactored(A, first.permutation, threads=threads)
        with pytest.raises(linalg.NotPositiveDefiniteError) as refused:
            factor.refactor(spoilt)
        assert refused.value.row == next(j for j in factor.permutation if j % 401 == 7)
        alone = refactored(A, first.permutation, threads=1)
        assert_array_equal(factor.solve(b), alone.solve(b))


def test_fronts_that_are_large_enough_for_blas():
    A = scattered(1600, 0.04)
    factor = refactored(A, "natural", threads=1)
    assert factor._analysis.tree.longest_list > 1280 + 128
    assert_allclose(factor.inverse_diagonal(), np.linalg.inv(A.toarray()).diagonal(), rtol=1e-10)
    assert_array_equal(linalg.inverse_diagonal(factor, threads=3), factor.inverse_diagonal())


def test_memory_is_used_again_but_not_while_it_is_read():
    A = lattice(9, 8)
    factor = refactored(A)
    reading, column = factor._panels, factor.inverse_column(3)
    addresses = []
    for scale in (2, 3, 4, 5):
        factor.refactor(scale * A + sparse.eye(72))
        addresses.append(factor._panels.values.ctypes.data)
    assert addresses[1] == addresses[3] != addresses[2]
    assert_array_equal(reading.column(3), column)
    agrees(factor, 5 * A + sparse.eye(72))


def test_numeric_decides_who_factors(monkeypatch):
    A, calls = lattice(9, 8), []
    theirs = analysis.Analysis.factorise_by_cholmod
    monkeypatch.setattr(
        analysis.Analysis, "factorise_by_cholmod", lambda *a: calls.append(1) or theirs(*a)
    )
    for numeric, expected in [("auto", 0), ("cholmod", 2)]:
        calls.clear()
        agrees(refactored(A, numeric=numeric), A)
        assert len(calls) == expected
    with pytest.raises(ValueError, match="'auto' or 'cholmod', not 'mkl'"):
        linalg.cholesky(A, numeric="mkl")
