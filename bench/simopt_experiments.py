"""gmrf beside SimOpt's random search and DASSO, on SimOpt's problems and through its runner.

    python -m bench.simopt_experiments [--runs 10] [--postreps 100] [--problems EXAMPLE-2,...]

It needs `simoptlib`. Each run's last answer is scored by fresh replications, which are the same
random numbers for every answer.
"""

import argparse
import contextlib
import functools
import json
import tempfile
import time
from pathlib import Path

import numpy as np

from bench.tables import number, show, standard_error

RESULTS = Path(__file__).parent / "results"

# Where a problem has no upper bounds, the solvers that need a box get one. DUALSOURCING-1's is the
# one that its random search draws from, and TABLEALLOCATION-1's holds every feasible point.
BOXES = {
    "EXAMPLE-2": None,
    "DUALSOURCING-1": [(40, 60), (70, 90)],
    "TABLEALLOCATION-1": [(0, 40), (0, 20), (0, 13), (0, 10)],
}


def solvers(name):
    """Return the solvers that can take a problem, each with its default factors."""
    from simopt.solvers.dasso import DASSO
    from simopt.solvers.randomsearch import RandomSearch

    from gmrf.simopt import Solver

    chosen = {
        "gmrf": Solver(fixed_factors={"bounds": BOXES[name] or []}),
        "random search": RandomSearch(),
    }
    if name != "TABLEALLOCATION-1":  # DASSO takes no constraint but a box
        chosen["DASSO"] = DASSO()
    return chosen


def problem_of(name):
    from simopt.directory import problem_directory

    kind = problem_directory[name]
    if BOXES[name] is not None:
        lower, upper = zip(*BOXES[name], strict=True)
        kind = type(kind.__name__, (kind,), {"lower_bounds": lower, "upper_bounds": upper})
    return kind()


@functools.cache
def score(name, x, postreps):
    """Return the mean at x, on the stream that SimOpt keeps for post-replications."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    if name == "EXAMPLE-2":
        return float(np.sum((np.array(x) - (1, 2, 3, 4)) ** 2))  # known exactly
    problem = problem_of(name)
    solution = Solution(x, problem)
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(problem.model.n_rngs)])
    problem.simulate(solution, postreps)
    return float(solution.objectives_mean[0])


def compare(name, runs, postreps, only):
    from simopt.experiment import ProblemSolver

    problem = problem_of(name)
    start = score(name, tuple(problem.factors["initial_solution"]), postreps)
    rows = [["the initial solution", f"{start:,.2f}", "", ""]]
    for label, solver in solvers(name).items():
        if only and label not in only:
            continue
        experiment = ProblemSolver(solver=solver, problem=problem, create_pickle=False)
        began = time.process_time()
        experiment.run(n_macroreps=runs, n_jobs=1)
        seconds = (time.process_time() - began) / runs
        answers = [tuple(map(int, xs[-1])) for xs in experiment.all_recommended_xs]
        scores = [score(name, x, postreps) for x in answers]
        worst = min(scores) if problem.minmax[0] > 0 else max(scores)
        mean = f"{np.mean(scores):,.2f} ± {standard_error(scores):.2f}"
        rows.append([label, mean, f"{worst:,.2f}", number(seconds, 2)])
        raw = {"answers": answers, "scores": scores}
        (RESULTS / f"simopt-{name}-{label}.json").write_text(json.dumps(raw))
    goal = "maximised" if problem.minmax[0] > 0 else "minimised"
    title = f"{name} ({goal}), {runs} runs of {problem.factors['budget']:,} replications"
    show(title, ["solver", "mean at the answer", "worst run", "CPU seconds a run"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--postreps", type=int, default=100)
    parser.add_argument("--problems", default=",".join(BOXES))
    parser.add_argument("--only", action="append", help="a solver's name")
    arguments = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    # SimOpt makes a folder for its experiments wherever it is first imported.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in arguments.problems.split(","):
            compare(name, arguments.runs, arguments.postreps, arguments.only)


if __name__ == "__main__":
    main()
