"""The papers' methods, through the public interface, against dense algebra and each other."""

import numpy as np
import pytest
from scipy.stats import norm

import gmrf
from gmrf.papers.engines.precision import Precision
from tests import dense
from tests.searching import finish

EXACT = ["gmia", "sgmia", "sgmia-dense", "gmia-update", "gmia-spectral"]


def bowl(x, n, rng):
    return rng.normal(((x - 3) ** 2) @ np.linspace(0.05, 0.1, len(x)), 2 + 0.1 * x[0], n)


def box(shape):
    return [(0, side - 1) for side in shape]


def searched(shape, iterations, **options):
    """Return an optimiser after so many iterations, and all the outputs by point."""
    optimizer, outputs = gmrf.Optimizer(box(shape), rng=3, max_iterations=iterations, **options), {}
    while not optimizer.done:
        for request in optimizer.ask():
            values = bowl(request.x, request.replications, request.rng)
            outputs.setdefault(tuple(request.x), []).extend(values)
            optimizer.tell(request.x, values)
    return optimizer, outputs


def points(shape, iterations=120, **options):
    return searched(shape, iterations, **options)[0].result().history["x"].tolist()


def assert_exact(optimizer, outputs, shape):
    result, posterior = optimizer.result(), optimizer.posterior()
    mean, covariance = dense.posterior(result.prior, shape, outputs)
    assert (
        tuple(result.x) == tuple(posterior.best) == min(outputs, key=lambda x: np.mean(outputs[x]))
    )
    best = np.ravel_multi_index(result.x, shape)
    np.testing.assert_allclose(posterior.mean.ravel(), mean, atol=1e-9)
    np.testing.assert_allclose(posterior.variance.ravel(), covariance.diagonal(), rtol=1e-9)
    np.testing.assert_allclose(posterior.covariance.ravel(), covariance[best], atol=1e-10)

    others = np.arange(len(mean)) != best
    delta = (mean[best] - mean)[others]
    sigma = np.sqrt((covariance[best, best] + covariance.diagonal() - 2 * covariance[best])[others])
    cei = delta * norm.cdf(delta / sigma) + sigma * norm.pdf(delta / sigma)
    np.testing.assert_allclose(posterior.cei.ravel()[others], cei, atol=1e-9)
    assert result.gap == pytest.approx(cei.max())


@pytest.mark.parametrize("shape", [(60,), (14, 9), (6, 4, 5)])
@pytest.mark.parametrize("method", [*EXACT, "rgmia"])
def test_the_posterior_is_the_dense_one_after_hundreds_of_iterations(method, shape):
    assert_exact(*searched(shape, 320, method=method), shape)


@pytest.mark.parametrize("prior", ["free", "intrinsic"])
@pytest.mark.parametrize("method", ["gmia", "sgmia", "gmia-update", "rgmia"])
def test_the_other_boundaries(method, prior):
    optimizer, outputs = searched((14, 9), 80, method=method, prior=prior)
    assert optimizer.result().prior.boundary == prior
    assert_exact(optimizer, outputs, (14, 9))


@pytest.mark.parametrize("q", [1, 3])
@pytest.mark.parametrize("shape", [(25, 18), (6, 4, 5)])
def test_every_engine_simulates_gmias_points(shape, q):
    expected = points(shape, method="gmia", q=q)
    for method in EXACT[1:]:
        assert points(shape, method=method, q=q) == expected, method
    for period in (1, 7, 500):
        assert points(shape, method="sgmia", period=period, q=q) == expected, period
    assert points(shape, method="rgmia", period=1, q=q) == expected


def test_engines_agree_where_nearly_all_points_tie():
    prior = gmrf.Prior(5.0, 0.05, (0.1, 0.1))
    runs = [points((30, 30), 60, method=method, prior=prior) for method in EXACT]
    assert all(run == runs[0] for run in runs)


def test_an_iteration_is_the_incumbent_and_the_largest_cei():
    _, outputs = searched((14, 9), 1, method="sgmia")
    warm = gmrf.Optimizer(box((14, 9)), method="sgmia", initial_points=0, delta=1e-3)
    for point, values in outputs.items():
        warm.tell(point, values)
    posterior, (incumbent, challenger) = warm.posterior(), warm.ask()
    assert (tuple(incumbent.x), incumbent.replications) == (tuple(posterior.best), 2)
    assert posterior.cei[tuple(challenger.x)] == posterior.cei.max()
    assert challenger.replications == (2 if tuple(challenger.x) in outputs else 10)


def test_rgmia_factorises_once_and_keeps_to_its_search_sets(monkeypatch):
    calls, factorise = [], Precision.factorise
    monkeypatch.setattr(Precision, "factorise", lambda *a: calls.append(1) or factorise(*a))
    optimizer, _ = searched((25, 18), 100, method="rgmia", period=10, search_set_size=8)
    assert len(calls) == 1
    history = optimizer.result().history
    for start in range(1, 100, 10):
        period = (start <= history["iteration"]) & (history["iteration"] < start + 10)
        assert len(np.unique(history["x"][period], axis=0)) <= 8


@pytest.mark.parametrize("period", [25, "adaptive"])
def test_rgmia_stops_only_on_the_whole_lattices_cei(period):
    options = {"method": "rgmia", "period": period, "search_set_size": 10, "delta": 0.1}
    optimizer, outputs = searched((25, 18), 5000, **options)
    result = optimizer.result()
    assert result.success
    assert optimizer.posterior().cei.max() <= 0.1
    assert period == "adaptive" or result.nit % 25 == 0
    assert_exact(optimizer, outputs, (25, 18))


def test_the_moment_estimator_simulates_crosses():
    result = searched((60, 50), 1, method="sgmia", estimator="moments")[0].result()
    design = {tuple(x) for x in result.history["x"][result.history["iteration"] == 0]}
    arms = [(0, 1), (0, 2), (1, 0), (2, 0), (0, -1), (0, -2), (-1, 0), (-2, 0)]
    assert sum(all((i + a, j + b) in design for a, b in arms) for i, j in design) == 10
    assert sum(result.prior.theta) < 0.5


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ((1000, 1000), {"method": "sgmia-dense"}, "gmia-update"),
        ((30,) * 5, {"method": "sgmia"}, "gmia-spectral"),
        ((10**6,) * 3, {"method": "gmia-spectral"}, "auto"),
        ((9, 9), {"method": "gmia-spectral", "prior": "intrinsic"}, "intrinsic"),
        ((9, 9), {"method": "gmia", "period": 5}, "period"),
        ((9, 9), {"method": "two-scale", "prior": "free"}, "prior"),
        ((9, 9), {"method": "rgmia", "search_set_size": 3, "q": 3}, "search_set_size"),
        ((9, 9), {"prior": gmrf.Prior(0, 1, [0.1])}, "each axis"),
        ((9, 4), {"estimator": "moments"}, "likelihood"),
    ],
)
def test_refusals_come_before_any_simulation(bounds, options, message):
    with pytest.raises(ValueError, match=message):
        gmrf.minimize(lambda x, rng: pytest.fail("simulated"), box(bounds), delta=0.1, **options)


@pytest.mark.parametrize(
    ("shape", "options", "method"),
    [
        ((100, 100), {"prior": "zero"}, "gmia-update"),
        ((5,) * 6, {"prior": "zero"}, "gmia-spectral"),
        ((5,) * 6, {"prior": "intrinsic"}, "gmia-update"),
        ((100, 100), {}, "two-scale"),
    ],
)
def test_auto_picks_an_engine_by_cost(shape, options, method):
    assert gmrf.Optimizer(box(shape), delta=0.1, **options).result().method == method


@pytest.mark.parametrize("method", ["gmia-update", "rgmia"])
def test_a_cheap_model_that_matched_only_the_design_is_dropped(method):
    truth, unrelated = np.random.default_rng(0).normal(size=(2, 15, 14))
    design = [(k, 3 * k % 14) for k in range(12)]
    cheap = unrelated.copy()
    cheap[*np.transpose(design)] = truth[*np.transpose(design)]

    def tracking(**stop):
        """Return how the posterior mean goes with the cheap model, where nothing was simulated."""
        options = {"initial_points": design, "low_fidelity": [lambda x: cheap[*x]], "rng": 1}
        optimizer = gmrf.Optimizer(box(truth.shape), method=method, **options, **stop)
        result = finish(optimizer, lambda x, n, rng: rng.normal(truth[*x], 0.1, n))
        unseen = np.ones(truth.shape, dtype=bool)
        unseen[*result.history["x"].T] = False
        return np.polyfit(cheap[unseen], optimizer.posterior().mean[unseen], 1)[0]

    assert tracking(max_iterations=1) > 0.5
    assert abs(tracking(max_iterations=60)) < 0.1


@pytest.mark.parametrize("method", ["gmia-update", "two-scale"])
def test_a_cheap_models_feasible_optimum_leads_the_design(method):
    options = {"method": method, "max_iterations": 1, "constraint": lambda x: x[0] > 4}
    cheap = [lambda x: abs(x[0] - 2) + abs(x[1] - 7)]
    requests = gmrf.Optimizer(box((15, 14)), low_fidelity=cheap, initial_points=20, **options).ask()
    assert (len(requests), requests[0].x.tolist()) == (20, [5, 7])
