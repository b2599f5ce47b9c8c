"""The solver, through SimOpt's own experiment runner."""

import itertools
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


@pytest.mark.parametrize(
    ("name", "factors"),
    [("EXAMPLE-2", {}), ("TABLEALLOCATION-1", {"bounds": [(0, 20), (0, 10), (0, 6), (0, 5)]})],
)
def test_the_context_of_later_versions_gives_the_same_search(
    name, factors, experiment, monkeypatch
):
    """As in SimOpt's repository, it takes a tuple for a new solution, and always minimises."""
    options = {"replications": (2, 1), "initial_points": 8}
    factors = {**factors, "method": "gmia-spectral", "options": options}
    expected = experiment(name, 30, **factors).all_recommended_xs[0]
    solve, logged = Solver.solve, []

    def with_context(solver, problem):
        first = solver.create_new_solution(problem.factors["initial_solution"], problem)

        def evaluate(x, count):
            own = solver.create_new_solution(x, problem) if isinstance(x, tuple) else x.own
            solver.budget.request(count)
            problem.simulate(own, count)
            return SimpleNamespace(own=own, x=own.x, objectives=-problem.minmax[0] * own.objectives)

        def log(x):
            logged.append(getattr(x, "x", x))

        solve(solver, problem, SimpleNamespace(budget=solver.budget, evaluate=evaluate, log=log))
        solver.recommended_solns, solver.intermediate_budgets = [first], [0]

    monkeypatch.setattr(Solver, "solve", with_context)
    experiment(name, 30, **factors)
    assert logged == [x for x, _ in itertools.groupby(expected)]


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
