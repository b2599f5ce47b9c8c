"""Other people's searches, behind one signature. None simulates an infeasible point.

A name ends in the replications of a trial, or in those that a local search starts from. Those with
"crn" run every point on common random numbers, and the others on independent ones.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from bench.peers.trials import Simulate, Trace
from gmrf.problems import Problem

Peer = Callable[[Problem, Simulate, int, int], Trace]  # given also the budget and the seed


def _peer(path: str, **options: Any) -> Peer:
    """Return `module.function` as a peer, whose packages are needed only once it is run."""
    module, name = path.split(".")
    return lambda *given: getattr(import_module(f"{__name__}.{module}"), name)(*given, **options)


def _sizes(name: str, path: str, batches: tuple[int, ...], **options: Any) -> dict[str, Peer]:
    return {f"{name}-{batch}": _peer(path, batch=batch, **options) for batch in batches}


PEERS: dict[str, Peer] = {
    **_sizes("tpe", "samplers.tpe", (2, 4, 10, 40)),
    **_sizes("r-spline", "r_spline.search", (2, 10)),
    **_sizes("compass", "compass.search", (2, 5)),
    **_sizes("random", "uniform.search", (2, 10, 40)),
    **_sizes("gp-sampler", "samplers.gp_sampler", (2, 4, 10)),
    **_sizes("qlognei", "acquisitions.search", (2, 4, 10), gibbon=False),
    **_sizes("gibbon", "acquisitions.search", (2, 4, 10), gibbon=True),
    **_sizes("tpe-crn", "samplers.tpe", (2, 10, 40), crn=True),
    **_sizes("r-spline-crn", "r_spline.search", (2, 10), crn=True),
    **_sizes("random-crn", "uniform.search", (2, 10, 40), crn=True),
}
