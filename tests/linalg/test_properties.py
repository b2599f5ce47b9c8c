"""Any definite matrix, and any sequence of changes to it, agrees with dense algebra."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import agrees, dense_inverse
from tests.linalg.strategies import matrices, orderings, seeded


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
