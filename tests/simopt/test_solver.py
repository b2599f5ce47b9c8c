"""The solver, through SimOpt's own experiment runner."""

import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from gmrf import Optimizer

with warnings.catch_warnings(action="ignore"):  # SimOpt's, from its own dependencies
    single = pytest.importorskip("simopt.experiment.single")
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution, VariableType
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


@pytest.fixture
def simulated(monkeypatch):
    """Return a function that starts to record a problem's solutions, by their x."""

    def record(name):
        kind, solutions = problem_directory[name], {}
        simulate = kind.simulate

        def recording(problem, solution, count):
            assert solutions.setdefault(solution.x, solution) is solution
            simulate(problem, solution, count)

        monkeypatch.setattr(kind, "simulate", recording)
        return solutions

    return record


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


def test_it_maximises_within_a_constraint_and_revisits_in_one_stream(experiment, simulated):
    solutions = simulated("TABLEALLOCATION-1")
    bounds = [(0, 20), (0, 10), (0, 6), (0, 5)]
    options = {"replications": (4, 2), "initial_points": 10}
    pair = experiment(
        "TABLEALLOCATION-1", 81, bounds=bounds, method="gmia-spectral", options=options
    )
    assert 77 < sum(solution.n_reps for solution in solutions.values()) <= 81
    assert all(np.dot(x, (2, 4, 6, 8)) <= 80 for x in solutions)
    best = max(solutions, key=lambda x: solutions[x].objectives_mean[0])
    assert pair.all_recommended_xs[0][-1] == best


@pytest.mark.parametrize("factors", [{}, {"crn_across_solns": False}])
def test_common_numbers_are_on_unless_turned_off(factors, experiment, simulated, monkeypatch):
    solutions, results, result = simulated("EXAMPLE-2"), [], Optimizer.result
    monkeypatch.setattr(Optimizer, "result", lambda o: results.append(result(o)) or results[-1])
    experiment("EXAMPLE-2", 100, **factors)
    noise = [
        s.objectives[0, 0] - np.square(np.subtract(x, (1, 2, 3, 4))).sum()
        for x, s in solutions.items()
    ]
    assert (np.ptp(noise) < 1e-9) == (results[-1].crn_gain > 10) == (not factors)


def test_an_end_that_a_problem_leaves_out_of_its_box_is_never_simulated(experiment, simulated):
    solutions = simulated("CNTNEWS-1")
    pair = experiment("CNTNEWS-1", 150, bounds=[(0, 0.4, 0.1)])
    assert (pair.all_recommended_xs[0][0], min(solutions)) == ((0,), (0.1,))


def test_solvers_can_be_kept_in_a_set():
    assert len({Solver(), Solver(), Solver(fixed_factors={"options": {"q": 2}})}) == 2


def test_it_meets_stochastic_constraints(experiment):
    pair = experiment("CONTAM-1", 600)
    assert pair.check_compatibility() == ""
    problem, x = pair.problem, pair.all_recommended_xs[0][-1]
    solution = Solution(x, problem)
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(2)])
    problem.simulate(solution, 1000)
    assert sum(x) < 5 and solution.stoch_constraints_mean.max() < 0.02


def test_it_finds_a_box_for_mixed_variables_and_begins_at_the_initial_solution(
    experiment, simulated
):
    solutions = simulated("IRONORE-1")
    pair = experiment("IRONORE-1", 60)
    assert pair.check_compatibility() == ""
    assert next(iter(solutions)) == pytest.approx((80, 7000, 40, 100))
    assert {tuple(map(type, x)) for x in list(solutions)[1:]} == {(float, int, float, float)}
    assert np.min(list(solutions)) >= 0 and 10_000 < max(x[1] for x in solutions) < 20_000


@pytest.mark.parametrize("variables", ["DISCRETE", "CONTINUOUS"])
def test_a_found_box_grows_to_hold_the_optimum(variables, experiment, simulated, monkeypatch):
    kind, solutions = problem_directory["EXAMPLE-2"], simulated("EXAMPLE-2")
    monkeypatch.setattr(kind, "variable_type", VariableType[variables])
    monkeypatch.setattr(kind, "lower_bounds", (1, 2, 0, 0))
    monkeypatch.setattr(kind, "upper_bounds", (1, 2, 4, np.inf))
    monkeypatch.setattr(kind, "get_random_solution", lambda problem, rng: (1, 2, 0, 1))
    assert experiment("EXAMPLE-2", 300).all_recommended_xs[0][-1] == pytest.approx(
        (1, 2, 3, 4), abs=0.3
    )
    assert 290 < sum(solution.n_reps for solution in solutions.values()) <= 300


def test_an_answer_that_stays_at_the_edge_of_a_found_box_is_logged(experiment, monkeypatch, caplog):
    kind = problem_directory["EXAMPLE-2"]
    monkeypatch.setattr(kind, "minmax", (1,))
    monkeypatch.setattr(kind, "lower_bounds", (-4, -4, -4, -np.inf))
    experiment("EXAMPLE-2", 200)
    assert "on the axes [3]; give wider bounds" in caplog.text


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
        ("DUALSOURCING-1", {"bounds": [(40, 60)]}, "for each variable"),
        ("DUALSOURCING-1", {"bounds": [(-1, 60), (70, 90)]}, "within those"),
        ("EXAMPLE-2", {"crn_across_solns": True, "method": "gmia"}, "crn"),
        ("EXAMPLE-2", {"options": {"crn": True}}, "crn_across_solns"),
        ("EXAMPLE-2", {"metod": "gmia"}, "metod"),
    ],
)
def test_refusals(experiment, name, factors, advice):
    with pytest.raises(ValueError, match=advice):
        experiment(name, 100, **factors)
