"""The steps of a rapid iteration, and the gap, against dense algebra."""

import numpy as np
import pytest
from scipy.stats import norm

import gmrf
from gmrf.search._rapid import NormalVector, choose
from gmrf.search.predictions import WIDENING
from gmrf.search.two_scale import TwoScale
from gmrf.space.lattice import Lattice
from tests.searching import finish

POINTS, RIVALS, SHIFT = 14, 6, 0.8


def some_output(rng, size, low=-np.inf, high=np.inf):
    root = rng.normal(size=(size, size)) / np.sqrt(size) + rng.normal(size=size) / 3
    weight, (noise, margin) = rng.uniform(0.2, 1, RIVALS), rng.uniform(0.1, 1, (2, POINTS))
    return NormalVector(rng.normal(size=size), root @ root.T, weight, noise, margin, low, high)


def acquisitions(outputs, covariances, ends, cost, best, exploring):
    """The rules of csrc/rapid.h, written out."""
    moves, excesses, deviations = [], [], []
    for k, (output, matrix, (low, high)) in enumerate(zip(outputs, covariances, ends, strict=True)):
        less = np.eye(len(matrix))[:POINTS] - (np.arange(len(matrix)) == best) * (k == 0)
        mean = less @ output.mean
        moves.append(
            (less @ matrix)[:, -POINTS:] / np.sqrt(matrix.diagonal()[-POINTS:] + output.noise)
        )
        excesses.append(np.maximum(mean - high, low - mean) if k else mean)
        deviations.append(np.sqrt((less @ matrix @ less.T).diagonal()) + 1e-100)
    if exploring:
        terms = zip(outputs, excesses, moves, strict=True)
        z = [np.maximum(x + y.margin, 0) / np.maximum(s.diagonal(), 1e-30) for y, x, s in terms]
        return -(np.array(z[best < 0 :]) ** 2).sum(axis=0)
    z, sigma = (-np.array(excesses) / deviations)[:, :RIVALS], np.array(deviations)[:, :RIVALS]
    chance, others = norm.cdf(z[1:]).prod(axis=0), np.arange(RIVALS) != best
    cei = sigma[0] * (norm.pdf(z[0]) + z[0] * norm.cdf(z[0])) if best >= 0 else 1
    limits = cei * norm.pdf(z[1:] - SHIFT) / norm.cdf(z[1:]) / sigma[1:] ** 2
    urgencies = chance * others * np.vstack([norm.pdf(z[0]) / sigma[0] * (best >= 0), limits])
    terms = zip(outputs, urgencies, moves, strict=True)
    return sum((y.weight * u) @ s[:RIVALS] ** 2 for y, u, s in terms) / cost


def after(matrix, visit, noise):
    column = matrix[:, visit - POINTS]
    return matrix - np.outer(column, column) / (column[visit - POINTS] + noise)


@pytest.mark.parametrize("size", [POINTS, 2 * POINTS])
def test_an_observation_conditions_the_vector(size):
    output = some_output(np.random.default_rng(0), size)
    mean, matrix, at = output.mean.copy(), output.covariance.copy(), size - POINTS + 3
    output.observe(3, 1.5, 0.2)
    moved = mean + matrix[at] * (1.5 - mean[at]) / (matrix[at, at] + 0.2)
    np.testing.assert_allclose(output.mean, moved, atol=1e-13)
    np.testing.assert_allclose(output.covariance, after(matrix, 3, 0.2), atol=1e-13)


@pytest.mark.parametrize("exploring", [False, True])
@pytest.mark.parametrize(("limits", "best"), [(0, 2), (1, 0), (2, 4), (2, -1)])
@pytest.mark.parametrize("size", [POINTS, 2 * POINTS])
def test_each_visit_is_the_best_once_those_before_it_are_made(size, limits, best, exploring):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        ends = [(-np.inf, np.inf), (-np.inf, 0.2), (-1.0, 0.5)][: limits + 1]
        outputs, cost = [some_output(rng, size, *end) for end in ends], rng.uniform(1, 3, POINTS)
        cost[5] = np.inf
        chosen = choose(outputs, cost, best, SHIFT, exploring, [7], 5)
        covariances = [output.covariance for output in outputs]
        assert chosen[0] == 7
        for turn in range(1, 5):
            last, pairs = chosen[turn - 1], zip(covariances, outputs, strict=True)
            covariances = [after(matrix, last, output.noise[last]) for matrix, output in pairs]
            values = acquisitions(outputs, covariances, ends, cost, best, exploring)
            values[[5, *chosen[:turn]]] = -np.inf
            assert values[chosen[turn]] == pytest.approx(values.max(), rel=1e-9)


def test_no_visit_is_made_twice_or_at_an_infinite_cost():
    cost = np.where(np.arange(POINTS) < 3, 1.0, np.inf)
    output = some_output(np.random.default_rng(0), POINTS)
    assert sorted(choose([output], cost, 0, SHIFT, False, [], 9)) == [0, 1, 2]


@pytest.mark.parametrize("limits", [None, {"size": (None, 30)}])
def test_the_gap_is_near_that_of_draws_of_the_whole_lattice(limits, monkeypatch):
    models, current = [], TwoScale._current
    monkeypatch.setattr(TwoScale, "_current", lambda *a: models.append(current(*a)) or models[-1])

    def simulate(x, n, rng):
        cost = ((x[0] - 25) ** 2 + (x[1] - 16) ** 2) / 100 + rng.normal(size=n)
        return {"cost": cost, "size": x.sum() + 3 * rng.normal(size=n)}

    ratios, rng = [], np.random.default_rng(0)
    for seed in range(3):
        options = {"objective": "cost", "limits": limits, "max_replications": 200, "rng": seed}
        result = finish(gmrf.Optimizer([(0, 35), (0, 29)], **options), simulate)
        model, lattice = models[-1][1], Lattice((36, 30))
        draws = []
        for output in model.outputs:
            mean, covariance = output.joint(lattice.coordinates(np.arange(lattice.size)))
            root = np.linalg.cholesky(covariance + 1e-9 * np.eye(lattice.size))
            noise = rng.normal(size=(1000, lattice.size)) @ root.T
            draws.append(mean + noise * (WIDENING if draws else 1))
        costs = model.outputs[0].decode(draws[0])
        gains = costs[:, [lattice.index(result.x)]] - costs
        for output, values in zip(getattr(model, "_limits", []), draws[1:], strict=True):
            gains *= values < output.high - output.slack(model.leaders[0])
        ratios.append(result.gap / np.maximum(gains.max(axis=1), 0).mean())
    assert 0.8 < min(ratios) <= max(ratios) < 1.3
