"""Whatever the order of asking, telling, pickling and resuming, the posterior is the dense one."""

import collections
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
@given(st.lists(st.tuples(ACTIONS, st.integers(0, 19)), min_size=8, max_size=30))
def test_any_interleaving_keeps_the_posterior_right(options, actions):
    told, rng = collections.defaultdict(list), np.random.default_rng(0)
    options = {"prior": PRIOR, "max_iterations": 999, "initial_points": 3, "rng": 1, **options}

    def tell(x, count):
        outputs = np.sum(x) / 3 + rng.normal() + np.linspace(-1, 1, count)  # never nearly equal
        told[tuple(x)] += list(outputs)
        for each in (saved, twin):
            each.tell(x, outputs)

    def outstanding():
        mine, its = ([(r.x.tolist(), r.replications) for r in o.ask()] for o in (saved, twin))
        assert mine == its
        return mine

    def check():
        mean, covariance = dense.posterior(PRIOR, SHAPE, told)
        for posterior in (saved.posterior(), twin.posterior()):
            column = covariance[np.ravel_multi_index(posterior.best, SHAPE)]
            np.testing.assert_allclose(posterior.mean.ravel(), mean, atol=1e-9)
            np.testing.assert_allclose(posterior.variance.ravel(), np.diag(covariance), atol=1e-9)
            np.testing.assert_allclose(posterior.covariance.ravel(), column, atol=1e-9)

    with tempfile.TemporaryDirectory() as folder:
        bounds, path = [(0, 4), (0, 3)], Path(folder, "study.db")
        saved = gmrf.Optimizer(bounds, checkpoint=path, **options)
        twin = gmrf.Optimizer(bounds, **options)
        tell([2, 2], 3)
        for action, number in actions:
            if action == "ask":
                outstanding()
            elif action in ("answer", "round"):
                requests = outstanding()
                for x, count in (
                    requests if action == "round" else [requests[number % len(requests)]]
                ):
                    tell(x, max(2, count - number % 4 * (action == "answer")))
            elif action == "tell":
                tell(list(divmod(number, 4)), 2 + number % 3)
            elif action == "pickle":
                twin = pickle.loads(pickle.dumps(twin))
            elif action == "resume":
                saved.close()
                saved = gmrf.Optimizer(bounds, checkpoint=path, **options)
            else:
                check()
        check()
        assert saved.result().nfev == sum(map(len, told.values()))
        saved.close()
