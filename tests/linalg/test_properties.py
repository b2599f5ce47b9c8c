"""Any definite matrix, and any sequence of changes to it, agrees with dense algebra."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import agrees, dense_inverse

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)


@st.composite
def matrices(draw):
    """Draw a graph of cliques with weights of both signs, and shift it just into definiteness."""
    n = draw(st.integers(1, 40))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    A = np.zeros((n, n))
    for clique in draw(st.lists(st.lists(st.integers(0, n - 1), max_size=14), max_size=30)):
        A[np.ix_(clique, clique)] = rng.normal(size=(len(clique), len(clique)))
    A += A.T
    return A + np.eye(n) * (draw(st.floats(0.01, 10)) - np.linalg.eigvalsh(A)[0])


def orderings(n):
    return st.sampled_from(["auto", "amd", "nesdis", "natural"]) | st.permutations(range(n))


@seeded
@given(matrices(), st.data())
def test_any_matrix_in_any_order(A, data):
    factor = linalg.cholesky(sparse.csr_array(A), data.draw(orderings(len(A))))
    agrees(factor, A, 1e-9)
    selected = factor.selected_inverse().tocoo()
    assert_allclose(selected.data, dense_inverse(A)[selected.row, selected.col], atol=1e-9)


@seeded
@given(matrices(), st.data())
def test_any_sequence_of_changes(A, data):
    factor = linalg.cholesky(sparse.csc_array(A), data.draw(orderings(len(A))))
    woodbury = linalg.Woodbury(linalg.cholesky(sparse.csc_array(A)))
    change = st.tuples(st.integers(0, len(A) - 1), st.floats(-3, 3) | st.floats(-1e4, 1e4))
    for batch in data.draw(st.lists(st.lists(change, min_size=1, max_size=3), max_size=12)):
        indices, deltas = zip(*batch, strict=True)
        proposed = A + np.diag(np.bincount(indices, deltas, len(A)))
        least = np.linalg.eigvalsh(proposed)[0]
        for update in (factor.update_diagonal, woodbury.update):
            if least > 1e-3:
                update(indices, deltas)
            elif least < -1e-3:
                with pytest.raises(linalg.NotPositiveDefiniteError):
                    update(indices, deltas)
        A = proposed if least > 1e-3 else A
        then = data.draw(st.sampled_from(["go on", "look", "pickle", "refactor"]))
        if then == "look":
            agrees(woodbury, A, 1e-8)
        elif then == "pickle":
            factor, woodbury = pickle.loads(pickle.dumps((factor, woodbury)))
        elif then == "refactor":
            factor.refactor(A)
    agrees(factor, A, 1e-8)
    agrees(woodbury, A, 1e-8)
