"""An iteration beside the baseline's, for pytest-benchmark: `pytest bench/test_iteration.py`."""

import pytest

from bench.baseline import baseline_iteration
from bench.common import LATTICES, one_thread
from bench.searching import Search

pytestmark = pytest.mark.parametrize("lattice", ["100²", "401²"])


@pytest.fixture(autouse=True)
def _grouped_on_one_thread(benchmark, lattice):
    benchmark.group = lattice
    with one_thread():
        yield


def test_baseline(benchmark, lattice):
    assert benchmark(baseline_iteration(LATTICES[lattice])) >= 0


@pytest.mark.parametrize("method", ["gmia", "sgmia", "rgmia", "gmia-update"])
def test_iteration(benchmark, lattice, method):
    """Compare the means, which include the refactoring. Here the simulator's time counts too."""
    search, rounds = Search(LATTICES[lattice], method), 20 if method == "gmia" else 1000
    benchmark.pedantic(search.iterate, (1,), rounds=rounds)
    assert search.optimizer.result().nit == rounds + 1
