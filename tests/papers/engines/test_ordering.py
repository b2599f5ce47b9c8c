"""The lattice ordering is a permutation, with about the fill of CHOLMOD's nested dissection."""

import numpy as np
import pytest

from gmrf import linalg
from gmrf.papers.engines.ordering import lattice_ordering
from tests.linalg.matrices import lattice


@pytest.mark.parametrize(
    "shape", [(), (1,), (2,), (97,), (1, 1), (2, 2), (1, 9, 1, 4), (300, 2), (3,) * 5, (2,) * 11]
)
def test_every_point_comes_once(shape):
    assert sorted(lattice_ordering(shape)) == list(range(int(np.prod(shape))))


@pytest.mark.parametrize(
    "shape", [(60, 45), (200, 11), (11, 14, 12), (6, 7, 5, 6), (3, 4, 4, 3, 5)]
)
def test_fill_is_near_that_of_nesdis(shape):
    A = lattice(*shape)
    ours = linalg.cholesky(A, ordering=lattice_ordering(shape))
    assert ours.nnz < 1.05 * linalg.cholesky(A, ordering="nesdis").nnz


def test_a_lattice_whose_factor_cannot_fit_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"100,000,000 points.* needs .* TiB.*method="):
        lattice_ordering([10] * 8)
