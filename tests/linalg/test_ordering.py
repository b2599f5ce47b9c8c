"""The order that "auto" chooses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from gmrf import linalg
from gmrf.linalg import _cholmod, inputs
from tests.linalg.matrices import agrees, banded, close, lattice
from tests.linalg.strategies import seeded


def flops(A, ordering="auto"):
    """Count them from L itself."""
    return np.square(np.diff(linalg.cholesky(A, ordering).ldl()[0].indptr)).sum()


def part(A, kept):
    return sparse.csr_array(A)[kept][:, kept]


def with_hubs(A, count):
    border = sparse.csr_array(np.full((count, A.shape[0]), 1e-3))
    return sparse.bmat([[A.shape[0] * sparse.eye(count), border], [border.T, A]])


@pytest.mark.parametrize(
    "make",
    [
        lambda: lattice(90, 70),
        lambda: lattice(13, 15, 11),
        lambda: part(lattice(110, 110), np.tri(110, 110, 55, dtype=bool).ravel()),
        lambda: with_hubs(lattice(80, 80), 2),
        lambda: sparse.block_diag([lattice(70, 70), lattice(12, 11, 10), sparse.eye(3)]),
    ],
)
def test_a_shuffled_lattice_is_cut_better_than_by_nesdis(make):
    A = make()
    A = part(A, np.random.default_rng(0).permutation(A.shape[0]))
    assert flops(A) < 0.9 * min(flops(A, "nesdis"), flops(A, "amd"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: lattice(4, 600),
        lambda: lattice(16, 300),
        lambda: lattice(3, 3, 300),
        lambda: lattice(3, 40, 40),
        lambda: lattice(40, 40) @ lattice(40, 40),
        lambda: part(lattice(60, 60), np.random.default_rng(0).random(3600) < 0.7),
        lambda: part(lattice(3000), np.random.default_rng(0).permutation(3000)),
    ],
)
def test_where_cuts_do_not_pay_they_are_not_used(make):
    assert flops(make()) <= 1.02 * flops(make(), "amd")


def test_a_band_keeps_its_order():
    assert_array_equal(linalg.cholesky(banded(900, 5)).permutation, np.arange(900))


@settings(seeded, max_examples=40)
@given(st.lists(st.integers(1, 6), min_size=1, max_size=3), st.floats(0.3, 1), st.integers(0, 2))
def test_cuts_order_any_part_of_a_lattice(sides, share, hubs):
    A, rng = lattice(*sides), np.random.default_rng(0)
    A = with_hubs(part(A, rng.permutation(A.shape[0])[: 1 + int(share * A.shape[0])]), hubs)
    if (cuts := _cholmod.Pattern(inputs.matrix(A).layout.checked()).cuts()[0]) is not None:
        agrees(linalg.cholesky(A, cuts), A)
    else:  # a hub with few neighbours is a point like any other, and makes odd cycles
        assert hubs and A.shape[0] <= 18


@pytest.mark.parametrize("ordering", ["auto", "amd", "nesdis"])
def test_indices_of_64_bits_give_the_same_factor(ordering, monkeypatch):
    A = lattice(20, 15) @ lattice(20, 15)
    narrow = linalg.cholesky(A, ordering)
    monkeypatch.setattr(_cholmod, "MOST_NARROW", 0)
    wide = linalg.cholesky(A, ordering)
    assert wide._assembly._sources.dtype == np.int64
    assert_array_equal(wide.permutation, narrow.permutation)
    assert_array_equal(wide.inverse_values(), narrow.inverse_values())
    close(wide.inverse_trace(A), 300)
