"""One call of a simulator, and what came of it. Workers import this, so it imports little."""

import inspect
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple

from gmrf.space.labels import names_of
from gmrf.study.inputs.named import read_named
from gmrf.study.inputs.outputs import Outputs, read_outputs
from gmrf.study.streams import generator


class Failure:
    """Why a call failed, as the end of "the simulation at x ...", and the exception if any."""

    def __init__(self, reason: str, cause: BaseException | None = None) -> None:
        self.reason, self.cause = reason, cause

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel from a worker with the traceback, even if the exception cannot be pickled."""
        import cloudpickle

        if self.cause is None:
            return Failure, (self.reason,)
        try:
            pickled = cloudpickle.dumps(self.cause)
        except Exception:
            pickled = b""
        return _arrived, (self.reason, pickled, "".join(traceback.format_exception(self.cause)))


def _arrived(reason: str, pickled: bytes, trace: str) -> Failure:
    try:
        cause = pickle.loads(pickled)
    except Exception:
        cause = RuntimeError(reason)
    cause.add_note(f"In the worker:\n{trace}")
    return Failure(reason, cause)


class Outcome(NamedTuple):
    """An output for each replication of a call, and the reason if any of them is None."""

    outputs: Outputs
    failure: Failure | None


# Takes x, the number of replications and the key of their random stream.
Simulator = Callable[[Any, int, bytes], Outcome]


def failed(count: int, reason: str, cause: BaseException | None = None) -> Outcome:
    """Return the outcome of a call that gave nothing."""
    return Outcome([None] * count, Failure(reason, cause))


def timed_out(count: int, timeout: float | None) -> Outcome:
    """Return the outcome of a call that took too long."""
    cause = TimeoutError(f"no answer within {timeout:g} seconds")
    return failed(count, f"timed out after {timeout:g} seconds", cause)


class Function:
    """The user's Python simulator, as a `Simulator`."""

    def __init__(
        self, simulate: Callable[..., Any], vectorized: bool, args: tuple[Any, ...]
    ) -> None:
        _check_signature(simulate, vectorized, len(args))
        self._simulate, self.vectorized, self._args = simulate, vectorized, args
        self.needed: tuple[str, ...] = ()  # the outputs that it must return, if they have names
        self.seconds = 0.0  # spent in it, in this process

    def __call__(self, x: Any, count: int, key: bytes) -> Outcome:
        """Call it once."""
        rng, needed, began = generator(key), self.needed, perf_counter()
        try:
            try:
                own = (x, count, rng) if self.vectorized else (x, rng)
                returned = self._simulate(*own, *self._args)
            finally:
                self.seconds += perf_counter() - began
            outputs, bad = read_named(returned, needed, count) if needed else read_outputs(returned)
        except (Exception, SystemExit) as error:
            text = f": {error}" if str(error) else ""
            return failed(count, f"raised {type(error).__name__}{text}", error)
        if bad is None and len(outputs) == count:
            return Outcome(outputs, None)
        if not needed and (len(names_of(returned)) > 1 or isinstance(returned, Mapping)):
            return failed(count, f"returned {bad}: give the one to optimise as objective")
        if bad is not None and (len(outputs) in (1, count)):
            outputs = outputs if len(outputs) == count else [None] * count
            why = "" if needed else ", which is not a finite number"
            return Outcome(outputs, Failure(f"returned {bad}{why}"))
        hint = "" if self.vectorized else " (return their mean, or pass vectorized=True)"
        return failed(count, f"returned {len(outputs)} outputs in place of {count}{hint}")


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    """Return a function's signature, or None, as for some that are compiled."""
    options: dict[str, Any] = {"follow_wrapped": False}
    if sys.version_info >= (3, 14):  # which would evaluate annotations, perhaps of unknown names
        import annotationlib

        options["annotation_format"] = annotationlib.Format.STRING
    try:
        return inspect.signature(function, **options)
    except (TypeError, ValueError, NameError):
        return None


def _check_signature(simulate: Callable[..., Any], vectorized: bool, args: int) -> None:
    if not callable(simulate):
        raise TypeError(f"the simulator must be a function, not {simulate!r}")
    if (signature := signature_of(simulate)) is None:
        return
    try:
        signature.bind(*range((3 if vectorized else 2) + args))
    except TypeError:
        raise TypeError(
            f"the simulator takes {signature}, but must take (x, rng) and return one output, or "
            "with vectorized=True take (x, n, rng) and return n"
            + (f"; then come the {args} values of args" if args else "")
        ) from None
