"""Pictures of a search, as Matplotlib figures that pyplot knows nothing of: use `savefig`."""

import os
from collections.abc import Sequence

from scipy.optimize import OptimizeResult

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("gmrf.plot needs Matplotlib: pip install matplotlib") from error

from gmrf.plot._fields import posterior_panels
from gmrf.plot._history import progress_panels
from gmrf.plot._panels import arrange
from gmrf.study import opening
from gmrf.study.optimizer import Optimizer, study_of

__all__ = ["posterior", "progress"]


def progress(result: OptimizeResult) -> Figure:
    """Draw the estimate, and the gap if the method has one, against the replications spent."""
    if isinstance(result, Optimizer):
        result = result.result()
    if not isinstance(result, OptimizeResult) or "history" not in result:
        raise TypeError("progress takes the result of minimize, or of Optimizer.result()")
    if result.x is None:
        raise ValueError("there is nothing to draw before the first output: tell some first")
    return arrange([progress_panels(result)])


def posterior(
    optimizer: Optimizer | str | os.PathLike[str], axes: Sequence[int | str] | None = None
) -> Figure:
    """Draw the posterior mean, standard deviation and CEI, with the simulated points.

    Above two dimensions each row is a slice through the answer, along a pair of axes. A long axis
    is drawn at evenly spaced values, so the size of the lattice does not matter.

    Parameters
    ----------
    optimizer : Optimizer, or the path of a checkpoint
    axes : one or two names or positions, optional
        Draws only the slice along these.

    Raises
    ------
    ValueError
        If nothing has been told, or the method has no model of the whole lattice.
    """
    if isinstance(optimizer, Optimizer):
        study = study_of(optimizer)
    elif isinstance(optimizer, str | os.PathLike):
        study = opening.reopen(optimizer, read_only=True)
    else:
        raise TypeError(
            "posterior takes an Optimizer. A result holds no posterior: give minimize a "
            "checkpoint, and pass its path here"
        )
    return arrange(posterior_panels(study, axes))
