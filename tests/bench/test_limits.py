"""The problems with limits and with mixed axes, and how answers to them are judged."""

import math

import numpy as np
import pytest

import gmrf
from bench import limits, records
from bench.looks import Look, true_gap
from bench.peers.limited import LimitedTrials
from bench.problems.catalogue import FAMILIES, GROUPS, instance
from bench.problems.mixed import values_of


@pytest.mark.parametrize("name", [*GROUPS["limits"], *FAMILIES])
def test_each_output_centres_on_its_mean_and_the_streams_stay_in_step(name):
    problem, states = instance(name), []
    for x in (problem.best, np.mean(problem.bounds, axis=1).astype(int)):
        rng = np.random.default_rng(1)
        outputs = problem.simulate(x, 2000, rng)
        states.append(rng.bit_generator.state)
        for output, mean in problem.means(x).items():
            error = outputs[output].std() / 2000**0.5
            assert outputs[output].mean() == pytest.approx(mean, abs=4 * error + 1e-3)
    assert states[0] == states[1]


@pytest.mark.parametrize("name", GROUPS["limits"])
def test_no_point_nearby_meets_the_limits_for_less(name):
    problem, rng = instance(name), np.random.default_rng(1)
    near = problem.best + rng.integers(-1, 2, (300, len(problem.best)))
    gaps = [true_gap(problem, x) for x in np.clip(near, *np.transpose(problem.bounds))]
    assert np.nanmin(gaps) >= -1e-9 and np.isnan(gaps).any()
    assert 0 == true_gap(problem, problem.best) <= true_gap(problem, problem.safe) < math.inf


@pytest.mark.parametrize("name", GROUPS["outside"])
def test_an_outside_model_agrees_with_its_stated_mean(name):
    pytest.importorskip({"treatment_centre": "treat_sim", "serial_chain": "stockpyl"}[name])
    problem = instance(name)
    outputs = problem.simulate(problem.best, 30, np.random.default_rng(1))
    means = problem.means(problem.best) if problem.limits else {None: problem.optimum}
    for output, mean in means.items():
        values = outputs[output] if output else outputs
        assert values.mean() == pytest.approx(mean, abs=3 * values.std() / 30**0.5)


def test_the_built_in_staffing_has_the_best_of_all_its_points():
    assert instance("staffing").best == gmrf.problems.get("staffing").best


def test_a_penalty_charges_only_what_lies_beyond_a_limit():
    problem = instance("furnace")
    outputs = {"cost": np.zeros(3), "hardness": np.array([57, 60, 64]), "cracks": np.zeros(3)}
    assert problem.excess(outputs) / problem.prices["hardness"] == pytest.approx([1, 0, 2])


def test_a_peers_cautious_answer_passes_over_a_sample_that_barely_meets_the_limit():
    waits = {(1,): [2.5, 2.6], (2,): [1.4, 2.4], (3,): [1.0, 1.1], (4,): [0.1, 0.2]}

    def simulate(x, n, rng):
        return {"cost": np.full(n, x[0]), "wait": np.array(waits[x])}

    trials = LimitedTrials(instance("staffing"), simulate, 2, np.random.default_rng(1))
    for x in waits:
        trials.run(x)
    assert trials.trace[-1] == (8, (2,), (3,))
    assert trials.excess == pytest.approx([-1.85])


def test_an_answer_that_breaks_a_limit_ranks_last_and_is_kept_so(tmp_path):
    row = {"two-scale": [[0, math.nan]], "steady": [[9, 9], [5, 5]], "rash": [[math.nan] * 3]}
    assert limits.ranks(row) == {"two-scale": 1.75, "steady": 1.5, "rash": 2.75}
    records.add(tmp_path / "a.json", {("kit", "random-10", 100): {1: Look(math.nan)}})
    assert math.isnan(records.read(tmp_path)["kit", "random-10", 100][1].gap)


@pytest.mark.parametrize("name", GROUPS["mixed"])
def test_a_mixed_problem_centres_on_means_that_are_above_its_optimum(name):
    problem, rng = instance(name), np.random.default_rng(1)
    outputs = problem.simulate(problem.best, 4000, rng)
    assert abs(outputs.mean() - problem.optimum) < 4 * outputs.std() / 4000**0.5
    for k, axis in enumerate(problem.bounds):
        line = [(*problem.best[:k], value, *problem.best[k + 1 :]) for value in values_of(axis)]
        assert min(map(problem.mean, line)) > problem.optimum - 1e-6
