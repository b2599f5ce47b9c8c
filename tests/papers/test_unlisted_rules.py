"""What the four searches that need not list their lattice all promise."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gmrf
from gmrf.study.optimizer import study_of

every_method = pytest.mark.parametrize("method", ["two-scale", "multiresolution", "pgmia", "dasso"])
BOX = [(0, 12)] * 7
TARGET = np.array([3, 9, 1, 7, 10, 4, 6])


def bowl(x, n, rng):
    return ((x - TARGET[: len(x)]) ** 2).sum() + rng.normal(size=n)


def run(simulate, method, bounds=BOX, iterations=12, **options):
    options = {"max_iterations": iterations, "initial_points": 10, "rng": 1} | options
    return gmrf.minimize(simulate, bounds, method=method, vectorized=True, **options)


def assert_same_search(one, other):
    for column in ("x", "replications", "best"):
        np.testing.assert_array_equal(one.history[column], other.history[column])


@pytest.mark.parametrize("method", ["multiresolution", "pgmia", "dasso"])
def test_there_is_no_gap_so_delta_alone_is_refused(method):
    huge = [(0, 9)] * 30
    with pytest.raises(ValueError, match=r"no estimate of the gap.*max_replications"):
        gmrf.Optimizer(huge, method=method, delta=0.1)
    optimizer = gmrf.Optimizer(huge, method=method, delta=0.1, max_iterations=1, initial_points=4)
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request.x, [request.x.sum()] * request.replications)
    assert math.isnan(optimizer.result().gap)
    assert not optimizer.result().success
    with pytest.raises(ValueError, match="does not list"):
        optimizer.posterior()


@every_method
@pytest.mark.parametrize(
    "bounds", [[(4, 4)], [(0, 1), (0, 1)], [(0, 5)], [(2, 2), (8, 9), (1, 1)], [(1, 1)] * 3]
)
def test_tiny_boxes_give_their_optimum(method, bounds):
    result = run(lambda x, n, rng: 10 * bowl(x, n, rng), method, bounds, replications=200)
    low, high = np.array(bounds).T
    assert result.x.tolist() == np.clip(TARGET[: len(bounds)], low, high).tolist()


@every_method
@pytest.mark.filterwarnings("ignore:At each point every replication")
def test_axes_of_a_trillion_points_and_of_two(method):
    bounds = [(0, 10**12), (0, 1), (-(10**9), 10**9)]
    result = run(lambda x, n, rng: np.full(n, abs(x[0] / 1e12 - 0.3)), method, bounds, 30)
    assert result.fun < 0.03


@every_method
def test_a_hundred_fixed_axes_beside_one_that_varies(method):
    bounds = [(0, 5)] + [(2, 2)] * 100
    assert (
        run(lambda x, n, rng: 50 * bowl(x[:1], n, rng), method, bounds, replications=200).x[0] == 3
    )


@pytest.mark.filterwarnings("error")
def test_outputs_that_span_twelve_orders_of_magnitude_above_their_noise():
    result = run(lambda x, n, rng: bowl(x[:1], n, rng), "two-scale", [(0, 10**6)] * 2, 150)
    assert result.x[0] < 100


@every_method
@pytest.mark.parametrize("outputs", ["constant", "rare", "single", "penalty"])
def test_awkward_outputs(method, outputs):
    simulate = {
        "constant": lambda x, n, rng: np.full(n, 7.0),
        "rare": lambda x, n, rng: (rng.random(n) < 0.02).astype(float),
        "single": bowl,
        "penalty": lambda x, n, rng: bowl(x, n, rng) + 1e30 * (x[0] > 7),
    }[outputs]
    result = run(simulate, method, replications=1 if outputs == "single" else None)
    assert result.nit == 12
    assert abs(result.fun) < 300
    assert 0 < result.stderr < 100


@every_method
def test_units_and_sign_change_no_decision(method):
    plain = run(bowl, method)
    for scale, shift in [(1e-9, 0), (1e9, 0), (1, 1e9)]:
        moved = run(lambda *given, a=scale, b=shift: a * bowl(*given) + b, method)
        assert_same_search(plain, moved)
        assert (moved.fun - shift) / scale == pytest.approx(plain.fun, abs=1e-4)
        assert moved.stderr / scale == pytest.approx(plain.stderr, rel=1e-4)


@every_method
def test_a_copy_that_is_told_in_another_order_asks_the_same(method):
    def fails_on_one_side(request):
        return None if request.x[1] < 3 else bowl(request.x, request.replications, request.rng)

    def advance(optimizer, order):
        for request in optimizer.ask()[::order]:
            if (outputs := fails_on_one_side(request)) is None:
                optimizer.tell_failure(request.x)
            else:
                optimizer.tell(request.x, outputs)

    options = {"max_iterations": 10, "q": 3, "rng": 2, "initial_points": 12}
    kept, copied = (gmrf.Optimizer(BOX, method=method, **options) for _ in range(2))
    while not kept.done:
        advance(kept, 1)
        advance(copied, -1)
        copied.result()
        copied = pickle.loads(pickle.dumps(copied))
        study_of(copied).memory = json.loads(json.dumps(study_of(copied).memory))
    assert_same_search(kept.result(), copied.result())


@every_method
def test_an_iteration_has_q_candidates_and_the_replications_asked_for(method):
    history = run(bowl, method, q=4, replications=(5, 3), iterations=6).history
    seen = set()
    columns = history["iteration"], history["x"].tolist(), history["replications"]
    for _, x, replications in zip(*columns, strict=True):
        assert replications == (3 if tuple(x) in seen else 5)
        seen.add(tuple(x))
    assert set(np.bincount(history["iteration"])[1:]) <= {4, 5}


@every_method
@pytest.mark.parametrize("linear", [True, False])
def test_the_search_moves_along_an_equality(method, linear):
    total = TARGET.sum()
    constraint = LinearConstraint(np.ones(7), total, total) if linear else lambda x: sum(x) == total

    def cheap(x):
        assert sum(x) == total
        return float(x[0])

    result = run(bowl, method, iterations=40, constraint=constraint, low_fidelity=[cheap])
    history = result.history
    assert (history["x"].sum(axis=1) == total).all()
    assert result.fun < 0.6 * history["mean"][history["iteration"] == 0].min()


@every_method
def test_the_search_leaves_a_region_that_fails(method):
    def breaks(x, n, rng):
        if x[4] > 7:  # the optimum is in here
            raise RuntimeError
        return bowl(x, n, rng)

    result = run(breaks, method, iterations=90, on_error="skip")
    assert result.x[4] <= 7
    assert (result.history["failures"][-60:] > 0).mean() < 0.3


def test_auto_takes_any_box_with_a_budget_alone():
    result = gmrf.minimize(lambda x, rng: x.sum(), [(0, 9)] * 300, max_replications=30, rng=1)
    assert (result.method, result.nfev) == ("two-scale", 30)


@pytest.mark.parametrize("deltas", [(None, 1e-9), (1e-9, None)])
def test_a_checkpoint_goes_on_with_another_delta(tmp_path, deltas):
    options = {"bounds": BOX[:2], "checkpoint": tmp_path / "study.db"}
    first = run(bowl, "two-scale", iterations=5, delta=deltas[0], **options)
    second = run(bowl, "two-scale", iterations=10, delta=deltas[1], **options)
    assert min(first.gap, second.gap) > 0
    np.testing.assert_array_equal(
        second.history["x"][: len(first.history["x"])], first.history["x"]
    )
    assert second.nit == 10
