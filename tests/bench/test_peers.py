"""The peers keep the rules of the comparison, and their records give back what was run."""

import itertools

import numpy as np
import pytest

from bench import harness, records
from bench.peers import PEERS, compass
from bench.peers.__main__ import main
from bench.peers.trials import Trials
from bench.problems.surfaces import Formula, normal
from gmrf import problems

PACKAGES = {"random": "numpy", "compass": "numpy", "tpe": "optuna", "r": "pymoso"}


def calls_of(solver):
    """Run a peer on `housing`; return its trace, and each call's point, count and stream."""
    pytest.importorskip(PACKAGES[solver.split("-")[0]])
    problem, calls = problems.get("housing"), []

    def simulate(x, n, rng):
        calls.append((x, n, rng.bit_generator.state["state"]["state"]))
        return problem.simulate(x, n, rng)

    return PEERS[solver](problem, simulate, 200, 1), calls


@pytest.mark.parametrize("solver", ["random-10", "tpe-10", "r-spline-2", "compass-2"])
def test_a_peer_keeps_the_constraint_and_counts_what_it_spends(solver):
    trace, calls = calls_of(solver)
    points, counts, streams = zip(*calls, strict=True)
    limit = problems.get("housing").constraint
    assert trace[-1][0] == sum(counts) >= 200
    assert (limit.A @ np.transpose(points)).max() <= limit.ub
    assert len(set(streams)) == len(calls)


@pytest.mark.parametrize("solver", ["random-crn-10", "tpe-crn-10", "r-spline-crn-10"])
def test_with_common_numbers_points_share_a_stream_and_none_is_paid_for_twice(solver):
    _, calls = calls_of(solver)
    assert len({stream for *_, stream in calls[:5]}) == 1
    assert len(set(calls)) == len(calls)


def test_compass_samples_the_whole_of_the_most_promising_area_and_nothing_else():
    problem = Formula("box", [(0, 9)] * 2, (0, 0), np.sum, normal(1))
    best, others, rng = (4, 5), [(8, 5), (1, 1), (4, 9), (9, 9)], np.random.default_rng(1)
    area = {
        x
        for x in itertools.product(range(10), repeat=2)
        if np.square(np.subtract([best, *others], x)).sum(axis=1).argmin() == 0
    }
    found = [compass.sample_area(problem, best, others, rng) for _ in range(200)]
    assert {x for samples, _ in found for x in samples} == area
    assert {x for _, bounding in found for x in bounding} == set(others[:3])


def test_a_models_answers_are_its_best_simulated_point_and_its_own_optimum():
    problem = Formula("slope", [(0, 9)] * 2, (0, 0), np.sum, normal(0))
    trials = Trials(problem.simulate, 2, np.random.default_rng(1))
    for x in [(1, 1), (6, 6), (9, 0)]:
        trials.run(x)
    trials.advise(problem, lambda points: np.square(points - (7, 4)).sum(axis=1))
    assert trials.advised == [(6, (1, 1), (6, 6), (7, 4))]


def test_a_record_gives_back_the_run_and_is_not_made_twice(tmp_path, monkeypatch):
    path, seeds, search = tmp_path / "compass.json", [], PEERS["compass-2"]
    monkeypatch.setitem(PEERS, "compass-2", lambda *given: seeds.append(given[3]) or search(*given))
    for last in "12":
        main(f"compass-2:300 --problems clinic --seeds {last} --record {path}".split())
    assert [seed for seed in seeds if seed] == [1, 2]  # seed 0 warms up
    kept = records.read(path)
    for (solver, budget), look in harness.run("clinic", 2, "compass-2", [50, 100, 300]).items():
        assert kept["clinic", solver, budget][2].gap == look.gap
