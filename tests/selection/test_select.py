"""`method="select"`, through each door."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gmrf
from tests.searching import assert_same_history

PLANS = {"plan": gmrf.Choice(["today", "lean", "rich", "odd"])}
COSTS = {"today": 10.0, "lean": 8.0, "rich": 12.0, "odd": 8.3}
SELECT = {"method": "select", "delta": 0.5, "rng": 1}


def cost(x, rng):
    return COSTS[x["plan"]] + rng.normal()


def costs(x, n, rng):
    return COSTS[x["plan"]] + rng.normal(size=n)


def staffed(x, rng):
    return {"cost": 10.0 * x[0], "wait": 7 - x[0] + rng.normal()}


def outputs_at(result, plan):
    table = result.data.table()
    return table["y"][table["plan"] == plan]


def test_the_figures_are_those_of_the_samples():
    result = gmrf.minimize(cost, PLANS, guess={"plan": "rich"}, **SELECT)
    rivals, own = result.rivals, outputs_at(result, "lean")
    assert result.success
    assert list(rivals["plan"]) == ["lean", "rich", "odd", "today"]
    assert (result.fun, result.stderr) == pytest.approx(
        (own.mean(), own.std(ddof=1) / len(own) ** 0.5)
    )
    assert list(rivals["replications"]) == [
        len(outputs_at(result, plan)) for plan in rivals["plan"]
    ]
    assert rivals["replications"][1] < rivals["replications"][2]
    truth = np.array([COSTS[plan] for plan in rivals["plan"]]) - 8
    assert np.all((rivals["low"] <= truth) & (truth <= rivals["high"]))
    assert 0 < result.gap_bound <= 0.5
    copy = pickle.loads(pickle.dumps(result))
    assert copy.predict([{"plan": "lean"}]) == pytest.approx((result.fun, result.stderr))


def test_maximising_mirrors_minimising_in_any_unit():
    least = gmrf.minimize(cost, PLANS, **SELECT)
    for unit in (1e-200, 1e200):
        options = SELECT | {"delta": 0.5 * unit}
        most = gmrf.maximize(lambda x, rng, unit=unit: -unit * cost(x, rng), PLANS, **options)
        assert (most.x, most.nfev) == (least.x, least.nfev)
        np.testing.assert_allclose(most.rivals["low"] / unit, -least.rivals["high"])


def test_delta_may_be_a_share_of_the_answer():
    result = gmrf.minimize(cost, PLANS, **SELECT | {"delta": "2%"})
    assert result.success
    assert 0.01 * result.fun < result.gap_bound <= 0.02 * result.fun
    endless = SELECT | {"delta": "2%", "vectorized": True}
    result = gmrf.minimize(lambda x, n, rng: rng.normal(size=n), [(0, 1)], **endless)
    assert "cannot be told from 0" in result.message


@pytest.mark.parametrize("vectorized", [False, True])
def test_common_numbers_pair_the_replications(vectorized):
    simulate = costs if vectorized else cost
    result = gmrf.minimize(simulate, PLANS, crn=True, vectorized=vectorized, **SELECT)
    assert (result.x, result.nfev, result.gap_bound) == ({"plan": "lean"}, 40, 0)
    assert result.rivals["low"] == pytest.approx([0, 0.3, 2, 4])


@pytest.mark.parametrize("crn", [False, True])
def test_workers_resumes_and_ask_and_tell_change_nothing(tmp_path, crn):
    def simulate(x, rng):
        return COSTS[x["plan"]] + rng.normal(size=4)[len(x["plan"]) - 2]

    options = SELECT | {"crn": crn, "delta": 0.2}
    unbroken = gmrf.minimize(simulate, PLANS, **options)
    with ThreadPoolExecutor(2) as executor:
        assert_same_history(gmrf.minimize(simulate, PLANS, executor=executor, **options), unbroken)
    path = tmp_path / "study.db"
    assert (
        gmrf.minimize(simulate, PLANS, checkpoint=path, max_replications=47, **options).nfev == 47
    )
    with gmrf.Optimizer(PLANS, checkpoint=path, **options) as optimizer:
        while requests := optimizer.ask():
            for request in reversed(requests):
                optimizer.tell(request.x, [simulate(request.x, rng) for rng in request.streams])
    assert_same_history(optimizer.result(), unbroken)
    again = gmrf.minimize(simulate, PLANS, initial_points=unbroken.data, **options)
    assert (again.x, again.nfev, again.gap_bound) == (unbroken.x, unbroken.nfev, unbroken.gap_bound)


def test_a_budget_leaves_a_bound_and_the_settings_in_contention():
    result = gmrf.minimize(cost, PLANS, max_replications=90, **SELECT | {"delta": 0.01})
    assert (result.nfev, result.success) == (90, False)
    assert 0.01 < result.gap_bound < 2
    assert set(result.rivals["plan"]) == {"lean", "odd"}
    assert "Still in contention" in result.message


def test_a_mean_on_its_limit_is_listed_and_not_pursued_for_ever():
    options = {"objective": "cost", "limits": {"wait": (None, 3)}}
    result = gmrf.minimize(staffed, [(1, 8)], **options, **SELECT)
    assert (list(result.x), result.success) == ([5], True)
    assert result.feasibility >= 0.9
    assert "left out since they break a limit, or at best meet it" in result.message
    rows = dict(zip(result.rivals["x0"], result.rivals["replications"], strict=True))
    assert rows[4] > 1000 > 100 > rows[5]
    assert result.predict([[4]], "wait")[0] == pytest.approx(3, abs=0.05)


def test_limits_that_nothing_meets_end_the_selection():
    result = gmrf.minimize(
        staffed, [(1, 8)], objective="cost", limits={"wait": (9, None)}, **SELECT
    )
    assert (list(result.x), result.success, result.status) == ([1], False, 4)
    assert "loosen the limits" in result.message


def test_an_event_not_yet_seen_is_not_taken_for_impossible():
    rates = [0.0, 0.06]
    options = SELECT | {"delta": 0.02, "vectorized": True}
    for options["rng"] in range(10):
        result = gmrf.maximize(lambda x, n, rng: rng.random(n) < rates[x[0]], [(0, 1)], **options)
        assert list(result.x) == [1]


def test_an_output_that_is_always_zero_meets_a_limit_of_zero():
    def simulate(x, rng):
        return {"cost": cost(x, rng), "lost": 0}

    result = gmrf.minimize(simulate, PLANS, objective="cost", limits={"lost": (None, 0)}, **SELECT)
    assert result.success
    assert f"rests on {result.rivals['replications'][0]} replications" in result.message


def test_failures_are_named():
    def simulate(x, rng):
        return np.nan if x["plan"] == "today" or rng.random() < 0.2 else cost(x, rng)

    result = gmrf.minimize(simulate, PLANS, on_error="skip", **SELECT)
    assert result.success
    assert "keep failing: (plan='today')" in result.message
    failed = np.isnan(outputs_at(result, result.x["plan"]))
    assert f"{failed.sum()} of {len(failed)} replications failed" in result.message


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match=r"10,000 at most, not 10,201.*candidates"):
        gmrf.Optimizer([(0, 100)] * 2, **SELECT)
    with pytest.raises(ValueError, match="each of the 4 settings"):
        gmrf.Optimizer(PLANS, max_replications=3, **SELECT)
    with pytest.raises(ValueError, match="tell the output of each replication"):
        gmrf.Optimizer(PLANS, **SELECT).tell_summary({"plan": "odd"}, 8.0, 0.1, 100)


def test_a_short_sample_without_the_long_waits_does_not_meet_a_limit():
    optimizer = gmrf.Optimizer([(0, 0)], objective="cost", limits={"wait": (None, 1.6)}, **SELECT)
    waits = np.exp(np.linspace(-1, 0.5, 10))  # the lower two thirds of waits whose mean is 1.65
    optimizer.tell(optimizer.ask()[0].x, {"cost": 5.0, "wait": waits})
    assert not optimizer.done


def test_under_common_numbers_data_on_no_common_stream_are_left_aside():
    earlier = gmrf.Design([["odd"]], [[0.0, 1.0]])
    optimizer = gmrf.Optimizer(PLANS, crn=True, initial_points=earlier, **SELECT)
    assert np.isnan(optimizer.result().fun)
    assert [request.replications for request in optimizer.ask()] == [10] * 4


def test_a_long_selection_under_limits_goes_on_while_it_has_no_bound():
    def simulate(x, n, rng):
        return {"cost": rng.normal(x[0], 0.1, n), "wait": rng.normal(3, 0.1, n)}

    options = {"objective": "cost", "limits": {"wait": (None, 9)}, "replications": 9}
    result = gmrf.minimize(simulate, [(1, 600)], vectorized=True, **options, **SELECT)
    assert (list(result.x), result.success) == ([1], True)


def test_a_ratio_that_has_stayed_at_zero_is_allowed_steps_as_large_as_the_others():
    def simulate(x, rng):
        arrived = 1 + rng.poisson(1)
        return {"arrived": arrived, "lost": rng.binomial(arrived, 0.5 * (x[0] > 1))}

    options = {"formulas": {"share": "lost / arrived"}, "objective": "share", "replications": 20}
    result = gmrf.minimize(simulate, [(1, 20)], max_replications=400, **options, **SELECT)
    assert result.fun == 0
    assert result.stderr > 0.5 / 20
