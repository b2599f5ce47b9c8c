"""scikit-sparse as an independent oracle, and its factors as input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gmrf import linalg
from tests.linalg.matrices import dense_inverse, lattice, scattered

cholmod = pytest.importorskip("sksparse.cholmod")


def their_factor(A, mode, ordering):
    """Return the factor and its solve, in the interface from version 0.5 or the one before."""
    A = sparse.csc_matrix(A)
    if hasattr(cholmod, "cho_factor"):
        kind = cholmod.cho_factor if mode == "supernodal" else cholmod.ldl_factor
        factor = kind(A, order=ordering, supernodal_mode=mode)
        return factor, factor.solve
    factor = cholmod.cholesky(A, mode=mode, ordering_method=ordering)
    return factor, factor.solve_A


@pytest.mark.parametrize("ordering", ["natural", "amd", "nesdis"])
@pytest.mark.parametrize("mode", ["simplicial", "supernodal"])
@pytest.mark.parametrize("A", [lattice(1), lattice(17, 12), scattered(150, 0.02)])
def test_their_factor_is_accepted_and_left_alone(A, mode, ordering):
    factor, solve = their_factor(A, mode, ordering)
    b = np.arange(A.shape[0], dtype=float)
    before = solve(b)
    assert_allclose(linalg.inverse_diagonal(factor), dense_inverse(A).diagonal(), rtol=1e-11)
    assert_array_equal(solve(b), before)


def test_their_factor_of_an_indefinite_matrix_is_refused():
    factor, _ = their_factor([[1.0, 2], [2, 1]], "simplicial", "natural")
    with pytest.raises(linalg.NotPositiveDefiniteError, match="row 1"):
        linalg.inverse_diagonal(factor)


def test_their_complex_factor_is_refused():
    factor, _ = their_factor([[2, 1j], [-1j, 2]], "simplicial", "natural")
    with pytest.raises(TypeError, match="real"):
        linalg.inverse_diagonal(factor)


def test_a_lattice_too_large_for_dense_algebra():
    A, picks = lattice(24, 21, 19), [0, 777, 5000, 9575]
    units = sparse.eye(A.shape[0], format="csc")[:, picks].toarray()
    columns = their_factor(A, "supernodal", "amd")[1](units)
    factor = linalg.cholesky(A)
    assert_allclose(factor.solve(units), columns, atol=1e-12)
    assert_allclose(factor.inverse_diagonal()[picks], columns[picks].diagonal(), rtol=1e-11)
