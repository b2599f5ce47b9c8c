"""Inputs that mislead a Gaussian model or could stall it, through the public interface."""

import tracemalloc

import numpy as np
import pytest

import gmrf
from gmrf.study import state
from tests.searching import BOX, RULES, bowl, bowl_mean

WINS = {0: 4, 3: 5, 6: 6, 9: 9, 11: 9, 13: 9, 14: 9, 16: 9, 18: 7, 20: 5}  # of ten
LATTICES = {
    "a million steps": [(0, 1, 1e-6)],
    "seven axes": [(0, 10)] * 7,
    "two vast axes": [(0, 10**15)] * 2,
    "sixty axes": [(0, 9)] * 60,
}
every_lattice = pytest.mark.parametrize("bounds", LATTICES.values(), ids=LATTICES)


def chance(x):
    return 0.9 - abs(x[0] - 12) / 25


@pytest.mark.parametrize("seed", [33, 34, 35])
def test_wins_and_losses_give_the_peak_and_its_own_chance(seed):
    result = gmrf.maximize(
        lambda x, g: g.random() < chance(x), [(0, 20)], max_replications=2500, rng=seed
    )
    assert abs(result.x[0] - 12) <= 1
    assert abs(result.fun - chance(result.x)) < 4 * result.stderr < 0.15


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x, rng: rng.poisson(0.3 + abs(x[0] - 12) / 4),
        lambda x, rng: round(rng.normal(0.3 + abs(x[0] - 12) / 4, 0.6)),
    ],
    ids=["counts", "rounded"],
)
def test_other_outputs_that_tie_all_the_time(simulate):
    result = gmrf.minimize(simulate, [(0, 20)], max_replications=1000, rng=0)
    assert abs(result.x[0] - 12) <= 1
    assert abs(result.fun - 0.3 - abs(result.x[0] - 12) / 4) < 4 * result.stderr < 0.4


def told_one_at_a_time(method, order, win=1.0, loss=0.0):
    optimizer = gmrf.Optimizer(
        [(0, 20)], method=method, maximize=True, initial_points=0, max_iterations=0, rng=0
    )
    rng = np.random.default_rng(order)
    for x, wins in WINS.items():
        for output in rng.permutation([win] * wins + [loss] * (10 - wins)):
            optimizer.tell([x], output)
    return optimizer


@pytest.mark.parametrize("method", RULES)
def test_means_that_tie_do_not_make_penalties_of_the_rest(method):
    optimizers = [told_one_at_a_time(method, order) for order in range(12)]
    results = [optimizer.result() for optimizer in optimizers]
    assert all(WINS[result.x[0]] == 9 and 0.05 < result.stderr < 0.2 for result in results)
    if method not in ("multiresolution", "pgmia", "dasso"):  # which have no posterior
        means = np.array([optimizer.posterior().mean[[0, 13]] for optimizer in optimizers])
        assert np.abs(means - [0.44, 0.88]).max() < 0.15
        assert np.ptp(means, axis=0).max() < 0.05


@pytest.mark.parametrize(("win", "loss"), [(0.3, 0.1), (1e6 + 0.1, 1e6), (0.0, -1e-9)])
def test_nor_do_they_in_other_units(win, loss):
    for order in range(6):
        mean = told_one_at_a_time("auto", order, win, loss).posterior().mean[[0, 13]]
        assert (mean - loss) / (win - loss) == pytest.approx([0.44, 0.88], abs=0.15)


@pytest.mark.parametrize(
    ("centre", "budget", "most"),
    [([3, 8, 5, 7], 100, 0.5), ([1, 10, 10, 1], 50, 1.0)],
    ids=["inside", "in a corner on half the budget"],
)
def test_a_small_budget_finds_the_bottom_of_a_bowl(centre, budget, most):
    def simulate(x, rng):
        return ((x - centre) ** 2).sum() + rng.normal()

    answers = [
        gmrf.minimize(simulate, [(1, 10)] * 4, max_replications=budget, rng=seed).x
        for seed in range(8)
    ]
    assert np.mean([((x - centre) ** 2).sum() for x in answers]) < most


class Work:
    """A constraint that allows every point and counts them: a clock that is the same anywhere."""

    def __init__(self, interrupt_at=None):
        self.points, self._interrupt_at = 0, interrupt_at

    def __call__(self, x):
        self.points += 1
        if self.points == self._interrupt_at:
            raise KeyboardInterrupt
        return True


def slope(bounds):
    highs = np.array([axis[1] for axis in bounds])
    return lambda x, rng: np.abs(x / highs - 0.3).sum() + rng.normal()


@every_lattice
def test_little_work_is_done_once_the_time_is_up(bounds, monkeypatch):
    work, limit = Work(), 8000
    monkeypatch.setattr(state, "perf_counter", lambda: float(work.points))
    options = {"max_seconds": limit, "delta": 0.05, "constraint": work, "rng": 0}
    result = gmrf.minimize(slope(bounds), bounds, **options)
    assert (result.status, result.success) == (3, False)
    assert result.nit > 0
    assert np.isfinite([result.fun, result.stderr]).all()
    assert limit <= work.points < limit + 5000


@every_lattice
def test_ctrl_c_in_the_middle_of_a_decision_gives_the_run_so_far(bounds):
    work, outputs = Work(interrupt_at=8000), []

    def simulate(x, rng):
        outputs.append(slope(bounds)(x, rng))
        return outputs[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        gmrf.minimize(simulate, bounds, delta=0.05, constraint=work, rng=0)
    result = caught.value.result
    assert (result.status, result.nfev) == (8, len(outputs))
    assert np.isfinite([result.fun, result.stderr]).all()
    assert work.points < 8000 + 5000


@every_lattice
def test_nothing_of_the_lattices_size_is_made(bounds):
    gmrf.minimize(bowl, BOX, max_replications=20, rng=0)  # so that imports are not counted
    tracemalloc.start()
    try:
        gmrf.minimize(slope(bounds), bounds, delta=0.05, max_iterations=5, rng=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8e6 + 5e4 * len(bounds)  # a number for each point of the smallest; candidates


@pytest.mark.filterwarnings("ignore:At each point every replication")
@pytest.mark.parametrize("bounds", [[(0, 29)] * 2, [(0, 10)] * 7], ids=["two axes", "seven"])
def test_without_noise_the_budget_goes_to_distinct_points(bounds):
    result = gmrf.minimize(lambda x, rng: bowl_mean(x), bounds, max_replications=200, rng=0)
    assert len(np.unique(result.history["x"], axis=0)) > 0.85 * result.nfev
    assert result.fun == bowl_mean(result.x) == 0


@pytest.mark.filterwarnings("ignore:At each point every replication")
def test_without_noise_a_small_lattice_is_not_simulated_over_and_over():
    result = gmrf.minimize(
        lambda x, rng: bowl_mean(x), [(2, 6), (4, 8)], max_replications=1000, rng=0
    )
    assert (result.x.tolist(), result.fun, result.success) == ([4, 6], 0, True)
    assert result.nfev <= 150


@pytest.mark.parametrize("options", [{}, {"replications": 5}, {"q": 4}], ids=str)
@pytest.mark.parametrize("seed", [lambda x: 42 + x[0], lambda x: 42], ids=["by point", "fixed"])
def test_a_simulator_that_seeds_itself_gets_one_warning_with_both_explanations(seed, options):
    def simulate(x, rng):
        return bowl(x, np.random.default_rng(seed(x)))

    with pytest.warns(RuntimeWarning, match="same output.*no noise.*seeds itself") as caught:
        result = gmrf.minimize(simulate, BOX, max_replications=100, rng=0, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert str(caught[0].message) in result.message


def test_rare_events_are_not_taken_for_a_simulator_without_noise():
    result = gmrf.minimize(lambda x, rng: rng.random() < 0.01, BOX, max_replications=100, rng=0)
    assert "same output" not in result.message
    assert result.nfev == 100


@pytest.mark.parametrize("budget", [{"max_replications": 80}, {"max_iterations": 30}], ids=str)
def test_a_budget_that_ends_with_the_gap_within_delta_says_that_it_is_unconfirmed(budget):
    within, beyond = (
        gmrf.minimize(bowl, [(1, 40), (1, 30)], delta=delta, rng=0, **budget)
        for delta in (20, 1e-4)
    )
    assert not within.success
    assert within.gap < 20
    assert "not yet verified" in within.message
    assert "not reached" not in within.message
    assert "delta was not reached" in beyond.message
