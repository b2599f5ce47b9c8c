"""Matrices as they really arrive, and those that must be refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import agrees, dense_inverse, laplacian, lattice

WHOLE = (laplacian(5, 3) + sparse.diags(np.arange(1.0, 16))).toarray()


def arrays_of(A):
    return {name: value for name, value in vars(A).items() if isinstance(value, np.ndarray)}


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64, np.int8, np.longdouble])
def test_every_format_and_type(kind, form, dtype):
    A = getattr(sparse, f"{form}_{kind}")(WHOLE.astype(dtype))
    assert_allclose(linalg.inverse_diagonal(A), dense_inverse(WHOLE).diagonal(), rtol=1e-13)


@pytest.mark.parametrize("A", [WHOLE, WHOLE.tolist(), WHOLE.astype(">f8"), np.eye(3, dtype=bool)])
def test_dense_matrices(A):
    agrees(linalg.cholesky(A), A)


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("form", [sparse.csc_array, sparse.csr_matrix])
def test_read_only_strided_and_unsorted_arrays_are_left_as_they_were(form, index):
    A = form(WHOLE)
    backwards = np.lexsort((-A.indices, np.repeat(np.arange(15), np.diff(A.indptr))))
    A.data = np.repeat(A.data[backwards], 2)[::2]
    A.indices = np.repeat(A.indices[backwards].astype(index), 2)[::2]
    A.indptr = A.indptr.astype(index)
    before = {name: value.copy() for name, value in arrays_of(A).items()}
    for value in arrays_of(A).values():
        value.flags.writeable = False
    factor = linalg.cholesky(A)
    factor.refactor(A)
    agrees(factor, WHOLE)
    for name, value in before.items():
        assert_array_equal(getattr(A, name), value)


def test_the_factor_keeps_none_of_the_callers_arrays():
    A, order = sparse.csc_array(WHOLE), np.arange(15)
    factor = linalg.cholesky(A, order)
    A.data[:], A.indices[:], order[:] = np.nan, -1, 0
    factor.update_diagonal([2], [1e16])
    factor.update_diagonal([2], [-1e16])
    agrees(factor, WHOLE)


def test_duplicates_add_up():
    A = sparse.csc_array(([1, 1, 3], [0, 0, 1], [0, 2, 3]))
    assert_allclose(linalg.inverse_diagonal(A), [1 / 2, 1 / 3])
    assert A.nnz == 3
    narrow = sparse.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert_allclose(linalg.inverse_diagonal(narrow), [1 / 200])


def test_a_stored_zero_on_one_side_only():
    A = sparse.coo_array(([2.0, 0, 4], ([0, 0, 1], [0, 1, 1])))
    assert_allclose(linalg.inverse_diagonal(A), [1 / 2, 1 / 4])


@pytest.mark.parametrize("ordering", ["auto", "natural", "nesdis"])
@pytest.mark.parametrize("scale", [1, 0.1, 1e8, 1e-8 / 3])
@pytest.mark.parametrize("shape", [(2,), (500,), (5, 7), (40, 30), (6, 7, 8)])
def test_a_singular_laplacian_is_refused(shape, scale, ordering):
    with pytest.raises(linalg.NotPositiveDefiniteError, match=r"row \d+"):
        linalg.cholesky(scale * laplacian(*shape), ordering)


@pytest.mark.parametrize("seed", range(20))
def test_singular_matrices_with_uneven_weights_are_refused(seed):
    rng = np.random.default_rng(seed)
    weights = -sparse.triu(laplacian(9, 8), 1).tocoo()
    weights.data *= 10 ** rng.uniform(-6, 6, weights.nnz)
    weights = (weights + weights.T).toarray()
    thin = rng.normal(size=(60, 59))
    for A in (np.diag(weights.sum(axis=0)) - weights, thin @ thin.T):
        with pytest.raises(linalg.NotPositiveDefiniteError):
            linalg.cholesky(A)


@pytest.mark.parametrize(
    ("A", "rows"),
    [
        ([[1, 2], [2, 1]], {0, 1}),
        ([[0]], {0}),
        (np.diag([1, 2, -3, 4]), {2}),
        (np.diag([1, 0]), {1}),
    ],
)
def test_the_failing_row_is_named_in_the_callers_order(A, rows):
    with pytest.raises(np.linalg.LinAlgError) as caught:
        linalg.cholesky(sparse.csc_array(A), ordering=np.arange(len(A))[::-1])
    assert caught.value.row in rows
    assert f"row {caught.value.row}" in str(caught.value)


@pytest.mark.parametrize("decades", [8, 70])
def test_badly_scaled_rows_still_factor(decades):
    scale = sparse.diags(np.random.default_rng(0).permutation(np.logspace(-decades, decades, 63)))
    A = scale @ lattice(9, 7) @ scale
    agrees(linalg.cholesky(A), A)


def test_a_nearly_singular_matrix_still_factors():
    variances = linalg.inverse_diagonal(laplacian(30, 20) + 1e-12 * sparse.eye(600))
    assert_allclose(variances, 1e12 / 600, rtol=1e-2)


def corrupt(form="csc", **arrays):
    A = sparse.eye(3, format=form)
    for name, value in arrays.items():
        setattr(A, name, np.array(value))
    return A


@pytest.mark.parametrize(
    ("A", "message"),
    [
        (sparse.csc_array([[2, 1], [0, 2]]), r"symmetric.*A\[0, 1\] is 1"),
        (sparse.csc_array([[2, 0], [1, 2]]), "symmetric"),
        (sparse.csc_array([[2e-20, 1e-20], [1.001e-20, 2e-20]]), "symmetric"),
        (sparse.csc_array([[1e16, 0, 0], [0, 2, 1], [0, 0.9, 2]]), "symmetric"),
        (sparse.csc_array([[np.nan, 0], [0, 1]]), r"finite.*A\[0, 0\] is nan"),
        (sparse.csc_array([[1, np.inf], [np.inf, 1]]), "finite"),
        (sparse.csc_array([[1, np.inf], [0, 1]]), r"finite.*A\[0, 1\] is inf"),
        (sparse.csc_array([[1, 0], [np.nan, 1]]), r"finite.*A\[1, 0\] is nan"),
        (sparse.eye(2, dtype=complex), "real"),
        (sparse.eye(2, 3), "square"),
        (np.ones(3), "square"),
        (None, "real"),
        ("matrix", "real"),
        (corrupt(indices=[0, 1, 3]), "range"),
        (corrupt(indices=[0, -1, 2]), "range"),
        (corrupt(indices=[0, 1, 2**32 + 2]), "range"),
        (corrupt(indices=[0.0, 1.5, 2]), "integers"),
        (corrupt(indptr=[0, 2, 1, 3]), "malformed"),
        (corrupt(indptr=[0, 1, 2, 9]), "malformed"),
        (corrupt(indptr=[0, 1, 3]), "malformed"),
        (corrupt(data=[1.0]), "malformed"),
        (corrupt("coo", row=[0, 1, 7]), "range"),
    ],
)
def test_what_is_no_real_symmetric_matrix_is_refused(A, message):
    with pytest.raises((ValueError, TypeError), match=message):
        linalg.cholesky(A)


@pytest.mark.parametrize(
    "ordering", ["best", [0, 1], [0, 1, 1], [0, 1, 3], [-1, 0, 1], [0.0, 1, 2]]
)
def test_bad_orderings_are_refused(ordering):
    with pytest.raises(ValueError, match="ordering must be"):
        linalg.cholesky(sparse.eye(3), ordering)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda f: f.solve(np.ones(4)), ValueError),
        (lambda f: f.solve(np.ones((3, 2, 2))), ValueError),
        (lambda f: f.solve([1, np.nan, 1]), ValueError),
        (lambda f: f.solve([1j, 1, 1]), TypeError),
        (lambda f: f.solve(corrupt(indices=[0, 1, 3])), ValueError),
        (lambda f: f.solve(corrupt(indptr=np.int32([0, 1, 10**6, 3]))), ValueError),
        (lambda f: f.inverse_column(3), IndexError),
        (lambda f: f.inverse_column(2**32), IndexError),
        (lambda f: f.inverse_column(1.0), TypeError),
        (lambda f: f.inverse_block([0, -1]), IndexError),
        (lambda f: f.sample(-1), ValueError),
        (lambda f: linalg.inverse_diagonal(f, threads=0), ValueError),
        (lambda f: linalg.Woodbury(np.eye(3)), TypeError),
    ],
)
def test_bad_arguments_are_refused(call, error):
    with pytest.raises(error):
        call(linalg.cholesky(sparse.eye(3)))
