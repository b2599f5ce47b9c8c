"""The default search's models of formulas, and its trade-offs."""

import numpy as np
import pytest

import gmrf
from gmrf.gp.process_model import ProcessModel
from gmrf.search.formulas.composed import ComposedModel
from gmrf.study.optimizer import study_of

GRID = np.random.default_rng(0).integers(21, size=(70, 3))


def told(simulate, formula, replications=1, **options):
    """Return an optimiser that has been told outputs at scattered points, and its model."""
    options |= {"formulas": {"f": formula}, "objective": "f", "max_iterations": 0}
    optimizer = gmrf.Optimizer([(0, 20)] * 3, initial_points=0, rng=1, **options)
    rng = np.random.default_rng(1)
    for x in GRID:
        optimizer.tell(x, [simulate(x, rng) for _ in range(replications)])
    optimizer.tell(x, simulate(x, rng))
    study = study_of(optimizer)
    study.status()
    return optimizer, study._rules._current(study._latest_memory())[1].outputs[0]


def errors(optimizer, truth):
    mean, stderr = optimizer.predict(GRID)
    return mean - truth, np.sqrt(np.mean(((mean - truth) / stderr) ** 2))


def parts(x):
    return dict(zip("abc", 5 * np.sin(np.asarray(x).T / [[2], [3], [2.5]]).squeeze(), strict=True))


def test_a_sum_of_simple_parts_is_composed_as_draws_from_their_models_would_be():
    def simulate(x, rng):
        return {name: mean + rng.normal(0, 0.7) for name, mean in parts(x[None]).items()}

    optimizer, model = told(simulate, "x0 * a + b - c", maximize=True)
    assert isinstance(model, ComposedModel)
    a, b, c = parts(GRID).values()
    assert 0.4 < errors(optimizer, GRID[:, 0] * a + b - c)[1] < 1.5

    points, rng = np.array([[5, 5, 5], [6, 5, 5], [15, 9, 2]]), np.random.default_rng(2)
    a, b, c = (
        m.decode(rng.multivariate_normal(*m.joint(points), 20_000)) for m in model._terms.models
    )
    drawn, (mean, covariance) = model.encode(c - b - points[:, 0] * a), model.joint(points)
    deviations = drawn.std(axis=0)
    np.testing.assert_allclose((mean - drawn.mean(axis=0)) / deviations, 0, atol=0.05)
    scales = np.outer(deviations, deviations)
    np.testing.assert_allclose(
        covariance / model._inflation**2 / scales, np.corrcoef(drawn.T), atol=0.06
    )
    np.testing.assert_allclose(
        model.moments(points), [mean, np.diag(covariance), covariance[0]], rtol=1e-4, atol=1e-9
    )


@pytest.mark.parametrize("formula", ["served - arrived", "served / arrived"])
def test_noise_that_cancels_is_modelled_whole(formula):
    def simulate(x, rng):
        arrived = rng.gamma(9, 100 / 9)
        lost = (x[0] + 5) * (arrived / 100 if "/" in formula else 1)
        return {"arrived": arrived, "served": arrived - rng.normal(lost, 1)}

    optimizer, model = told(simulate, formula)
    lost, unit = GRID[:, 0] + 5, 100 if "/" in formula else 1
    wrong, standardised = errors(optimizer, -lost if unit == 1 else 1 - lost / 100)
    assert isinstance(model, ProcessModel)
    assert unit * np.abs(wrong).mean() < 1  # arrived alone is known to about 4
    assert standardised < 2


def test_noise_that_adds_up_widens_the_errors(monkeypatch):
    monkeypatch.setattr("gmrf.search.formulas.fits._is_better", lambda *_: False)

    def simulate(x, rng):
        shared = rng.normal(0, 0.7)
        return {name: mean + shared for name, mean in parts(x[None]).items()}

    optimizer, model = told(simulate, "a + b + c")
    assert model._inflation**2 == pytest.approx(3, rel=0.2)
    assert errors(optimizer, sum(parts(GRID).values()))[1] < 1.5


def test_an_sd_is_of_the_noise_and_not_of_the_means():
    optimizer, _ = told(lambda x, rng: rng.normal(50 * x[1], 2 + x[0] / 4), "sd(y)", 3)
    wrong, standardised = errors(optimizer, 2 + GRID[:, 0] / 4)
    assert abs(wrong.mean()) < 1
    assert standardised < 1.7


def test_data_that_break_a_new_budget_are_used_and_not_repeated():
    data = gmrf.Design(GRID[GRID.sum(axis=1) > 25], [[0.0]] * sum(GRID.sum(axis=1) > 25))
    options = {"formulas": {"cost": "x0 + x1 + x2"}, "limits": {"cost": (None, 12)}, "rng": 1}
    result = gmrf.maximize(
        lambda x, rng: rng.normal(x[0]),
        [(0, 20)] * 3,
        objective="y",
        initial_points=data,
        max_replications=len(data) + 20,
        **options,
    )
    assert (result.table()["cost"][result.history["iteration"] > 0] <= 12).all()
    assert result.x.sum() <= 12


def desk(x, rng):
    return {"wait": rng.gamma(30, (40 / x["a"] + 90 / x["b"]) / 30)}


DESK = {"a": (1, 30), "b": (1, 30)}
A, B = np.mgrid[1:31, 1:31]


@pytest.mark.parametrize(
    ("search", "objective", "limit", "span"),
    [
        (gmrf.minimize, "cost", {"wait": (None, 12)}, (7, 25)),
        (gmrf.maximize, "speed", {"profit": (-60, None)}, (-90, -25)),
    ],
)
def test_the_front_is_near_the_true_curve(search, objective, limit, span):
    formulas = {"cost": "3 * a + 2 * b", "profit": "-cost", "speed": "-wait"}
    (name,) = limit
    options = {"objective": objective, "limits": limit, "tradeoff": {name: span}, "rng": 1}
    result = search(desk, DESK, formulas=formulas, max_replications=150, **options)
    front = result.front
    assert list(front)[2:] == [
        *(f"{n}{e}" for n in (objective, name) for e in ("", "_stderr")),
        "limit",
        "replications",
    ]
    cost, wait = 3 * front["a"] + 2 * front["b"], 40 / front["a"] + 90 / front["b"]
    least = [(3 * A + 2 * B)[level >= 40 / A + 90 / B].min() for level in wait]
    assert np.mean(cost / least) < 1.05
    assert len(cost) >= 8
    assert np.ptp(front["limit"]) > 0.75 * np.ptp(span)
    assert (np.diff(front[objective]) * np.diff(front[name]) < 0).all()
    at = np.flatnonzero((front["a"] == result.x["a"]) & (front["b"] == result.x["b"]))
    assert front[objective][at].tolist() == [result.fun]
    if name == "wait":
        assert np.mean(wait <= front["limit"]) > 0.7
        assert front["limit"][at] <= 12
    else:
        assert (front["limit"] == -cost).all()
        assert result.table()["cost"].max() <= 90
        assert result.outputs["cost"][0] <= 60


def test_a_trade_off_resumes_as_if_unbroken(tmp_path):
    options = {"formulas": {"cost": "a + b", "spread": "wait + sd(wait)"}, "objective": "cost"}
    options |= {"limits": {"spread": (None, 15)}, "tradeoff": {"spread": (9, 30)}, "rng": 2}
    whole = gmrf.minimize(desk, DESK, max_iterations=14, **options)
    gmrf.minimize(desk, DESK, max_iterations=9, checkpoint=tmp_path / "a", **options)
    resumed = gmrf.minimize(desk, DESK, max_iterations=14, checkpoint=tmp_path / "a")
    assert resumed.data == whole.data
    np.testing.assert_equal(resumed.front, whole.front)
    with pytest.raises(ValueError, match="gmia has no use for"):
        gmrf.minimize(desk, DESK, max_iterations=1, method="gmia", **options)
