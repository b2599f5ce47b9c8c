"""Optimisation via simulation on integer lattices, with Gaussian Markov random fields.

Start with `minimize`, or with `Optimizer` to run the simulations yourself.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from gmrf import linalg as linalg
    from gmrf import plot as plot
    from gmrf import problems as problems
    from gmrf import simopt as simopt
    from gmrf.papers.cei import cei
    from gmrf.papers.prior.parameters import Prior
    from gmrf.papers.qcei import qcei
    from gmrf.run.errors import SimulationError
    from gmrf.run.optimize import maximize, minimize
    from gmrf.space.kinds import Choice, Levels, Real
    from gmrf.store.design import Design
    from gmrf.study.optimizer import Optimizer

__all__ = [
    "Choice",
    "Design",
    "Levels",
    "Optimizer",
    "Prior",
    "Real",
    "SimulationError",
    "cei",
    "maximize",
    "minimize",
    "qcei",
]

# Each name is imported at its first use, so that workers and users of the kernel pay for no more.
_HOMES = {
    "Choice": "space.kinds",
    "Design": "store.design",
    "Levels": "space.kinds",
    "Optimizer": "study.optimizer",
    "Prior": "papers.prior.parameters",
    "Real": "space.kinds",
    "SimulationError": "run.errors",
    "cei": "papers.cei",
    "maximize": "run.optimize",
    "minimize": "run.optimize",
    "qcei": "papers.qcei",
}
_SUBMODULES = ("linalg", "plot", "problems", "simopt")

__version__ = "1.1.0"

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"gmrf.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'gmrf' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"gmrf.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__", "linalg", "problems"]  # listing an extra would load it
