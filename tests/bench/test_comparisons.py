"""The comparisons and the papers' studies run at their smallest, and judge runs rightly."""

import importlib
import math

import numpy as np
import pytest

from bench import parallel, peers, runs, standings
from bench.large.hotel import Hotel
from bench.large.problems import PROBLEMS as LARGE
from bench.quality import set_aside, tuning
from gmrf import problems

MAKERS = {name: make for name, (make, _) in (tuning.PROBLEMS | set_aside.PROBLEMS).items()} | LARGE


@pytest.mark.parametrize("name", MAKERS)
def test_outputs_centre_on_means_that_are_above_the_optimum(name):
    problem, rng = MAKERS[name](), np.random.default_rng(1)
    x = next(peers.random_points(problem, rng))
    outputs = problem.simulate(x, 1000, rng)
    assert abs(outputs.mean() - problem.mean(x)) < 5 * outputs.std() / 1000**0.5
    assert problem.mean(x) > problem.optimum


@pytest.mark.parametrize(
    ("solver", "package"), [("random-10", "numpy"), ("tpe-10", "optuna"), ("r-spline", "pymoso")]
)
def test_a_peer_keeps_the_constraint_and_counts_what_it_spends(solver, package):
    pytest.importorskip(package)
    problem, calls = problems.get("housing"), []

    def simulate(x, n, rng):
        calls.append((x, n))
        return problem.simulate(x, n, rng)

    trace = runs.PEERS[solver](problem, simulate, 200, 1)
    assert trace[-1][0] == sum(n for _, n in calls) >= 200
    assert max((problem.constraint.A @ x).item() for x, _ in calls) <= problem.constraint.ub


def test_an_answer_counts_only_once_it_is_paid_for(monkeypatch):
    problem = problems.get("inventory_100")
    trace = [(120, (1, 1)), (200, (9, 9)), (301, problem.best)]
    monkeypatch.setitem(runs.PEERS, "scripted", lambda *_: trace)
    outcome = runs.run("scripted", problem, 1, 300)
    far, near = (problem.mean(x) - problem.optimum for x in [(1, 1), (9, 9)])
    assert math.isnan(outcome.gaps[0])
    assert [*outcome.gaps[1:], outcome.gap] == [far, near, near, near]


def test_a_peer_is_ranked_by_its_better_batch_size(capsys):
    def cell(*gaps):
        return [runs.Run(100, [gap], gap, 100, 0.0) for gap in gaps]

    table = {
        "a": {"ours": cell(2, 2.1), "tpe-10": cell(1, 1.1), "tpe-40": cell(5, 5)},
        "b": {"ours": cell(0, 0), "tpe-10": cell(3, 3), "tpe-40": cell(0, 0)},
    }
    standings.show_budget("both", table, 100, "ours")
    text = " ".join(capsys.readouterr().out.split())
    assert "| average rank | 1.75 | 1.25 |" in text
    assert "ours loses to tpe on a, by more than" in text
    assert "on b," not in text


def test_our_hotel_is_simopts():
    hotel = pytest.importorskip("simopt.models.hotel")
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    x, theirs = tuple(np.random.default_rng(1).integers(1, 100, 56).tolist()), hotel.HotelRevenue()
    solution = Solution(x, theirs)
    solution.attach_rngs([MRG32k3a()])
    theirs.simulate(solution, 20)
    assert abs(solution.objectives_mean[0] + Hotel().mean(x)) < 3 * solution.objectives_stderr[0]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:simopt")
def test_simopts_dasso_runs_on_our_problems():
    pytest.importorskip("simopt")
    problem = LARGE["zakharov_6"]()
    trace = runs.PEERS["simopt-dasso"](problem, problem.simulate, 600, 1)
    assert 400 <= trace[0][0] < trace[-1][0] <= 600
    assert problem.mean(trace[-1][1]) <= problem.mean(trace[0][1])


COMMANDS = {
    "quality.__main__": ("--problems griewank_101 --solvers two-scale,random-10", "δ true"),
    "large.__main__": ("--problems rotated_20 --solvers random-10,random-40", "rank"),
    "papers.sgmia": ("", "(mode 43)"),
    "papers.precision": ("--methods adaptive --delta 0.1", "(6,710)"),
    "papers.budget": ("--seconds 0.02", "times GMIA's"),
    "papers.batch_times": ("", "(39,320)"),
    "papers.batches": ("", "q-CEI among 10q"),
    "papers.sensitivity": ("", "the likeliest"),
    "papers.flops": ("", "GP, recursive"),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_quick_size_prints_its_table(command, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    arguments, expected = COMMANDS[command]
    seeds = ["--seeds", "1"] if command.endswith("__main__") else []
    main = importlib.import_module(f"bench.{command}").main
    main(["--quick", "--results", str(tmp_path), *seeds, *arguments.split()])
    assert expected in capsys.readouterr().out


def test_the_loop_is_timed_without_its_decisions(capsys):
    parallel.overhead(rounds=1, iterations=20)
    assert "ask and tell" in capsys.readouterr().out
