"""Small simulators, and ways to drive and compare searches."""

import numpy as np

from gmrf.study import methods

METHODS = [name for name in methods.NAMES if name not in ("auto", "select")]
# The other engines simulate the same points as "gmia-spectral", so they have no rules of their own.
RULES = [name for name in METHODS if name not in ("gmia", "sgmia", "sgmia-dense", "gmia-update")]
BOX = [(1, 12), (1, 9)]


def bowl_mean(x):
    return 0.3 * (x[0] - 4) ** 2 + 0.5 * abs(x[1] - 6)


def bowl(x, rng):
    return bowl_mean(x) + rng.normal()


def bowls(x, n, rng):
    return bowl_mean(x) + rng.normal(size=n)


def step(optimizer, simulate=bowls):
    for request in optimizer.ask():
        optimizer.tell(request.x, simulate(request.x, request.replications, request.rng))


def finish(optimizer, simulate=bowls):
    while not optimizer.done:
        step(optimizer, simulate)
    return optimizer.result()


def assert_same_history(one, other):
    assert one.history.keys() == other.history.keys()
    for column in one.history.keys() - {"seconds", "gap"}:
        np.testing.assert_array_equal(one.history[column], other.history[column], err_msg=column)
    np.testing.assert_allclose(one.history["gap"], other.history["gap"], rtol=1e-6, atol=1e-12)
    np.testing.assert_array_equal(one.x, other.x)
    assert (one.nit, one.nfev, one.status) == (other.nit, other.nfev, other.status)
