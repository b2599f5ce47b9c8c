"""Entries, variances, traces, draws and updates of low rank, against dense algebra."""

import copy
import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from gmrf import linalg
from gmrf.linalg import entries
from tests.linalg.matrices import agrees, banded, close, dense_inverse, lattice
from tests.linalg.strategies import draw_rows, matrices, orderings, seeded


@seeded
@given(matrices(), st.data())
def test_entries_variances_traces_and_draws(A, data):
    factor, inverse = linalg.cholesky(A, data.draw(orderings(len(A)))), dense_inverse(A)
    B = draw_rows(data, A, 80)
    close(factor.variances(sparse.coo_array(B)), np.diag(B @ inverse @ B.T))
    rows, columns = np.nonzero(B.T @ B)
    close(factor.inverse_entries(rows, columns), inverse[rows, columns])
    lopsided = np.triu(B.T @ B) - 2 * np.tril(A)
    close(factor.inverse_trace(sparse.csc_array(lopsided)), np.trace(inverse @ lopsided))
    root = factor.correlate(np.eye(len(A)))
    close(root.T @ root, inverse)


def test_every_route_to_an_entry():
    A = lattice(31, 27)
    factor, inverse, every = linalg.cholesky(A), dense_inverse(A), np.arange(837)
    close(factor.inverse_entries(*A.nonzero()), inverse[A.nonzero()])  # one selected inverse
    close(factor.inverse_entries(every[:, None], [3, 800]), inverse[:, [3, 800]])  # columns
    close(factor.inverse_entries(5, every), inverse[5])
    close(factor.inverse_entries(every, every[::-1]), inverse[every, every[::-1]])  # paths
    close(factor.inverse_entries(4, 700), inverse[4, 700])
    close(factor.inverse_entries([], []), np.empty(0))
    B = sparse.vstack([sparse.eye(837), A, np.ones((1, 837)), sparse.eye(837) - np.eye(837)[::-1]])
    close(factor.variances(B), np.diag(B @ inverse @ B.T))
    close(factor.variances(np.ones(837)), [inverse.sum()])


def test_a_sample_is_its_normals_correlated():
    factor, z = linalg.cholesky(lattice(7, 5)), np.random.default_rng(3).standard_normal((4, 35))
    assert_array_equal(factor.sample(4, rng=3), factor.correlate(z))
    close(factor.correlate(z[1]), factor.correlate(z)[1])


@seeded
@given(matrices(), st.data())
def test_any_sequence_of_updates(A, data):
    numeric = data.draw(st.sampled_from(["auto", "cholmod"]))
    factor, first = linalg.cholesky(A, data.draw(orderings(len(A))), numeric=numeric), A
    for sign in data.draw(st.lists(st.sampled_from([1, -1]), max_size=6)):
        W = draw_rows(data, A, 3).T * data.draw(st.sampled_from([0.1, 1, 10]))
        least = np.linalg.eigvalsh(A + sign * W @ W.T)[0]
        if least > 1e-2:
            factor.update(sparse.csc_array(W), sign)
            A = A + sign * W @ W.T
        elif least < -1e-3:
            before = factor.inverse_diagonal()
            with pytest.raises(linalg.NotPositiveDefiniteError):
                factor.update(W, sign)
            assert_array_equal(factor.inverse_diagonal(), before)
        then = data.draw(st.sampled_from(["go on", "pickle", "diagonal", "refactor"]))
        if then == "pickle":
            factor = pickle.loads(pickle.dumps(factor))
        elif then == "diagonal":
            factor.update_diagonal([0], [2.0])
            A = A + np.diag(2 * np.eye(len(A))[0])
        elif then == "refactor":
            factor.refactor(A := first)
        agrees(factor, A, 1e-9)


@pytest.mark.parametrize("other", [8, 200])  # a neighbour, and a point outside the pattern
def test_a_huge_link_comes_and_goes(other):
    A, w = lattice(20, 15), np.zeros(300)
    w[[7, other]] = 1e5 / 3, -1e5 / 7
    factor = linalg.cholesky(A)
    factor.update(w)
    factor.update(w, -1)
    agrees(factor, A, 1e-12)


def test_a_link_of_the_pattern_is_followed_in_place_and_a_copy_is_not():
    A, w = lattice(20, 15), np.zeros(300)
    w[[7, 8]] = 0.3, -0.2
    factor = linalg.cholesky(A)
    panels, other = factor._panels, copy.copy(factor)
    for sign in (1, 1, -1):
        factor.update(w, sign)
    assert factor._panels is panels
    agrees(factor, A + np.outer(w, w))
    other.update_diagonal(range(300), 0.5)
    agrees(other, A + 0.5 * sparse.eye(300))


def test_an_update_of_high_rank():
    A = lattice(40, 40)
    factor = linalg.cholesky(A)
    factor.update(A)
    agrees(factor, A + A @ A)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda f: f.inverse_entries([0, 12], [0, 1]), IndexError, "index 12 is out"),
        (lambda f: f.inverse_entries([0], [-1]), IndexError, "index -1 is out"),
        (lambda f: f.inverse_entries([0.5], [1]), TypeError, "must be integers"),
        (lambda f: f.inverse_entries([0, 1], [1, 2, 3]), ValueError, "pair up"),
        (lambda f: f.variances(np.ones((12, 2))), ValueError, r"\(k, 12\), not \(12, 2\)"),
        (lambda f: f.variances(np.full(12, np.nan)), ValueError, "B must be finite"),
        (lambda f: f.variances(1j * np.ones(12)), TypeError, "real numbers"),
        (lambda f: f.inverse_trace(sparse.eye(3, 12)), ValueError, r"\(12, 12\), not"),
        (lambda f: f.correlate(np.ones((12, 2))), ValueError, "z must have shape"),
        (lambda f: f.correlate(np.full(12, np.inf)), ValueError, "z must be finite"),
        (lambda f: f.update(np.ones((2, 12))), ValueError, r"\(12, k\), not"),
        (lambda f: f.update(np.ones(12), 2), ValueError, "1 or -1"),
        (lambda f: f.update(np.full(12, 1e200)), ValueError, "under 1e300"),
        (lambda f: f.update(np.full(12, 1e12)), np.linalg.LinAlgError, "working precision"),
        (lambda f: f.update(9 * np.eye(12)[:, :2], -1), np.linalg.LinAlgError, "not positive"),
        (lambda f: linalg.Conditioned(f, np.ones((12, 1))), ValueError, "C must have shape"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(call, error, words):
    factor = linalg.cholesky(lattice(4, 3))
    before = pickle.dumps(factor)
    with pytest.raises(error, match=words):
        call(factor)
    assert pickle.dumps(factor) == before


@pytest.mark.parametrize("width", [2, 4])
def test_far_entries_of_a_band_come_from_a_shallow_factor(width, monkeypatch):
    n, depths, solve = 1500, [], entries._solve_for_pairs
    A = banded(n, width)
    A = A - sparse.eye(n) * (scipy.linalg.eigvalsh(A.toarray(), subset_by_index=[0, 0])[0] - 1e-3)
    factor, rng = linalg.cholesky(A), np.random.default_rng(0)
    factor.update_diagonal([700], [2.0])
    inverse = dense_inverse(A + sparse.diags(2.0 * (np.arange(n) == 700)))
    monkeypatch.setattr(
        entries,
        "_solve_for_pairs",
        lambda panels, *pairs: depths.append(panels.pattern.longest_path) or solve(panels, *pairs),
    )
    rows, columns = np.arange(n), (np.arange(n) + rng.integers(5, 90, n)) % n
    close(factor.inverse_entries(rows, columns), inverse[rows, columns])
    close(factor.inverse_entries(rows[:3], columns[:3]), inverse[rows[:3], columns[:3]])
    assert depths[0] < 300 and depths[1] == n
    B = sparse.csr_array(sparse.eye(n))
    B = B[rows] - B[columns]
    close(factor.variances(B), (B @ inverse * B).sum(axis=1))
