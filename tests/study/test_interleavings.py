"""Whatever the order of asking, telling, pickling and resuming, the posterior is the dense one."""

import collections
import copy
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmrf
from tests import dense

SHAPE = (5, 4)
PRIOR = gmrf.Prior(1.0, 0.5, (0.3, 0.15))
ACTIONS = st.sampled_from(["ask", "answer", "answer", "round", "tell", "pickle", "resume", "look"])
SEQUENCES = st.lists(st.tuples(ACTIONS, st.integers(0, 19)), min_size=8, max_size=30)


class Trio:
    """One search three times: resumed from its file, pickled, and left alone."""

    def __init__(self, path, **options):
        self._options = {"max_iterations": 999, "initial_points": 3, "rng": 1, **options}
        self._path, self._rng = path, np.random.default_rng(0)
        self.told = collections.defaultdict(list)
        self.saved, self.twin, self.plain = self._new(checkpoint=path), self._new(), self._new()
        self.tell([2, 2], 3)

    def _new(self, **options):
        return gmrf.Optimizer([(0, side - 1) for side in SHAPE], **self._options, **options)

    def tell(self, x, count):
        outputs = np.sum(x) / 3 + self._rng.normal() + np.linspace(-1, 1, count)  # never alike
        self.told[tuple(x)] += list(outputs)
        for each in (self.saved, self.twin, self.plain):
            each.tell(x, outputs)

    def outstanding(self):
        first, *others = (
            [(request.x.tolist(), request.replications) for request in each.ask()]
            for each in (self.saved, self.twin, self.plain)
        )
        assert others == [first, first]
        return first

    def act(self, action, number):
        if action == "ask":
            self.outstanding()
        elif action == "round":
            for x, count in self.outstanding():
                self.tell(x, count)
        elif action == "answer":
            requests = self.outstanding()
            x, count = requests[number % len(requests)]
            self.tell(x, max(2, count - number % 4))
        elif action == "tell":
            self.tell(list(divmod(number, 4)), 2 + number % 3)
        elif action == "pickle":
            self.twin = pickle.loads(pickle.dumps(self.twin))
        elif action == "resume":
            self.saved.close()
            self.saved = self._new(checkpoint=self._path)


def interleave(actions, look, **options):
    """Take the actions, calling `look` where they say so and at the end."""
    with tempfile.TemporaryDirectory() as folder:
        trio = Trio(Path(folder, "study.db"), **options)
        for action, number in [*actions, ("look", 0)]:
            look(trio) if action == "look" else trio.act(action, number)
        assert trio.saved.result().nfev == sum(map(len, trio.told.values()))
        trio.saved.close()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "gmia"},
        {"method": "sgmia", "period": 4},
        {"method": "sgmia-dense", "q": 2},
        {"method": "gmia-update", "maximize": True},
        {"method": "gmia-spectral"},
        {"method": "rgmia", "period": 3, "search_set_size": 5},
    ],
    ids=lambda options: options["method"],
)
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(SEQUENCES)
def test_any_interleaving_keeps_the_posterior_right(options, actions):
    def look(trio):
        mean, covariance = dense.posterior(PRIOR, SHAPE, trio.told)
        for posterior in (trio.saved.posterior(), trio.twin.posterior()):
            column = covariance[np.ravel_multi_index(posterior.best, SHAPE)]
            np.testing.assert_allclose(posterior.mean.ravel(), mean, atol=1e-9)
            np.testing.assert_allclose(posterior.variance.ravel(), np.diag(covariance), atol=1e-9)
            np.testing.assert_allclose(posterior.covariance.ravel(), column, atol=1e-9)

    interleave(actions, look, prior=PRIOR, **options)


@pytest.mark.parametrize("method", ["two-scale", "multiresolution", "pgmia", "dasso"])
@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(SEQUENCES)
def test_a_search_that_fits_as_it_goes_is_not_changed_by_any_interleaving(method, actions):
    def look(trio):
        results = [each.result() for each in (trio.saved, trio.twin, copy.deepcopy(trio.plain))]
        for result in results[:2]:
            assert result.x.tolist() == results[2].x.tolist()
            assert result.fun == pytest.approx(results[2].fun, abs=1e-8)
            assert result.stderr == pytest.approx(results[2].stderr, abs=1e-8)

    interleave(actions, look, method=method)
