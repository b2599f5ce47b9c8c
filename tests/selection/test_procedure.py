"""The statistics against independent computations, and the benchmark against the product."""

import numpy as np
import pytest
from scipy import integrate, stats

import gmrf
from bench.selection import procedure
from bench.selection.cases import DELTA, Case, Outputs
from bench.selection.kn import kn
from gmrf.selection import intervals
from gmrf.selection.samples import Estimates, Samples


def estimates(count):
    return Estimates(np.array([float(count)]), np.zeros(1), *np.ones((3, 1)))


def test_differences_are_paired_as_far_as_both_rows_go_and_skip_failures():
    rows = [1e9 + np.random.default_rng(n).normal(size=n) for n in (7, 12, 20)]
    rows[1][3] = np.nan
    found = Samples(np.concatenate(rows), np.array([0, 7, 19]), np.array([7, 12, 20])).estimates(1)
    for row, count in ((0, 7), (2, 12)):
        differences = np.delete(rows[row][:count] - rows[1][:count], 3)
        expected = count - 1, differences.mean(), stats.sem(differences), stats.sem(differences)
        assert [each[row] for each in found[:4]] == pytest.approx(expected)


@pytest.mark.parametrize(("count", "risk"), [(10, 0.1), (40, 1e-3), (100, 0.01)])
def test_the_reach_is_where_the_one_sided_mixture_of_t_likelihood_ratios_is_large(count, risk):
    (t,) = reach = intervals.always(estimates(count), risk)

    def weighted(effect):
        ratio = stats.nct.pdf(t, count - 1, effect * count**0.5) / stats.t.pdf(t, count - 1)
        return ratio * stats.halfnorm.pdf(effect, scale=intervals.PRECISION**-0.5)

    mixture = integrate.quad(weighted, 0, 3 * t / count**0.5, epsrel=1e-5)[0]
    assert 1 / risk <= mixture <= 1 / risk + 1.01
    assert intervals.least_risk(estimates(count), reach) == pytest.approx(risk)


def test_the_risk_is_shared_among_the_settings_and_their_pairs():
    outputs = Outputs(Case(10, "equal", "normal", False, False), 0)
    contest = procedure.select(outputs, 0.9)
    lag = intervals.always(contest.behind, 0.1 / 9) - contest.behind.mean
    assert contest.gap_bound == pytest.approx(lag.max())
    assert intervals.joint_risk(10, 0.9) == pytest.approx(0.1 / 90)


@pytest.mark.parametrize("kind", ["lognormal", "0/1"])
def test_the_benchmark_takes_the_replications_that_minimize_does(kind):
    outputs, used = Outputs(Case(10, "random", kind, True, False), 0), np.zeros(10, dtype=int)

    def simulate(x, n, rng):
        end = used[x[0]] = used[x[0]] + n
        return outputs.upto(end)[x[0], end - n : end]

    result = gmrf.minimize(simulate, [(0, 9)], method="select", delta=DELTA, vectorized=True)
    contest = procedure.select(outputs, 0.9)
    assert (result.x[0], list(used)) == (contest.leader, list(contest.objective.count))


def test_it_is_right_as_often_as_it_says_where_that_is_hardest():
    tally = procedure.tally(Case(2, "slippage", "lognormal", True, True), 150, 0.9)
    assert min(tally.right, tally.covered) >= 0.9


@pytest.mark.parametrize("seed", range(3))
def test_kn_agrees_with_a_replication_at_a_time(seed):
    outputs = Outputs(Case(10, "steps", "normal", True, True), seed)
    y, alive, r, spent = outputs.upto(5000), set(range(10)), 9, 90
    variance = np.var(y[:, None, :10] - y[:, :10], axis=2, ddof=1)
    h2 = 9 * ((2 * 0.05 / 9) ** (-2 / 9) - 1)
    while len(alive) > 1:
        r += 1
        spent, mean = spent + len(alive), y[:, :r].mean(axis=1)
        slack = np.maximum(0, DELTA / (2 * r) * (h2 * variance / DELTA**2 - r))
        alive = {i for i in alive if all(mean[i] <= mean[j] + slack[i, j] for j in alive)}
    assert kn(outputs, DELTA, 0.05, 10) == (alive.pop(), spent)
