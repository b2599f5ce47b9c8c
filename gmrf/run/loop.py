"""The loop behind `minimize`: ask, simulate, tell, and end well whatever happens."""

import concurrent.futures as futures
import contextlib
import copy
from collections.abc import Callable
from time import perf_counter
from typing import Any

from gmrf.run.calls import Function, signature_of
from gmrf.run.errors import Interrupted, SimulationError
from gmrf.run.ipyparallel import Engines
from gmrf.run.pool import Pool
from gmrf.run.portable import Portable
from gmrf.run.program import Program, Programs
from gmrf.run.runner import Runner
from gmrf.study import methods
from gmrf.study.inputs.checks import flag, positive, whole
from gmrf.study.results.formulas import notices
from gmrf.study.results.result import Result, Status
from gmrf.study.study import Study


class Run:
    """A simulator and the checked options on how to run it. It starts nothing until `drive`."""

    def __init__(
        self,
        simulate: Callable[..., Any],
        *,
        args: Any = (),
        vectorized: bool = False,
        asynchronous: bool = False,
        workers: int = 1,
        executor: Any = None,
        on_error: str = "raise",
        timeout: float | None = None,
        callback: Callable[..., Any] | None = None,
        progress: bool = False,
    ) -> None:
        self._began = perf_counter()
        if on_error not in ("raise", "skip"):
            raise ValueError(f"on_error must be 'raise' or 'skip', not {on_error!r}")
        self._skip = on_error == "skip"
        self._progress = flag("progress", progress)
        self._callback = None if callback is None else _caller(callback)
        vectorized, timeout = flag("vectorized", vectorized), positive("timeout", timeout)
        self._simulator: Function | Program
        args = args if isinstance(args, tuple) else (args,)  # as SciPy does
        if isinstance(simulate, Program):
            if args:
                raise ValueError("a program takes no args: write them in its command")
            self._simulator = copy.copy(simulate)
            self._simulator.timeout, timeout = timeout, None
        else:
            self._simulator = Function(simulate, vectorized, args)
        self.asynchronous = flag("asynchronous", asynchronous)
        self._pool = _pool(self._simulator, workers, executor, timeout, self.asynchronous)
        self._aside = 0.0  # seconds in the callback

    def drive(self, study: Study) -> Result:
        """Run the study to its end, and close its checkpoint."""
        self._simulator.needed = study.plan.needed
        runner = Runner(study, self._simulator, self._skip, self._pool)
        try:
            with contextlib.closing(study):
                if self.asynchronous:
                    methods.require(study.plan.method, "asynchronous")
                study.set_divisible(not self._simulator.vectorized)
                cause = self._loop(study, runner)
                result = study.result(cause)
                study.conclude(result)
        except KeyboardInterrupt:
            result = self._timed(_salvage(study, Status.INTERRUPTED), study, runner)
            message = f"stopped after {result.nfev} replications; the run so far is in .result"
            raise Interrupted(message, result) from None
        except Exception as error:
            if study.ledger.spent or isinstance(error, SimulationError):
                result = self._timed(_salvage(study, Status.ERROR), study, runner)
                with contextlib.suppress(AttributeError):
                    error.result = result  # type: ignore[attr-defined]
            raise
        self._timed(result, study, runner)
        if result.x is None and runner.last_failure is not None:
            advice = f"All {result.nfev} replications failed, so there is no answer."
            failure = runner.error(*runner.last_failure, advice)
            failure.result = result
            raise failure
        if result.x is None:
            amiss = notices(study.ledger.formulas, study.space).values()
            advice = " ".join(amiss) or "give a larger budget to try again"
            raise SimulationError(f"every replication so far has failed: {advice}", None, result)
        return result

    def _loop(self, study: Study, runner: Runner) -> Status | None:
        with contextlib.ExitStack() as stack:
            if self._pool is not None:
                stack.callback(self._pool.close)
                if study.plan.stops.max_seconds or (self.asynchronous and self._callback):
                    self._pool.allow_withdrawal()
            if self._progress:
                from gmrf.run.progress import ProgressBar

                runner.show = stack.enter_context(ProgressBar(study)).update
            if study.ledger.failed[0] and study.status() == Status.FAILURES:
                study.ledger.forgive()  # the simulator may have been mended since the last run
            if self.asynchronous and self._pool is not None:
                halted = runner.keep_busy(self._pool, lambda: self._stopped(study))
                return Status.CALLBACK if halted else None
            while owed := study.ask():
                runner.run(owed)
                if self._callback and study.ledger.round.iteration and self._stopped(study):
                    return None if study.status() == Status.DELTA else Status.CALLBACK
        return None

    def _stopped(self, study: Study) -> bool:
        """Give the callback the state after an iteration, and say whether it ends the search."""
        if self._callback is None:
            return False
        study.status()
        answer, ledger = study.glance(), study.ledger
        if answer is None:
            return False
        intermediate = Result(
            x=study.space.x(answer.best),
            fun=ledger.sign * answer.value,
            stderr=answer.stderr,
            gap=answer.gap,
            nit=ledger.round.iteration,
            nfev=ledger.spent,
            method=study.plan.method,
        )
        began = perf_counter()
        try:
            self._callback(intermediate)
        except StopIteration:
            return True
        finally:
            self._aside += perf_counter() - began
        return False

    def _timed(self, result: Result, study: Study, runner: Runner) -> Result:
        rest = perf_counter() - self._began - runner.seconds - self._aside
        result["timings"] = study.timings(runner.seconds, rest)
        return result


def _salvage(study: Study, cause: Status) -> Result:
    study.ledger.admit_early(perf_counter() - study.began)
    try:
        return study.result(cause)
    except Exception:  # must not hide why the run ended; this time the rules are not consulted
        return study.result(cause)


def _caller(callback: Callable[..., Any]) -> Callable[[Result], Any]:
    if not callable(callback):
        raise TypeError(f"callback must be a function of intermediate_result, not {callback!r}")
    if (signature := signature_of(callback)) is None:
        return callback
    with contextlib.suppress(TypeError):
        signature.bind(None)
        return callback
    try:
        signature.bind(intermediate_result=None)
    except TypeError:
        raise TypeError(f"callback must take (intermediate_result), not {signature}") from None
    return lambda result: callback(intermediate_result=result)


def _pool(
    simulator: Function | Program,
    workers: Any,
    executor: Any,
    timeout: float | None,
    asynchronous: bool,
) -> Pool | None:
    """Return where the calls run: None for here, which leaves no way to end one that hangs."""
    if isinstance(workers, int) and workers == -1:
        import loky

        workers = loky.cpu_count()
    count = whole("workers", workers, 1) or 1
    if executor is not None:
        size = count if count > 1 else None  # calls to keep going
        if size and not asynchronous:
            raise ValueError("give workers or executor, not both: an executor has its own workers")
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not isinstance(executor, futures.Executor):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if type(executor).__module__.startswith("distributed."):
            from gmrf.run.cluster import Cluster

            return Cluster(executor, vars(executor)["_client"], Portable(simulator, timeout), size)
        kind = Engines if type(executor).__module__.startswith("ipyparallel.") else Pool
        pool = kind(executor, Portable(simulator, timeout), size)
        if asynchronous and pool.size is None:
            raise ValueError(
                "this executor does not say how many workers it has: with asynchronous=True, give "
                "that number as workers"
            )
        return pool
    if count == 1 and timeout is None:
        return None
    if isinstance(simulator, Program):
        return Programs(count, simulator)
    from gmrf.run.workers import Workers

    return Workers(count, simulator, timeout)
