"""The problems with limits and with mixed axes, and how answers to them are judged."""

import importlib
import math

import numpy as np
import pytest

import gmrf
from bench import runs
from bench.limits import problems, ranks
from bench.limits.__main__ import case
from bench.limits.case import penalised, true_gap
from bench.mixed import problems as mixed
from bench.peers import records
from bench.peers.axes import values_of
from bench.peers.limited import LimitedTrials


@pytest.mark.parametrize("name", problems.PROBLEMS)
def test_each_output_centres_on_its_mean_and_the_streams_stay_in_step(name):
    problem, states = case(name), []
    for x in (problem.best, np.mean(problem.bounds, axis=1).astype(int)):
        rng = np.random.default_rng(1)
        outputs = problem.simulate(x, 2000, rng)
        states.append(rng.bit_generator.state)
        for output, mean in problem.means(x).items():
            error = outputs[output].std() / 2000**0.5
            assert outputs[output].mean() == pytest.approx(mean, abs=4 * error + 1e-3)
    assert states[0] == states[1]


@pytest.mark.parametrize("name", problems.PROBLEMS)
def test_no_point_nearby_meets_the_limits_for_less(name):
    problem, rng = case(name), np.random.default_rng(1)
    near = problem.best + rng.integers(-1, 2, (300, len(problem.best)))
    gaps = [true_gap(problem, x) for x in np.clip(near, *np.transpose(problem.bounds))]
    assert min(gaps) >= -1e-9 and max(gaps) == math.inf
    assert 0 == true_gap(problem, problem.best) <= true_gap(problem, problem.safe) < math.inf


def test_the_built_in_staffing_has_the_best_of_all_its_points():
    assert case("staffing").best == gmrf.problems.get("staffing").best


def test_a_penalty_charges_only_what_lies_beyond_a_limit():
    problem = case("furnace")
    outputs = {"cost": np.zeros(3), "hardness": np.array([57, 60, 64]), "cracks": np.zeros(3)}
    charged = penalised(problem, 2, lambda *_: outputs, named=False)(None, 3, None)
    assert charged / problem.prices["hardness"] == pytest.approx([2, 0, 4])


def test_a_peers_cautious_answer_passes_over_a_sample_that_barely_meets_the_limit():
    waits = {(1,): [2.5, 2.6], (2,): [1.4, 2.4], (3,): [1.0, 1.1], (4,): [0.1, 0.2]}

    def simulate(x, n, rng):
        return {"cost": np.full(n, x[0]), "wait": np.array(waits[x])}

    trials = LimitedTrials(case("staffing"), simulate, 2, np.random.default_rng(1))
    for x in waits:
        trials.run(x)
    assert trials.trace[-1] == (8, (2,), (3,))
    assert trials.excess == pytest.approx([-1.85])


def test_an_answer_that_breaks_a_limit_ranks_last_and_is_kept_so(tmp_path):
    row = {"ours": [0, math.inf], "steady": [5, 5], "rash": [math.inf] * 3}
    assert ranks.ranks(row) == {"ours": 1.75, "steady": 1.5, "rash": 2.75}
    run = runs.Run(100, [1.0, 1.0, math.inf], math.inf, 100, 0.0)
    records.add({("random-10", "kit", 1): run}, "", tmp_path)
    assert records.load(["random"], tmp_path)["kit"]["random-10"][1].gap == math.inf


@pytest.mark.parametrize("name", mixed.PROBLEMS)
def test_a_mixed_problem_centres_on_means_that_are_above_its_optimum(name):
    problem, rng = mixed.PROBLEMS[name][0](), np.random.default_rng(1)
    outputs = problem.simulate(problem.best, 4000, rng)
    assert abs(outputs.mean() - problem.optimum) < 4 * outputs.std() / 4000**0.5
    for k, axis in enumerate(problem.bounds):
        line = [(*problem.best[:k], value, *problem.best[k + 1 :]) for value in values_of(axis)]
        assert min(map(problem.mean, line)) > problem.optimum - 1e-6


@pytest.mark.parametrize(
    ("command", "arguments", "expected"),
    [
        ("limits", "--problems stock --solvers two-scale --part claims,ranks,seconds", "| tpe"),
        ("limits", "--problems stock --solvers two-scale:crn=1 --part stop", "fill 0.002"),
        ("mixed", "--problems maintenance", "Levels"),
    ],
)
def test_the_quick_size_prints_its_tables(command, arguments, expected, tmp_path, capsys):
    main = importlib.import_module(f"bench.{command}.__main__").main
    main(["--quick", "--seeds", "1", "--results", str(tmp_path), *arguments.split()])
    assert expected in capsys.readouterr().out
