"""Formulas in a study: what is simulated, kept and reported."""

import functools
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import gmrf
from gmrf.formulas.formulas import Formulas
from gmrf.formulas.samples import estimate
from gmrf.space.space import Space
from gmrf.study.optimizer import study_of

BOUNDS = {"nurses": (1, 8), "beds": (0, 12), "lab": gmrf.Choice(["own", "shared"])}
PRICES = "450 * nurses + 90 * beds + 700 * (lab == 'own')"
FORMULAS = {"cost": PRICES, "refused": "lost / arrived", "late": "mean(wait > 30)"}
QUESTION = {"formulas": FORMULAS, "objective": "cost", "limits": {"refused": (None, 0.1)}}
X = {"nurses": 3, "beds": 4, "lab": "own"}
Optimizer = functools.partial(gmrf.Optimizer, max_replications=1000)


def ward(x, rng):
    arrived = 20 + rng.poisson(30)
    lost = rng.binomial(arrived, 1 / (1 + x["nurses"] + x["beds"]))
    return {"arrived": arrived, "lost": lost, "wait": rng.exponential(60 / x["nurses"])}


def price(table):
    return 450 * table["nurses"] + 90 * table["beds"] + 700 * (table["lab"] == "own")


@pytest.fixture(scope="module")
def result():
    return gmrf.minimize(ward, BOUNDS, max_replications=60, rng=1, **QUESTION)


def test_formulas_are_reported_and_only_outputs_are_stored(result):
    data = result.data.table()
    assert list(data) == [*BOUNDS, "lost", "arrived", "wait"]
    assert (result.fun, result.stderr) == (pytest.approx(price(result.x)), 0)
    here = np.all([data[name] == value for name, value in result.x.items()], axis=0)
    assert result.outputs["late"][0] == pytest.approx(np.mean(data["wait"][here] > 30))
    table = result.table()
    np.testing.assert_allclose(table["cost"], price(table))
    np.testing.assert_allclose(table["refused"], table["lost"] / table["arrived"])
    assert pickle.loads(pickle.dumps(result)).predict([X])[0] == pytest.approx(price(X))


def test_any_formula_can_be_predicted(result):
    (late,), (stderr,) = result.predict([X], "late")
    assert abs(late - np.exp(-1.5)) < 3 * stderr
    options = QUESTION | {"limits": {"wait": (None, 20)}, "max_iterations": 0}
    again = gmrf.minimize(ward, BOUNDS, initial_points=result.data, **options)
    (refused,), (stderr,) = again.predict([X], "refused")
    assert abs(refused - 1 / 8) < 3 * stderr < 0.15


@pytest.mark.parametrize("options", [{"confirm": 100}, {"method": "select"}])
def test_without_a_model_a_ratio_is_that_of_the_samples_means(options):
    options |= {"formulas": FORMULAS, "objective": "refused", "max_replications": 120}
    bounds = {"nurses": (1, 2), "beds": (3, 4), "lab": gmrf.Choice(["own"])}
    found = gmrf.minimize(ward, bounds, rng=1, **options)
    data, count = found.data.table(), found.rivals["replications"][0]
    here = (data["nurses"] == found.x["nurses"]) & (data["beds"] == found.x["beds"])
    lost, arrived = data["lost"][here][-count:], data["arrived"][here][-count:]
    assert found.fun == pytest.approx(lost.sum() / arrived.sum())
    delta_method = np.std(lost - found.fun * arrived) / arrived.mean() / count**0.5
    assert found.stderr == pytest.approx(delta_method, rel=0.3)


def test_other_prices_need_no_simulation():
    result = gmrf.minimize(ward, BOUNDS, max_replications=90, replications=3, rng=1, **QUESTION)
    options = QUESTION | {"formulas": FORMULAS | {"cost": "nurses + 90 * beds"}}
    again = gmrf.minimize(
        lambda x, rng: 1 / 0, BOUNDS, initial_points=result.data, max_iterations=0, **options
    )
    assert again.data == result.data
    assert again.fun == pytest.approx(again.x["nurses"] + 90 * again.x["beds"])
    assert again.x["beds"] < result.x["beds"]


@pytest.mark.parametrize("crn", [False, True])
def test_a_resumed_search_is_the_same_and_other_formulas_are_refused(tmp_path, crn):
    options = {"rng": 2, "crn": crn, "checkpoint": tmp_path / "study.db"}
    whole = gmrf.minimize(ward, BOUNDS, max_iterations=8, rng=2, crn=crn, **QUESTION)
    gmrf.minimize(ward, BOUNDS, max_iterations=5, **options, **QUESTION)
    assert gmrf.minimize(ward, BOUNDS, max_iterations=8, **options).data == whole.data
    with pytest.raises(ValueError, match="differs in formulas"):
        gmrf.minimize(ward, BOUNDS, **options, **QUESTION | {"formulas": {"cost": "beds"}})


def test_a_stored_study_keeps_its_formulas(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "samples" / "checkpoint-3-formulas.db", tmp_path)
    found = gmrf.minimize(ward, BOUNDS, checkpoint=path, tradeoff={"refused": (0.05, 0.3)})
    assert (found.nfev, set(FORMULAS) - set(found.outputs)) == (20, set())
    assert found.front["cost"] == pytest.approx(price(found.front))


def test_only_a_guess_may_break_a_limit_on_an_exact_formula(result):
    guess = {"nurses": 8, "beds": 12, "lab": "own"}
    options = {"formulas": FORMULAS, "objective": "wait", "limits": {"cost": (None, 1800)}}
    fresh = gmrf.minimize(ward, BOUNDS, guess=guess, max_replications=50, rng=1, **options)
    assert {cost for cost in price(fresh.data.table()) if cost > 1800} == {price(guess)}
    assert fresh.outputs["cost"] == (price(fresh.x), 0)
    assert price(fresh.x) <= 1800
    with pytest.raises(ValueError, match="give it as a guess"):
        Optimizer(BOUNDS, initial_points=[guess], **options)
    with pytest.raises(ValueError, match="loosen the limits on exact formulas"):
        Optimizer(BOUNDS, **options | {"limits": {"cost": (None, 400)}})


def test_rounding_breaks_no_limit():
    options = {"formulas": {"c": "0.1 * x0"}, "objective": "y", "limits": {"c": (None, 0.3)}}
    found = gmrf.maximize(
        lambda x, rng: rng.normal(x[0], 0.1), [(0, 9)], max_replications=20, rng=0, **options
    )
    assert (found.x[0], found.feasibility) == (3, 1)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("name", ["refused", "late"])
def test_an_unknown_name_costs_one_replication_which_is_kept(tmp_path, name, saved):
    options = {"max_replications": 20, "rng": 1, "checkpoint": tmp_path / "a" if saved else None}
    wrong = QUESTION | {"formulas": FORMULAS | {name: "lost / arived"}}
    calls = []

    def counted(x, rng):
        calls.append(x)
        return ward(x, rng)

    with pytest.raises(gmrf.SimulationError, match=r"character 8.*mean 'arrived'") as caught:
        gmrf.minimize(counted, BOUNDS, on_error="skip", **options, **wrong)
    assert len(calls) == 1
    data = None if saved else caught.value.result.data
    found = gmrf.minimize(counted, BOUNDS, initial_points=data, **options, **QUESTION)
    assert (len(calls), found.nfev, found.nfail) == (20, 20, 0)


def test_a_name_with_two_meanings_is_refused():
    optimizer = Optimizer(BOUNDS, **QUESTION)
    with pytest.raises(ValueError, match="'beds' is both a variable and an output"):
        optimizer.tell(X, {"lost": 1, "arrived": 5, "wait": 2, "beds": 3})
    with pytest.raises(ValueError, match="'beds' is both a variable and a formula"):
        Optimizer(BOUNDS, formulas={"beds": "1"}, objective="y")


def test_a_formula_hides_an_output_and_warns_if_they_disagree():
    optimizer, row = Optimizer(BOUNDS, **QUESTION), {"lost": 1, "arrived": 5, "wait": 2}
    optimizer.tell(X, row | {"cost": price(X), "refused": 0.2})
    with pytest.warns(UserWarning, match="'cost'.*disagree.* 2410, and the output is 7"):
        optimizer.tell(X, row | {"cost": 7})
    found = optimizer.result()
    assert (found.fun, found.data.outputs["cost"][0].tolist()) == (2410, [2410, 7])


def test_a_division_by_zero_is_reported_and_loses_nothing():
    options = {"formulas": {"each": "y / x0"}, "objective": "each", "guess": [[0]]}
    with pytest.warns(UserWarning, match=r"division by zero.*x = \[0\]"):
        found = gmrf.minimize(
            lambda x, rng: rng.normal(9 + x[0] ** 2),
            [(0, 9)],
            max_replications=40,
            rng=0,
            **options,
        )
    assert found.x[0] in (2, 3, 4)
    assert "division by zero" in found.message
    assert np.isfinite(found.data.table()["y"]).sum() == 40


def test_a_formula_that_never_has_a_value_is_named():
    options = {"formulas": {"f": "1 / y"}, "objective": "f", "max_replications": 5}
    with (
        pytest.warns(UserWarning, match="no value"),
        pytest.raises(gmrf.SimulationError, match="'f' had no value"),
    ):
        gmrf.minimize(lambda x, rng: 0.0, [(0, 9)], **options)


def test_an_sd_of_single_replications_is_said_to_be_unknown():
    data = gmrf.Design([[0], [3], [6]], [[1.0], [4.0], [2.0]])
    options = {"formulas": {"f": "y + sd(y)"}, "objective": "f", "max_iterations": 0}
    with pytest.warns(UserWarning, match="sd in a formula is unknown"):
        Optimizer([(0, 9)], initial_points=data, **options).result()


@pytest.mark.parametrize("count", [4, 15])
def test_small_samples_intervals_cover(count):
    formulas = Formulas([("sd", "sd(y)"), ("chance", "mean(y > 6)")], Space.from_bounds([(0, 1)]))
    samples = np.random.default_rng(0).gamma(3, size=(200, count))
    for name, truth in (("sd", 3**0.5), ("chance", 25 * np.exp(-6))):
        found = [
            estimate(formulas[name], np.zeros((1, 1)), [{"y": y} for y in ys]) for ys in samples
        ]
        assert np.mean([abs(mean - truth) <= 2 * stderr for mean, stderr in found]) >= 0.88


@pytest.mark.parametrize("size", [1, 7, 400])
def test_pseudo_values_give_the_formula_of_the_means_and_the_delta_methods_error(size):
    rng = np.random.default_rng(0)
    b = rng.gamma(9, size=400)
    a = 2 * b + rng.normal(size=400)
    formulas = {"ratio": "a / b", "spread": "sd(1e9 + a)"}
    optimizer = Optimizer([(0, 1)], formulas=formulas, objective="ratio", limits={"spread": (0, 9)})
    for start in range(0, 400, size):
        optimizer.tell([0], {"a": a[start : start + size], "b": b[start : start + size]})
    ratio, study = a.mean() / b.mean(), study_of(optimizer)
    expected = {
        "ratio": (ratio, np.std(a - ratio * b) / b.mean() / 20),
        "spread": (a.std(ddof=1), np.std((a - a.mean()) ** 2) / (2 * a.std()) / 20),
    }
    for name, seen in zip(
        expected, (study.ledger.observations, *study.ledger.limited), strict=True
    ):
        for mean, stderr in (seen.mean[0], seen.squares[0] ** 0.5 / 400), study.samples((0,))[name]:
            assert mean == pytest.approx(expected[name][0])
            assert stderr == pytest.approx(expected[name][1], rel=0.05)


def test_a_summary_gives_a_ratio_its_largest_error_and_no_chance():
    means, errors = {"lost": 2, "arrived": 50, "wait": 9}, {"lost": 0.1, "arrived": 1, "wait": 1}
    optimizer = Optimizer(BOUNDS, **QUESTION)
    optimizer.tell_summary(X, means, errors, 30)
    found = study_of(optimizer).samples((2, 4, 0))
    assert found["refused"] == pytest.approx((0.04, 0.1 / 50 + 2 / 50**2), rel=0.01)
    assert np.isnan(found["late"]).all()
    with pytest.raises(ValueError, match="'late' has a mean"):
        Optimizer(BOUNDS, formulas=FORMULAS, objective="late").tell_summary(X, means, errors, 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulas": ["a"]}, "a dict from a name to text"),
        ({"formulas": {"cost": len}}, "must be text"),
        ({"objective": None}, "give objective too"),
        ({"tradeoff": {"late": (0, 1)}}, "'late' has none"),
        ({"tradeoff": {"refused": (0.2, 0.1)}}, "low end first"),
        ({"tradeoff": {"refused": (None, 1)}}, "a range for its limit"),
        ({"tradeoff": {"refused": (0, 1), "late": (0, 1)}}, "a study for each"),
        ({"tradeoff": {"refused": (0, 1)}, "limits": {"refused": (0, 1)}}, "has two"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer(BOUNDS, **QUESTION | options)


def test_a_denominator_that_is_zero_by_chance_bars_no_region():
    def quiet(x, rng):
        arrived = rng.poisson(1)
        return {"arrived": arrived, "lost": rng.binomial(arrived, 0.8 ** x["beds"])}

    options = {"formulas": {"cost": "beds", "share": "lost / arrived"}, "objective": "cost"}
    options |= {"limits": {"share": (None, 0.2)}, "max_replications": 80, "rng": 1}
    with pytest.warns(UserWarning, match="division by zero"):
        result = gmrf.minimize(quiet, {"beds": (1, 14)}, **options)
    assert result.history["failures"][:6].sum() == 4  # of the design's six settings
    assert result.x["beds"] >= 7
