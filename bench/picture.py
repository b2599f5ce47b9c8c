"""Draw the README's picture: `python -m bench.picture`."""

from pathlib import Path

import gmrf

PATH = Path(__file__).parents[1] / "docs" / "images" / "posterior.png"


def main():
    problem = gmrf.problems.get("inventory_100")
    bounds = dict(zip(("s", "S − s"), problem.bounds, strict=True))
    optimizer = gmrf.Optimizer(bounds, max_replications=3000, rng=1)
    while not optimizer.done:
        for request in optimizer.ask():
            x = list(request.x.values())
            optimizer.tell(request.x, problem.simulate(x, request.replications, request.rng))
    gmrf.plot.posterior(optimizer).savefig(PATH, dpi=90)


if __name__ == "__main__":
    main()
