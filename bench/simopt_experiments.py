"""gmrf beside SimOpt's own solvers, on SimOpt's problems and through its runner.

    python -m bench.simopt_experiments [--runs 10] [--problems EXAMPLE-2 ...]

It needs `simoptlib`. Each run's last answer is scored by fresh replications, which are the same
random numbers for every answer.
"""

import argparse
import contextlib
import functools
import tempfile
import time

import numpy as np

from bench.standings import clearly_behind
from bench.tables import number, share, show, standard_error

# The discrete problems and the mixed one, each with the replications that score an answer.
PROBLEMS = {
    "AMUSEMENTPARK-1": 30,
    "CONTAM-1": 5000,
    "DUALSOURCING-1": 100,
    "EXAMPLE-2": 0,
    "HOTEL-1": 50,
    "RMITD-1": 10_000,
    "TABLEALLOCATION-1": 500,
    "IRONORE-1": 300,
}
# DASSO needs a finite box and no other constraint, and cannot hold HOTEL-1's 56 axes in memory.
# DUALSOURCING-1's box is the one that its random solutions are drawn from.
DASSO_BOXES = {"EXAMPLE-2": [(-4, 4)] * 4, "DUALSOURCING-1": [(40, 60), (70, 90)]}


def problem_of(name, box=None):
    from simopt.directory import problem_directory

    kind = problem_directory[name]
    if box is not None:
        lower, upper = zip(*box, strict=True)
        kind = type(kind.__name__, (kind,), {"lower_bounds": lower, "upper_bounds": upper})
    return kind()


def pairs(name):
    """Return the solvers that can take a problem, at their default factors, each with it."""
    from simopt.solvers.dasso import DASSO
    from simopt.solvers.randomsearch import RandomSearch

    from gmrf.simopt import Solver

    chosen = {
        "gmrf": (Solver(), problem_of(name)),
        "random search": (RandomSearch(), problem_of(name)),
    }
    if name in DASSO_BOXES:
        chosen["DASSO"] = DASSO(), problem_of(name, DASSO_BOXES[name])
    return chosen


@functools.cache
def score(name, x):
    """Return the mean at x on SimOpt's stream for post-replications, and whether x is feasible.

    It is, unless a stochastic constraint is broken by more than two standard errors.
    """
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    if name == "EXAMPLE-2":
        return float(np.sum((np.array(x) - (1, 2, 3, 4)) ** 2)), True  # known exactly
    problem = problem_of(name)
    solution = Solution(x, problem)
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(problem.model.n_rngs)])
    problem.simulate(solution, PROBLEMS[name])
    broken = problem.n_stochastic_constraints and any(
        solution.stoch_constraints_mean > 2 * solution.stoch_constraints_stderr
    )
    return float(solution.objectives_mean[0]), not broken


def experiment(name, solver, problem, runs):
    """Return each run's score and feasibility, and the CPU seconds of a run."""
    from simopt.experiment import ProblemSolver

    pair = ProblemSolver(solver=solver, problem=problem, create_pickle=False)
    began = time.process_time()
    pair.run(n_macroreps=runs, n_jobs=1)
    seconds = (time.process_time() - began) / runs
    answers = [tuple(np.array(xs[-1], dtype=object)) for xs in pair.all_recommended_xs]
    scores, feasible = zip(*(score(name, x) for x in answers), strict=True)
    return np.array(scores), feasible, seconds


def compare(name, runs):
    problem, losses = problem_of(name), {}
    start, _ = score(name, tuple(problem.factors["initial_solution"]))
    rows, sign = [["the initial solution", f"{start:,.2f}", "", ""]], -problem.minmax[0]
    for label, pair in pairs(name).items():
        scores, feasible, seconds = experiment(name, *pair, runs)
        mean, losses[label] = f"{scores.mean():,.2f} ± {standard_error(scores):.2f}", sign * scores
        rows.append([label, mean, share(feasible), number(seconds, 2)])
    goal = "minimised" if sign > 0 else "maximised"
    header = ["solver", "mean at the answer", "feasible runs", "CPU seconds a run"]
    show(f"{name} ({goal}), {problem.factors['budget']:,} replications", header, rows)
    for label in losses:
        if clearly_behind(losses["gmrf"], losses[label]):
            print(f"- gmrf is behind {label} by more than two standard errors")


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    options = parser.parse_args(argv)
    # SimOpt makes a folder for its experiments wherever it is first imported.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in options.problems:
            compare(name, options.runs)


if __name__ == "__main__":
    main()
