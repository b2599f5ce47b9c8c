"""The comparisons and the papers' studies run at their smallest, and judge runs rightly."""

import importlib
import math

import numpy as np
import pytest

from bench import families, harness, parallel, records, savings, standings
from bench.looks import Look
from bench.peers import PEERS
from bench.peers.trials import random_points
from bench.problems.catalogue import GROUPS, instance


@pytest.mark.parametrize("name", [*GROUPS["basic"], *GROUPS["set-aside"], *GROUPS["large"]])
def test_outputs_centre_on_means_that_are_above_the_optimum(name):
    problem, rng = instance(name), np.random.default_rng(1)
    x = next(random_points(problem, rng))
    outputs = problem.simulate(x, 1000, rng)
    assert abs(outputs.mean() - problem.mean(x)) < 5 * outputs.std() / 1000**0.5
    assert problem.mean(x) > problem.optimum


def test_an_answer_counts_only_once_it_is_paid_for(monkeypatch):
    problem = instance("inventory_100")
    trace = [(120, (1, 1)), (200, (9, 9)), (301, problem.best)]
    monkeypatch.setitem(PEERS, "scripted", lambda *_: trace)
    found = harness.run("inventory_100", 1, "scripted", [100, 150, 200, 300])
    far, near = (problem.mean(x) - problem.optimum for x in [(1, 1), (9, 9)])
    gaps = [look.gap for look in found.values()]
    assert gaps == pytest.approx([math.nan, far, near, near], rel=1e-3, nan_ok=True)


def test_our_search_is_judged_at_exactly_its_budget_and_recorded_whole(tmp_path):
    path = tmp_path / "runs.json"
    families.main(f"--problems fleet --seeds 1 --budgets 31,80 --crn on --record {path}".split())
    fresh = harness.run("fleet", 1, harness.COMMON, [31, 80])[harness.COMMON, 31]
    kept = records.read(path)["fleet", harness.COMMON, 31][1]
    assert kept.replications == 31
    np.testing.assert_equal(kept[:-1], fresh[:-1])


def cell(*gaps):
    return {seed: Look(gap) for seed, gap in enumerate(gaps)}


def test_a_run_is_compared_with_the_same_seed_or_else_with_the_mean():
    now = cell(2, 12, 22.1)
    assert families.compared(now, cell(1, 11, 21, 99), "gap") == (
        11,
        pytest.approx(36.1 / 33),
        True,
    )
    assert not families.compared(now, {"mean": Look(11)}, "gap")[2]


def test_a_peer_is_ranked_by_its_best_variant_and_only_where_it_ran(capsys):
    rows = {
        "a": {"ours": (2, 2.1), "tpe-10": (1, 1.1), "tpe-40": (5, 5), "gibbon-4": (5,)},
        "b": {"ours": (0, 0), "tpe-10": (3, 3), "tpe-40": (0, 0)},
    }
    rows["a"] |= {"gibbon-4/1": (0,), "gibbon-4/2": (math.nan,)}
    cells = {(p, solver, 100): cell(*gaps) for p in rows for solver, gaps in rows[p].items()}
    assert standings.average_ranks(cells, "ab", 100) == {"ours": 1.75, "tpe": 1.25}
    assert standings.average_ranks(cells, "a", 100) == {"ours": 3, "tpe": 2, "gibbon": 1}
    standings.show_ranks(cells, "ab", "ours", [100])
    assert capsys.readouterr().out.endswith("|\n- a, 100: ours is clearly behind tpe\n")


def test_a_saving_is_the_shift_of_the_curve():
    budgets = [50, 100, 150, 600, 3000]
    gaps = [1 / n for n in budgets]
    assert savings.needed(budgets, gaps, 5 / 3000) == pytest.approx(600)
    assert savings.needed(budgets, gaps, (1 / 100 + 1 / 150) / 2) == pytest.approx(125)
    assert savings.needed(budgets, gaps, 1 / 5000) == math.inf


COMPARISONS = {
    "quality --problems line --budgets 50": "| gibbon",
    "stops --problems stock --cap 60": "fill 0.002",
    "families --problems goods --part stop --cap 60 --crn off": "geometric mean 0.0",
    "savings --problems wells --budgets 50": "cheap=misleading",
    "large --problems zakharov_6 --solvers dasso,random-10 --budgets 100,500": "average rank",
    "limits --problems stock --budgets 50": "| two-scale:penalty | gp-sampler",
    "mixed --problems maintenance --budgets 50": "| tpe",
}


@pytest.mark.parametrize("command", COMPARISONS)
def test_a_comparison_prints_its_tables(command, capsys):
    module, *arguments = command.split()
    importlib.import_module(f"bench.{module}").main([*arguments, "--seeds", "1"])
    assert COMPARISONS[command] in capsys.readouterr().out


COMMANDS = {
    "papers.sgmia": ("", "(mode 43)"),
    "papers.precision": ("--methods adaptive", "(6,710)"),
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
    main = importlib.import_module(f"bench.{command}").main
    main(["--quick", "--results", str(tmp_path), *arguments.split()])
    assert expected in capsys.readouterr().out


def test_the_loop_is_timed_without_its_decisions(capsys):
    parallel.overhead(rounds=1, iterations=20)
    assert "ask and tell" in capsys.readouterr().out
