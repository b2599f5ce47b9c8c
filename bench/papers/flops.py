"""The papers' flop counts beside ours, and beside measured times: python -m bench.papers.flops.

C_f, C_d and C_b are the flops of a factorisation, a selected inverse and a solve. The papers leave
them as symbols, and both sets of counts take them from our factor of the lattice.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from scipy import linalg as dense
from scipy import sparse
from threadpoolctl import threadpool_limits

from bench.papers.stepping import iterate, panels, parser_of, save
from bench.tables import number, show
from gmrf import Prior, linalg
from gmrf.papers.engines.ordering import lattice_ordering
from gmrf.papers.prior.parameters import precision_matrix
from gmrf.problems.griewank import Griewank
from gmrf.space.lattice import Lattice

P = 50  # the period, and the size of rGMIA's search set
K = 200  # the points simulated so far, where a count depends on them
LARGEST_DENSE = 10_000  # points for which the whole covariance is timed

SEARCHES = {
    "GMIA": ({"method": "gmia"}, 10),
    "sGMIA": ({"method": "sgmia", "period": P}, 2 * P),
    "rGMIA": ({"method": "rgmia", "period": P}, 2 * P),
    "gmia-update": ({"method": "gmia-update"}, 2 * P),
}
Costs = dict[str, float]


def kernel_costs(side: int) -> tuple[Costs, Costs]:
    """Return the flops and the seconds of C_f, C_d and C_b on a square lattice."""
    shape = (side, side)
    matrix = precision_matrix(Prior(0.0, 1.0, (0.24, 0.24)), Lattice(shape))
    factor = linalg.cholesky(matrix, ordering=lattice_ordering(shape), threads=1)
    order = factor.permutation
    pattern = sparse.tril(factor.selected_inverse()[order][:, order], format="csc")
    counts = np.diff(pattern.indptr).astype(float)
    flops = {"C_f": counts @ counts, "C_d": 2 * counts @ counts, "C_b": 4 * counts.sum()}
    ones = np.ones(side * side)
    refactor = _seconds(lambda: factor.refactor(matrix))
    both = _seconds(lambda: (factor.refactor(matrix), factor.inverse_diagonal()))
    return flops, {
        "C_f": refactor,
        "C_d": both - refactor,
        "C_b": _seconds(lambda: factor.solve(ones)),
    }


def paper_counts(n: int, c: Costs) -> Costs:
    """Return an average iteration's flops by Li and Song: Table 1, (11), (12), (3) and (4)."""
    full = c["C_f"] + c["C_d"] + 2 * c["C_b"]
    i = np.arange(1, P)
    steps = 8 * i**2 * n + 14 * i * n + n + 3 * c["C_b"] + 4 * i * K + 20 / 3 * i**2 + 12 * i
    rapid = 7 / 3 * P**3 + 8 / 3 * P**2 + (4 * n + 8) * P + 7 * n + c["C_b"] + 1
    return {
        "GMIA": full + n,
        "sGMIA": (full + n + steps.sum()) / P,
        "rGMIA": (full + 6 * n) / P + rapid,
        "GP, afresh": 2 * n * K**2 + 6 * n * K + K**3 / 3,
        "GP, recursive": 6 * n**2 + 9 * n,
    }


def our_counts(n: int, c: Costs) -> Costs:
    """Return the leading terms of an average iteration's flops in this package.

    A new column costs the backward half of a solve, since the forward half follows one path. The
    vectors take 14n: a rank-one step at the incumbent, and one at the candidate. sGMIA's i-th step
    reads i paths twice, each of about 3√n columns. The last two counts are the most that they can
    be: when nothing is pruned, and every point of rGMIA's search set has changed.
    """
    factor, column, vectors = c["C_f"] + c["C_d"], c["C_b"] / 2, 14 * n
    full = factor + c["C_b"] + column
    i = np.arange(1, P)
    steps = column + 6 * i**2 + 12 * i * n**0.5 + vectors
    return {
        "GMIA": full,
        "sGMIA": (full + steps.sum()) / P,
        "rGMIA": column + vectors + 4 * P**2,
        "gmia-update": column + vectors,
    }


def _seconds(call: Callable[[], Any]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def iteration_seconds(side: int) -> Costs:
    """Time whole iterations of ours, and the linear algebra alone of the two continuous updates."""
    times = {}
    for name, (options, length) in SEARCHES.items():
        with closing(iterate(Griewank(side), 1, **options)) as search:
            times[name] = float(np.mean([step.inference for step in islice(search, 1, length + 1)]))
    n, rng = side * side, np.random.default_rng(0)
    cross = rng.normal(size=(n, K)).T
    among = cross[:, : 2 * K] @ cross[:, : 2 * K].T

    def afresh() -> tuple[Any, ...]:
        root = dense.cholesky(among, lower=True, check_finite=False)
        half = dense.solve_triangular(root, cross, lower=True, check_finite=False)
        return np.einsum("ij,ij->j", half, half), half[:, :2].T @ half

    times["GP, afresh"] = _seconds(afresh)
    if n <= LARGEST_DENSE:
        whole, pair = np.ones((n, n), order="F"), np.asfortranarray(cross[:2].T)
        times["GP, recursive"] = _seconds(
            lambda: dense.blas.dgemm(-1.0, pair, pair, 1.0, whole, trans_b=True, overwrite_c=True)
        )
    return times


def main(argv: Sequence[str] | None = None) -> None:
    """Count and time on square lattices, and fit a power of n to each."""
    options = parser_of(__doc__).parse_args(argv)
    sides = (21, 31) if options.quick else (51, 71, 99, 141, 201, 283, 401)
    series: dict[str, list[Costs]] = {"the papers' flops": [], "our flops": [], "seconds": []}
    with threadpool_limits(1):
        for side in sides:
            flops, seconds = kernel_costs(side)
            series["the papers' flops"].append(paper_counts(side**2, flops))
            series["our flops"].append(our_counts(side**2, flops) | flops)
            series["seconds"].append(iteration_seconds(side) | seconds)

    names = list(dict.fromkeys(name for costs in series.values() for name in costs[0]))
    shown = sides[min(2, len(sides) - 1)]
    figure, row = panels(list(series), "points, n", "an iteration")
    rows = [[name] for name in names]
    for (title, costs), axes in zip(series.items(), row, strict=True):
        axes.set_xscale("log")
        for colour, (name, cells) in enumerate(zip(names, rows, strict=True)):
            known = {side: at[name] for side, at in zip(sides, costs, strict=True) if name in at}
            if not known:
                cells += ["–", "–"]
                continue
            sizes, values = np.square(list(known)), np.maximum(list(known.values()), 1e-9)
            power = np.polyfit(np.log(sizes), np.log(values), 1)[0]
            cells += [number(known[shown] * (1e3 if title == "seconds" else 1e-6)), f"{power:.2f}"]
            if not name.startswith("C_"):
                axes.plot(sizes, values, marker=".", color=f"C{colour}", label=name)
    title = f"At {shown}² points, and the power of n fitted over {sides[0]}² to {sides[-1]}²"
    header = ["", "papers' Mflop", "power", "our Mflop", "power", "ms", "power"]
    show(f"{title}; p = |S| = {P}, and {K} simulated points", header, rows)
    print("\nLi and Song quote powers of 1.4, 1.3 and 1 for the times of C_f, C_d and C_b.")
    save(figure, options.results / "flops.png")


if __name__ == "__main__":
    main()
