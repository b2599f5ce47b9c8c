"""The searches for large lattices beside their peers: python -m bench.large."""

from collections.abc import Sequence

from bench import harness, standings

SOLVERS = "auto,dasso,pgmia,multiresolution,tpe-10,tpe-40,r-spline-2,random-10,random-40"


def affordable(problem: str, seed: int, solver: str) -> bool:
    """Say whether a run applies and does not take too long."""
    if solver == "multiresolution":
        return problem == "griewank_10000"
    return problem != "chain_100" or not (solver == "tpe-10" or (solver == "tpe-40" and seed > 5))


def main(argv: Sequence[str] | None = None) -> None:
    """Print every solver's gaps at each budget, and the first one's CPU time."""
    parser = harness.arguments(__doc__, "large", "1000,10000", count=20)
    parser.add_argument("--solvers", type=harness.names, default=SOLVERS)
    options = parser.parse_args(argv)
    cells = harness.collect(options, options.solvers, wanted=affordable)
    for budget in options.budgets:
        standings.show_gaps(cells, options.problems, budget)
    standings.show_own(cells, options.problems, options.solvers[0], options.budgets)


if __name__ == "__main__":
    main()
