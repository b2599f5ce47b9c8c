"""The comparisons and the papers' studies run at their smallest, and judge runs rightly."""

import importlib
import math
from types import SimpleNamespace

import numpy as np
import pytest

from bench import parallel, runs, standings
from bench.large.hotel import Hotel
from bench.large.problems import PROBLEMS as LARGE
from bench.peers.trials import random_points
from bench.quality import common_numbers, set_aside, tuning
from gmrf import problems

MAKERS = {name: make for name, (make, _) in (tuning.PROBLEMS | set_aside.PROBLEMS).items()} | LARGE


@pytest.mark.parametrize("name", MAKERS)
def test_outputs_centre_on_means_that_are_above_the_optimum(name):
    problem, rng = MAKERS[name](), np.random.default_rng(1)
    x = next(random_points(problem, rng))
    outputs = problem.simulate(x, 1000, rng)
    assert abs(outputs.mean() - problem.mean(x)) < 5 * outputs.std() / 1000**0.5
    assert problem.mean(x) > problem.optimum


def test_an_answer_counts_only_once_it_is_paid_for(monkeypatch):
    problem = problems.get("inventory_100")
    trace = [(120, (1, 1)), (200, (9, 9)), (301, problem.best)]
    monkeypatch.setitem(runs.PEERS, "scripted", lambda *_: trace)
    outcome = runs.run("scripted", problem, 1, 300)
    far, near = (problem.mean(x) - problem.optimum for x in [(1, 1), (9, 9)])
    assert math.isnan(outcome.gap_after(100))
    assert [*map(outcome.gap_after, (150, 200, 300)), outcome.gap] == [far, near, near, near]


def test_our_incumbent_counts_from_when_it_was_known():
    history = {
        "iteration": np.array([0, 0, 1, 1, 2]),
        "replications": np.array([4, 4, 2, 3, 5]),
        "best": np.array([[1], [2], [3], [3], [4]]),
    }
    trace = runs.trace_of(SimpleNamespace(history=history, nfev=18, x=np.array([5])))
    assert trace == [(4, (1,)), (8, (2,)), (8, (3,)), (8, (3,)), (13, (4,)), (18, (5,))]


def cell(*gaps, advised=()):
    return [
        runs.Run(100, [gap] * 3, gap, 100, 0.0, advised=[[other] * 3 for other in advised])
        for gap in gaps
    ]


def test_a_peer_is_ranked_by_its_better_batch_size(capsys):
    table = {
        "a": {"ours": cell(2, 2.1), "tpe-10": cell(1, 1.1), "tpe-40": cell(5, 5)},
        "b": {"ours": cell(0, 0), "tpe-10": cell(3, 3), "tpe-40": cell(0, 0)},
    }
    standings.show_budget("both", table, 100, "ours")
    text = " ".join(capsys.readouterr().out.split())
    assert "| average rank | 1.75 | 1.25 |" in text
    assert "ours loses to tpe on a, by more than" in text
    assert "on b," not in text


def test_a_model_is_judged_by_its_best_kind_of_answer_and_ranked_only_where_it_ran(capsys):
    table = {
        "a": {"ours": cell(2, 2.1), "random-2": cell(1, 1.1), "gibbon-4": cell(5, advised=(0, 7))},
        "b": {"ours": cell(1, 3), "random-2": cell(1, 2)},
    }
    assert standings.average_ranks(table, 100) == {"ours": 2, "random": 1}
    assert standings.average_ranks({"a": table["a"]}, 100) == {"ours": 3, "random": 2, "gibbon": 1}
    standings.show_against(table, [100], "ours", "random")
    assert "in 1 of 2 cases: a at 100." in capsys.readouterr().out


def test_the_saving_of_common_numbers_is_the_shift_of_the_curve():
    def falling(scale):
        return [runs.Run(3000, [scale / n for n in runs.MARKS if n <= 3000], 0, 3000, 1.0)]

    assert common_numbers.share(falling(5), falling(1), 3000) == pytest.approx(0.2)
    assert common_numbers.share(falling(1), falling(5), 3000) == math.inf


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
    "large.__main__": ("--problems rotated_20 --solvers random-10,compass-5", "rank"),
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
