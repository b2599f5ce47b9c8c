"""`minimize` and `maximize`."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Literal, TypedDict, Unpack

from gmrf.run.loop import Run
from gmrf.study import opening
from gmrf.study.inputs.options import SearchOptions, refuse_unknown
from gmrf.study.results.result import Result


class _Running(TypedDict, total=False):
    args: Any
    vectorized: bool
    asynchronous: bool
    workers: int
    executor: Executor | None
    on_error: Literal["raise", "skip"]
    timeout: float | None
    callback: Callable[..., Any] | None
    progress: bool


class _Options(_Running, SearchOptions, total=False):
    pass


def minimize(simulate: Callable[..., Any], bounds: Any, **options: Unpack[_Options]) -> Result:
    """Find the setting at which a noisy simulator's mean is least.

    Parameters
    ----------
    simulate : callable
        `simulate(x, rng)` returns one replication's output at x, drawing from the NumPy generator
        `rng`. With `vectorized=True` it is `simulate(x, n, rng)`, and returns n outputs.
    bounds : list of variables, dict of named variables, or scipy.optimize.Bounds
        A variable is `(low, high)` with both ends included, `(low, high, step)`, a `range`,
        `Levels`, `Choice` or `Real`. x is an array, or a dict if they have names.
    delta, max_replications, max_iterations, max_seconds : optional
        The search stops at the first that is met, and needs at least one. `delta` is the estimated
        gap to the optimum that is small enough, in the output's units or as a share such as "1%".
    confirm : int, optional
        Ends the search with up to so many fresh replications of the answer, its rivals and the
        guesses. They count in `max_replications`. `fun`, `stderr`, `outputs` and `rivals` then come
        from them alone, and need no model.
    method : str, default "auto"
        The search rules and linear algebra; `result.method` says which "auto" chose. "select"
        simulates every setting, up to 10,000, until one is shown to be within `delta` of the best.
    candidates : list or table of settings, optional
        Only these are simulated, up to 100,000.
    rng : int, SeedSequence or Generator, optional
        Fixes the whole search, whatever the number of workers.
    crn : bool, default False
        Common random numbers: replication i has the same stream at every setting.
    objective : str, optional
        The output to optimise, for a simulator that returns a dict of named outputs.
    limits : dict from an output's name to (low, high), optional
        The ranges that those outputs' means must lie in, with None for an open end.
    formulas : dict from a name to text, optional
        Such as `"3 * beds"`, `"lost / arrived"` or `"mean(wait > 30)"`. A formula's name serves
        wherever an output's does. In it an output stands for its mean, and a bare number is `y`.
    tradeoff : dict from one limited output's name to (low, high), optional
        Finds the best setting at each limit in that range, as `result.front`.
    confidence : float, default 0.9
        The probability of meeting every limit that an answer needs, and that with which
        `gap_bound` and the intervals in `rivals` hold.
    guess : list of settings, optional
        Such as today's. They are simulated first, and the answer is compared with them.
    args : tuple, optional
        Passed on to the simulator after its own arguments.
    constraint : predicate on x, scipy.optimize.LinearConstraint, or a list of these, optional
        A setting that breaks it is never simulated.
    low_fidelity : list of functions of x, optional
        Cheap models that resemble the objective, on any scale.
    initial_points : count, list of settings or Design, optional
        What is simulated before there is a model. An earlier `result.data` is not run again.
    replications : int or (int, int), optional
        How many a setting gets when it is first chosen, and each time after that.
    q, screening_size : int
        An iteration simulates q + 1 settings (2), which are chosen from `screening_size`.
    prior, estimator, period, search_set_size : optional
        Options of the papers' methods.
    groups : lists of variables by name or position, optional
        The variables that "dasso" models together.
    workers : int, default 1
        Local processes that simulate; -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Simulates in place of `workers`.
    asynchronous : bool, default False
        Gives a free worker new work at once. The history then depends on timing. If an executor
        does not tell its size, give `workers` too.
    on_error : "raise" (default) or "skip"
        Whether a failed simulation stops the search, or is counted and passed over.
    timeout : float, optional
        Seconds allowed for a call of the simulator, which then runs in another process.
    checkpoint : path, optional
        Saves each batch as it arrives. If the file exists, the run goes on from it.
    callback : callable, optional
        Gets `intermediate_result` after each iteration, with `x`, its sample's `fun` and `stderr`,
        `gap`, `nit`, `nfev` and `method`. It may raise `StopIteration` to end the run.
    progress : bool, default False
        Draws a bar on standard error.
    threads : int, optional
        Threads for the linear algebra.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The answer `x`, its estimated mean `fun`, that estimate's `stderr`, and more: see the
        result's own docstring. It can `predict` other settings, and write a `report`.

    Raises
    ------
    SimulationError
        If a simulation fails, or under "skip" if all do. Its `result` is the run so far, and so is
        that of the `KeyboardInterrupt` after Ctrl-C.
    """
    run, searching = _split(simulate, dict(options))
    return run.drive(opening.start(bounds, **searching))


def maximize(simulate: Callable[..., Any], bounds: Any, **options: Unpack[_Options]) -> Result:
    """Find the setting at which the mean is greatest. All else is as for `minimize`."""
    run, searching = _split(simulate, dict(options))
    return run.drive(opening.start(bounds, maximize=True, **searching))


def _split(simulate: Callable[..., Any], options: dict[str, Any]) -> tuple[Run, dict[str, Any]]:
    refuse_unknown(options, _Options.__optional_keys__)
    running = {name: options.pop(name) for name in _Running.__optional_keys__ & options.keys()}
    run = Run(simulate, **running)
    return run, options | {"asynchronous": run.asynchronous}
