"""The solver, through SimOpt's own experiment runner."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest

with warnings.catch_warnings(action="ignore"):  # SimOpt's, from its own dependencies
    single = pytest.importorskip("simopt.experiment.single")
    from simopt.directory import problem_directory

    from gmrf.simopt import Solver


@pytest.fixture
def experiment(tmp_path, monkeypatch):
    monkeypatch.setattr(single, "EXPERIMENT_DIR", tmp_path)

    def run(name, budget, runs=1, **factors):
        problem = problem_directory[name](fixed_factors={"budget": budget})
        solver = Solver(fixed_factors=factors)
        pair = single.ProblemSolver(solver=solver, problem=problem, create_pickle=False)
        pair.run(n_macroreps=runs, n_jobs=1)
        return pair

    return run


def test_it_starts_at_the_initial_solution_and_ends_near_the_optimum(experiment):
    pair = experiment("EXAMPLE-2", 500, runs=2)
    assert pair.check_compatibility() == ""
    for xs, budgets in zip(pair.all_recommended_xs, pair.all_intermediate_budgets, strict=True):
        assert (xs[0], budgets[0], budgets[-1]) == ((0, 0, 0, 0), 0, 500)
        assert budgets == sorted(budgets)
        assert np.sum((np.array(xs[-1]) - (1, 2, 3, 4)) ** 2) <= 4
    assert pair.all_recommended_xs[0] != pair.all_recommended_xs[1]
    pair.post_replicate(n_postreps=5)
    assert all(values[-1] < values[0] for values in pair.all_est_objectives)


def test_it_maximises_within_a_constraint_and_revisits_in_one_stream(experiment, monkeypatch):
    kind, solutions = problem_directory["TABLEALLOCATION-1"], {}
    simulate = kind.simulate

    def recording(problem, solution, count):
        assert solutions.setdefault(solution.x, solution) is solution
        simulate(problem, solution, count)

    monkeypatch.setattr(kind, "simulate", recording)
    bounds = [(0, 20), (0, 10), (0, 6), (0, 5)]
    options = {"replications": (4, 2), "initial_points": 10}
    pair = experiment(
        "TABLEALLOCATION-1", 81, bounds=bounds, method="gmia-spectral", options=options
    )
    assert 77 < sum(solution.n_reps for solution in solutions.values()) <= 81
    assert all(np.dot(x, (2, 4, 6, 8)) <= 80 for x in solutions)
    best = max(solutions, key=lambda x: solutions[x].objectives_mean[0])
    assert pair.all_recommended_xs[0][-1] == best


def test_it_uses_the_context_that_later_versions_pass(experiment, monkeypatch):
    expected = experiment("EXAMPLE-2", 300).all_recommended_xs[0][-1]
    solve, logged = Solver.solve, []

    def with_context(solver, problem):
        def evaluate(solution, count):
            problem.simulate(solution, count)
            return solution

        context = SimpleNamespace(
            budget=solver.budget,
            create_new_solution=lambda x: solver.create_new_solution(x, problem),
            evaluate=evaluate,
            log=logged.append,
        )
        solve(solver, problem, context)
        solver.recommended_solns, solver.intermediate_budgets = logged[:1], [0]

    monkeypatch.setattr(Solver, "solve", with_context)
    experiment("EXAMPLE-2", 300)
    assert logged[-1].x == expected


@pytest.mark.parametrize(
    ("name", "factors", "advice"),
    [
        ("DUALSOURCING-1", {}, "finite box"),
        ("DUALSOURCING-1", {"bounds": [(-1, 60), (70, 90)]}, "within those"),
        ("EXAMPLE-1", {}, "discrete variables"),
        ("EXAMPLE-2", {"crn_across_solns": True}, "independent noise"),
        ("EXAMPLE-2", {"metod": "gmia"}, "metod"),
    ],
)
def test_refusals(experiment, name, factors, advice):
    with pytest.raises(ValueError, match=advice):
        experiment(name, 100, **factors)
