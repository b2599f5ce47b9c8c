"""What another library asks of a factor: one triangle, bare values, gradients and L itself."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import MATRICES, agrees, banded, close, dense_inverse, lattice
from tests.linalg.strategies import matrices, orderings, seeded, stored


@seeded
@given(matrices(), st.data())
def test_any_stored_matrix_and_other_values_for_it(A, data):
    triangle = data.draw(st.sampled_from([None, "lower", "upper"]))
    S, rng, n = data.draw(stored(A, triangle)), np.random.default_rng(0), len(A)
    rows, columns = S.tocoo().row, S.tocoo().col
    options = {"triangle": triangle, "numeric": data.draw(st.sampled_from(["auto", "cholmod"]))}
    factor = linalg.cholesky(S, data.draw(orderings(n)), **options)
    close(factor.inverse_values(), dense_inverse(A)[rows, columns])

    then = data.draw(st.sampled_from(["go on", "pickle", "diagonal", "widen"]))
    if then == "pickle":
        factor = pickle.loads(pickle.dumps(factor))
    elif then == "diagonal":
        factor.update_diagonal([0], [2.0])
        close(factor.inverse_values(), dense_inverse(A + np.diag(2 * np.eye(n)[0]))[rows, columns])
    elif then == "widen":
        factor.update(np.ones(n))
        close(factor.inverse_values(), dense_inverse(A + 1)[rows, columns])

    scale = rng.uniform(0.5, 2, n)
    factor.refactor(values=S.data * scale[rows] * scale[columns])
    other = A * np.outer(scale, scale)
    close(factor.inverse_values(), dense_inverse(other)[rows, columns])
    (L, d), p, b = factor.ldl(), factor.permutation, rng.normal(size=(n, 3))
    close((L * d @ L.T).toarray(), other[p][:, p])
    assert sparse.triu(L, 1).nnz == 0 and (L.diagonal() == 1).all() and L.nnz <= factor.nnz
    close(factor.correlate(factor.half_solve(b).T).T, np.linalg.solve(other, b))
    close(np.square(factor.half_solve(b[:, 0])).sum(), b[:, 0] @ np.linalg.solve(other, b[:, 0]))
    factor.refactor(S)
    agrees(factor, A, 1e-9)


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_of_every_shape(name):
    A = sparse.csr_array(MATRICES[name]())
    factor, inverse = linalg.cholesky(A), dense_inverse(A)
    (L, d), p = factor.ldl(), factor.permutation
    close(L.toarray() * d @ L.T, A.toarray()[p][:, p])
    close(factor.inverse_values(), inverse[A.tocoo().row, A.tocoo().col])
    close(factor.inverse_trace(A), A.shape[0])
    W = factor.half_solve(np.eye(len(d)))
    close(W.T @ W, inverse)


@pytest.mark.parametrize("width", range(2, 12))
def test_bands_of_every_width_with_gaps_and_branches(width):
    A = sparse.block_diag([banded(50, width), banded(30, width)]).tolil()
    A[30, 31] = A[31, 30] = 0
    A[20, 79] = A[79, 20] = 0.1
    A = sparse.coo_array(A)
    factor = linalg.cholesky(A, "natural")
    agrees(factor, A)
    close(factor.inverse_values(), dense_inverse(A)[A.row, A.col])


def test_the_values_follow_the_last_matrix_given():
    A, other = lattice(5, 4), sparse.coo_array(lattice(4, 5))
    factor = linalg.cholesky(A)
    factor.refactor(other)
    twin = copy.copy(factor)
    factor.refactor(values=2 * other.data)
    agrees(factor, 2 * other)
    agrees(twin, other)


def test_traces_that_are_repeated_see_new_values_and_new_indices():
    A = lattice(9, 7)
    factor, inverse = linalg.cholesky(A), dense_inverse(A)
    terms = [sparse.coo_array(sparse.eye(63, k=k)) for k in (0, 1, -1, 9, -9, 2, 30)]
    for B in [*terms, *terms[::-1]]:
        close(factor.inverse_trace(B), np.trace(B @ inverse))
        B.data *= 2
        B.col[0] = B.row[0]
        close(factor.inverse_trace(B), np.trace(B @ inverse))


def changed(values, at, to):
    return np.where(np.arange(len(values)) == at, to, values)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda f, v: f.refactor(values=-v), np.linalg.LinAlgError, "not positive definite"),
        (lambda f, v: f.refactor(values=v[1:]), ValueError, r"shape of A.data, \(46,\)"),
        (lambda f, v: f.refactor(values=v[None]), ValueError, "shape of A.data"),
        (lambda f, v: f.refactor(values=1j * v), TypeError, "real numbers"),
        (
            lambda f, v: f.refactor(values=changed(v, 1, 9)),
            ValueError,
            r"symmetric.*A\[1, 0\] is 9",
        ),
        (lambda f, v: f.refactor(values=changed(v, 1, np.nan)), ValueError, r"A\[1, 0\] is nan"),
        (lambda f, v: f.refactor(), TypeError, "either a matrix or values"),
        (lambda f, v: f.refactor(np.eye(12), values=v), TypeError, "either a matrix or values"),
        (lambda f, v: f.refactor(-lattice(3, 4)), np.linalg.LinAlgError, "not positive definite"),
        (lambda f, v: f.half_solve(np.ones(11)), ValueError, "b must have shape"),
        (lambda f, v: f.inverse_trace(np.inf * sparse.eye(12)), ValueError, "B must be finite"),
        (lambda f, v: f.inverse_trace(np.full((12, 12), np.nan)), ValueError, "B must be finite"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(call, error, words):
    A = lattice(4, 3).sorted_indices()
    factor = linalg.cholesky(A)
    before, gradient = pickle.dumps(factor), factor.inverse_values()
    with pytest.raises(error, match=words):
        call(factor, A.data)
    assert pickle.dumps(factor) == before
    factor.refactor(values=A.data)
    assert_array_equal(factor.inverse_values(), gradient)


@pytest.mark.parametrize("A", [np.eye(3), sparse.eye(3, format="dia"), sparse.eye(3, format="lil")])
def test_a_matrix_whose_data_lie_otherwise_has_no_values(A):
    factor = linalg.cholesky(A)
    for call in (factor.inverse_values, lambda: factor.refactor(values=np.ones(3))):
        with pytest.raises(ValueError, match="CSC, CSR or COO"):
            call()


@pytest.mark.parametrize("ordering", [[0, 1], [1, 0]])
def test_a_triangles_errors_name_what_was_given(ordering):
    with pytest.raises(ValueError, match=r"A\[0, 1\] is inf"):
        linalg.cholesky([[1, np.inf], [0, 1]], ordering, triangle="upper")
    with pytest.raises(ValueError, match="name one with `triangle`"):
        linalg.cholesky([[2, 1], [0, 2]], ordering)
    with pytest.raises(ValueError, match="'lower', 'upper' or None, not 'L'"):
        linalg.cholesky(np.eye(2), ordering, triangle="L")


def test_threads_change_no_digit():
    A = sparse.block_diag([lattice(17, 16, 14), banded(9000, 4), lattice(90, 80)], format="csc")
    answers = []
    for threads in (1, 2, 5):
        factor = linalg.cholesky(A, "amd", threads=threads)
        field = linalg.Conditioned(factor, np.ones(A.shape[0]), 1)
        traces = [factor.inverse_trace(A), field.inverse_trace(A), field.logdet()]
        answers.append(np.concatenate([factor.inverse_values(), factor.ldl()[0].data, traces]))
    assert factor._analysis.tree.work > 1e8  # enough for five threads
    assert_array_equal(answers[1], answers[0])
    assert_array_equal(answers[2], answers[0])
