"""What a newcomer writes at the first try, on a hall where most days nobody gives up."""

import numpy as np
import pytest

import gmrf

BOUNDS = {"lanes": (1, 14), "searchers": (1, 14)}
FORMULAS = {"cost": "260 * lanes + 420 * searchers", "lost": "left / came"}


def share_lost(x):
    return min(0.5, 40 * np.exp(-1.5 * x["lanes"]) + 40 * np.exp(-1.5 * x["searchers"]))


def day(x, rng):
    came, crowding = rng.poisson(1000), rng.exponential()
    left = rng.poisson(came * share_lost(x) * crowding)
    return {"came": came, "left": left, "longest": crowding * 50 / x["lanes"]}


def solve(simulate=day, formulas=None, **options):
    options = {"objective": "cost", "limits": {"lost": (None, 0.01)}, "rng": 1} | options
    return gmrf.minimize(simulate, BOUNDS, formulas=FORMULAS | (formulas or {}), **options)


def test_a_ratio_is_never_said_to_be_negative():
    grid = [{"lanes": a, "searchers": b} for a in range(1, 15) for b in range(1, 15)]
    for seed in range(5):
        assert solve(max_replications=30, rng=seed).predict(grid, "lost")[0].min() >= 0


def test_repeats_where_nobody_waits_do_not_make_a_wait_look_exact():
    options = {"objective": "cost", "limits": {"wait": (None, 3)}, "initial_points": 0, "rng": 0}
    optimizer, rng = (
        gmrf.Optimizer([(1, 14)], **options, max_iterations=0),
        np.random.default_rng(0),
    )
    for x in [*range(1, 15), *range(11, 15)]:
        optimizer.tell([x], {"cost": x, "wait": rng.exponential(1e3 * np.exp(-1.5 * x))})
    [mean], [stderr] = optimizer.result().predict([[5]], "wait")
    assert abs(mean - 1e3 * np.exp(-7.5)) < 3 * stderr


@pytest.mark.parametrize("confirm", [None, 40])
def test_a_limit_from_zero_is_no_harder_to_meet_than_an_open_one(confirm):
    options = {"max_replications": 90, "confirm": confirm}
    options["formulas"] = {"bad": "mean(longest > 100)"}
    closed, opened = (solve(limits={"bad": (low, 0.2)}, **options) for low in (0, None))
    assert (closed.x, closed.feasibility) == (opened.x, opened.feasibility)
    assert closed.message == opened.message


def test_a_share_limited_up_to_one_is_searched_like_an_open_limit():
    options = {"formulas": {"stayed": "mean(1 - min(left / came, 1))"}, "max_replications": 40}
    closed, opened = (solve(limits={"stayed": (0.99, high)}, **options) for high in (1, None))
    assert np.array_equal(closed.history["x"], opened.history["x"])


def test_a_chance_without_mean_gets_a_warning():
    with pytest.warns(UserWarning, match=r"'bad' compares means.*put mean\(...\) round it"):
        solve(formulas={"bad": "longest > 25"}, limits={"bad": (None, 0.1)}, max_replications=40)


def test_a_percentage_as_the_limit_on_a_chance_is_pointed_out():
    options = {"formulas": {"bad": "mean(longest > 9)"}, "limits": {"bad": (None, 10)}}
    assert "10% is 0.1" in solve(max_replications=60, **options).message


def test_pricing_again_does_not_simulate_the_guess_again():
    guess = [{"lanes": 9, "searchers": 9}]
    first = solve(guess=guess, max_replications=30)
    again = solve(lambda x, rng: 1 / 0, guess=guess, initial_points=first.data, max_iterations=0)
    assert again.nfev == first.nfev


def test_a_budget_that_confirm_uses_up_says_what_would_do(tmp_path):
    first = solve(max_replications=60, confirm=30, checkpoint=tmp_path / "hall.db")
    assert "keeps back" not in first.message
    again = solve(max_replications=85, checkpoint=tmp_path / "hall.db")
    assert f"max_replications above {again.nfev + 30}" in again.message


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"formulas": {"cost": "900 if lanes > 2 else 0"}}, "multiply by a comparison"),
        ({"formulas": {"cost": "(lanes > 2) and (searchers > 2)"}}, "multiply by a comparison"),
        ({"formulas": {"cost": "1,200 * lanes"}}, "character 2: a comma .* 1200"),
        ({"limits": {"left / came": (None, 0.01)}}, "first give it a name"),
        ({"limits": {"longest (min)": (None, 9)}}, "did you mean 'longest'"),
    ],
)
def test_a_refusal_says_what_to_write(options, advice):
    with pytest.raises((ValueError, gmrf.SimulationError), match=advice):
        solve(max_replications=20, **options)
