"""Ask and tell: the search, for users who run the simulations themselves."""

import copy
import pickle
from collections.abc import Mapping
from time import perf_counter
from typing import Any, Self, Unpack

import numpy as np

from gmrf._types import Floats
from gmrf.space.labels import names_of
from gmrf.space.lattice import Point
from gmrf.study import opening
from gmrf.study.inputs.checks import whole
from gmrf.study.inputs.initial import read_settings
from gmrf.study.inputs.named import read_named
from gmrf.study.inputs.options import SearchOptions, refuse_unknown
from gmrf.study.inputs.outputs import read_outputs
from gmrf.study.results.result import Posterior, Result
from gmrf.study.streams import Streams, generator
from gmrf.study.study import Study

_PICKLE_VERSION = 3


class Request:
    """A batch to simulate: `replications` runs at `x`, with random numbers from `rng`."""

    __slots__ = ("_each", "_first", "_point", "_rng", "_streams", "replications", "x")

    def __init__(
        self, x: Any, replications: int, streams: Streams, point: Point, first: int
    ) -> None:
        self.x = x
        self.replications = replications
        self._streams, self._point, self._first = streams, point, first
        self._rng: np.random.Generator | None = None
        self._each: list[np.random.Generator] | None = None

    @property
    def rng(self) -> np.random.Generator:
        """The random stream of the batch's first replication."""
        if self._rng is None:
            self._rng = generator(self._streams.key(self._point, self._first))
        return self._rng

    @property
    def streams(self) -> list[np.random.Generator]:
        """A generator for each replication. Tell the outputs in this order."""
        if self._each is None:
            numbers = range(self._first, self._first + self.replications)
            self._each = [generator(self._streams.key(self._point, n)) for n in numbers]
        return self._each

    def __repr__(self) -> str:
        return f"Request(x={self.x!r}, replications={self.replications})"


class Optimizer:
    """A search that asks for simulations and is told their outputs.

    It takes the options of `minimize`, less those about running the simulator, and `maximize`::

        optimizer = gmrf.Optimizer([(1, 100), (1, 100)], delta=0.1, rng=1)
        while not optimizer.done:
            for request in optimizer.ask():
                optimizer.tell(request.x, run(request.x, request.replications, request.rng))
        optimizer.result()

    It can be pickled and copied; a copy does not write to the checkpoint. With a checkpoint, use
    it in a `with` block or call `close`, so that another run may open the file.
    """

    def __init__(
        self, bounds: Any, *, maximize: bool = False, **options: Unpack[SearchOptions]
    ) -> None:
        began = perf_counter()
        refuse_unknown(options, {*SearchOptions.__optional_keys__, "maximize"})
        self._adopt(opening.start(bounds, maximize=maximize, **options))
        self._study.set_divisible(False)
        self._began, self._inside = began, perf_counter() - began

    @property
    def done(self) -> bool:
        """Whether the search has stopped. Telling more may set it going again."""
        began = perf_counter()
        done = self._study.status() is not None
        self._inside += perf_counter() - began
        return done

    def ask(self, more: int | None = None) -> list[Request]:
        """Return the batches to simulate now: those still outstanding, or else the next.

        The list is empty once the search is done. With `more`, it has only further batches, chosen
        in the light of those outstanding: so many, or fewer if it is better to wait for those.
        """
        began, study = perf_counter(), self._open_study()
        x, streams = study.space.x, study.streams
        owed = study.ask() if more is None else study.more(whole("more", more, 0) or 0)
        requests = [Request(x(p), count, streams, p, first) for p, first, count in owed]
        self._inside += perf_counter() - began
        return requests

    def tell(self, x: Any, outputs: Any) -> None:
        """Record one output, or several, at any feasible point, asked for or not.

        A sequence is always replications, one output each: `(10.0, 0.1)` is two outputs with the
        mean 5.05, never a mean and its error, which `tell_summary` takes. An `x` that has labels,
        as a dict, a named tuple or a pandas Series does, is read by them. With an `objective`, the
        outputs are a dict, a list of dicts, a dict of arrays or a table.

        A real value may be off its request by 1e-5 of its range. With `crn`, outputs that no
        request is waiting for count as independent.

        Raises ValueError, and records nothing, unless every output is a finite number: of named
        ones, the objective and those with limits.
        """
        began, study = perf_counter(), self._open_study()
        point = study.meant(study.space.point(x))
        study.check(point)
        needed = study.ledger.needed
        numbers, bad = read_named(outputs, needed) if needed else read_outputs(outputs)
        study.check_names(point, study.ledger.turn(point), numbers)
        if bad is not None or not numbers:
            raise _refusal(study, point, outputs, bad or "an empty list")
        study.tell(point, numbers)
        self._inside += perf_counter() - began

    def tell_summary(self, x: Any, mean: Any, stderr: Any, replications: int) -> None:
        """Record the mean of so many replications, from 2 to 1,000,000, and its standard error.

        With an `objective`, `mean` and `stderr` are dicts. The record holds stand-ins: outputs
        that have exactly this mean and error. A summary cannot answer a request under `crn`,
        `method="select"` or `confirm`.
        """
        study = self._open_study()
        study.tell_summary(study.meant(study.space.point(x)), mean, stderr, replications)

    def tell_failure(self, x: Any, replications: int | None = None) -> None:
        """Record failed replications at a point: by default all that it owes, or else one.

        They count against the budget, and the search steers away from where all fail.
        """
        study = self._open_study()
        point = study.meant(study.space.point(x))
        study.check(point)
        count = whole("replications", replications, 1)
        if count is None:
            count = next((n for owing, _, n in study.owed() if owing == point), 1)
        study.tell(point, [None] * count)

    def result(self) -> Result:
        """Return the answer on all that was told so far, as `minimize` would."""
        began = perf_counter()
        result = self._study.result()
        result._snapshot.freeze()
        self._inside += perf_counter() - began
        outside = perf_counter() - self._began - self._inside
        result["timings"] = self._study.timings(outside, self._inside)
        return result

    def posterior(self) -> Posterior:
        """Return the posterior at every point: `best`, `mean`, `variance`, `covariance`, `cei`.

        Raises ValueError if the lattice is too large to list.
        """
        began = perf_counter()
        posterior = self._study.posterior()
        self._inside += perf_counter() - began
        return posterior

    def predict(self, points: Any, output: str | None = None) -> tuple[Floats, Floats]:
        """Return the posterior mean and its standard error at each of a list of points.

        They are of the objective, or of the `output` that is named.
        """
        began = perf_counter()
        prediction = self._study.predict(read_settings(self._study.space, points), output)
        self._inside += perf_counter() - began
        return prediction

    def close(self) -> None:
        """Close the checkpoint, if there is one. The results can still be read."""
        if self._study.checkpoint is not None:
            self._closed = True
        self._study.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<Optimizer with method {study.plan.method!r}, after {study.ledger.round.iteration} "
            f"iterations and {study.ledger.spent} replications>"
        )

    def __getstate__(self) -> tuple[Any, ...]:
        from gmrf.study import pickling  # a constraint is often a lambda

        return _PICKLE_VERSION, pickling.dumps(self._study.plan), self._study.progress()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_VERSION:
            raise ValueError("this Optimizer was pickled by another version of gmrf")
        self._adopt(Study.restored(pickle.loads(state[1]), state[2]))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin._adopt(Study.restored(self._study.plan, copy.deepcopy(self._study.progress())))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.__copy__()

    def _adopt(self, study: Study) -> None:
        self._study = study
        self._began, self._inside = perf_counter(), 0.0  # the latter is spent in these methods
        self._closed = False

    def _open_study(self) -> Study:
        if self._closed:
            raise ValueError("the checkpoint is closed: open it with a new Optimizer to go on")
        return self._study


def _refusal(study: Study, point: Point, outputs: Any, bad: str) -> ValueError:
    problem = f"must be finite numbers, not {bad}"
    remedy = "report a failed simulation with tell_failure"
    if study.ledger.needed:
        problem = f"are not recorded, since there came {bad}"
    elif isinstance(outputs, Mapping) or len(names_of(outputs)) > 1:
        remedy = "give the Optimizer an objective or, if these are replications, a list of them"
    return ValueError(f"the outputs at {study.space.describe(point)} {problem}; {remedy}")


def study_of(optimizer: Optimizer) -> Study:
    """Return the study behind an optimiser, for the rest of this package."""
    return optimizer._study
