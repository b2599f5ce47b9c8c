"""How GMIA's iterations to δ = 0.1 depend on the fit: python -m bench.papers.sensitivity."""

from collections.abc import Sequence

import numpy as np

import gmrf
from bench.papers.published import FIXED_PRECISION
from bench.papers.stepping import parse, parser_of
from bench.tables import estimate, number, show
from gmrf import problems
from gmrf.papers.prior.estimation import fit_first_order
from gmrf.papers.prior.likelihood import StandardisedMeans
from gmrf.problems import Problem
from gmrf.problems.inventory import Inventory
from gmrf.space.lattice import Lattice

SLACKS = (1e-3, 1e-2)  # of 1 - 2 Σθ


def priors(problem: Problem, design: gmrf.Design) -> dict[str, gmrf.Prior]:
    """Return the likeliest prior, and the likeliest with Σθ held short of ½."""
    lattice = Lattice(tuple(high for _, high in problem.bounds))
    outputs = np.array(design.outputs)
    variances = outputs.var(axis=1, ddof=1) / outputs.shape[1]
    sample = StandardisedMeans.of(design.points - 1, outputs.mean(axis=1), variances)
    shares = np.divide(design.prior.theta, sum(design.prior.theta))
    return {"the likeliest": design.prior} | {
        f"1 − 2Σθ = {slack}": fit_first_order(lattice, sample, "zero", shares * (1 - slack) / 2)[0]
        for slack in SLACKS
    }


def main(argv: Sequence[str] | None = None) -> None:
    """Run each prior from the same designs."""
    options = parse(parser_of(__doc__), argv)
    problem = Inventory(40) if options.quick else problems.get("inventory_100")
    seeds = range(1, options.runs + 1)
    common = {"bounds": problem.bounds, "vectorized": True, "method": "gmia-update", "threads": 1}
    found: dict[str, list[list[float]]] = {}
    for seed in seeds:
        design = gmrf.minimize(problem.simulate, max_iterations=1, rng=seed, **common).design
        for name, prior in priors(problem, design).items():
            result = gmrf.minimize(problem.simulate, delta=0.1, prior=prior, rng=seed, **common)
            points = len(np.unique(result.history["x"], axis=0))
            gap = problem.mean(result.x) - problem.optimum
            slack, deviation = 1 - 2 * sum(prior.theta), prior.theta0**-0.5
            found.setdefault(name, []).append([slack, deviation, result.nit, points, gap])
    rows = []
    for name, runs in found.items():
        slacks, *rest = np.transpose(runs)
        rows.append([name, number(np.median(slacks), 1), *(estimate(values) for values in rest)])
    header = ["prior", "median 1 − 2Σθ", "1/√θ₀", "iterations", "points simulated", "true gap"]
    show(f"{problem.name}, {len(seeds)} runs", header, rows)
    print(f"\nThe paper has {FIXED_PRECISION['inventory_100', 0.1][2][0]:,} on inventory_100.")


if __name__ == "__main__":
    main()
