"""What a search gives back, in the user's names, values and sign."""

import importlib
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from gmrf._types import Floats
from gmrf.data.observations import Observations
from gmrf.rules import Answer, Rival
from gmrf.space.lattice import Point
from gmrf.space.names import own_column
from gmrf.study.inputs.initial import read_settings
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger
from gmrf.study.results import messages, records, rivals
from gmrf.study.results.messages import Status as Status
from gmrf.study.results.snapshot import Snapshot

_SHOWN = ("message", "success", "x", "fun", "stderr", "gap", "gap_bound", "nit", "nfev", "method")


class Result(OptimizeResult):  # type: ignore[misc]
    """What a search found. It is a SciPy `OptimizeResult`, and in a notebook it shows its report.

    Attributes
    ----------
    x, fun, stderr : the answer, its estimated mean, and the standard error of that
    gap, gap_bound : how much better the best setting is expected to be, and a bound on that which
        holds with probability `confidence`
    outputs, feasibility : each named output's (mean, stderr), and the chance of meeting the limits
    rivals, front : flat columns of the settings nearly as good, and of the trade-off
    success, status, message : why the search stopped
    nit, nfev, nfail, nconfirm : iterations; and replications in all, failed, and in confirmation
    data, design : every replication, and those of the design, to pass as `initial_points`
    history, timings, method, maximize, prior, crn_gain : how the search went
    """

    _snapshot: Snapshot  # these two are attributes, and no fields
    _rivals: Sequence[Rival]

    def __repr__(self) -> str:
        shown = {key: self[key] for key in _SHOWN if key in self}
        if self.get("nfail"):
            shown["nfev"] = f"{self['nfev']} ({self['nfail']} failed)"
        for key, digits in (("fun", 7), ("stderr", 3), ("gap", 3), ("gap_bound", 3)):
            if key in shown:
                shown[key] = f"{shown[key]:.{digits}g}"
        if shown.get("gap_bound") == "nan":
            del shown["gap_bound"]
        if self.get("x") is not None and self.get("rivals"):
            count = list(self["rivals"].values())[len(self["x"])][0]
            shown["stderr"] += f" ({count:,} replication{'s' * int(count != 1)} at x)"
        if isinstance(shown.get("x"), np.ndarray):
            shown["x"] = shown["x"].tolist()
        if outputs := self.get("outputs"):
            shown["outputs"] = ", ".join(
                f"{n}={m:.5g} ± {e:.2g}" if e else f"{n}={m:.12g}" for n, (m, e) in outputs.items()
            )
            shown["feasibility"] = f"{self['feasibility']:.3g}"
        if not math.isnan(self.get("crn_gain", math.nan)):
            shown["crn_gain"] = f"{self['crn_gain']:.3g}"
        width = max([8, *map(len, shown)])
        return "\n".join(f"{key:>{width}}: {value}" for key, value in shown.items())

    def predict(self, points: Any, output: str | None = None) -> tuple[Floats, Floats]:
        """Return the estimated mean and its standard error at each of a list of settings.

        They are of the objective, or of the `output` that is named. The settings need not have been
        simulated, except with `method="select"`, which has no model and gives NaN for the others.
        """
        study = self._study
        prediction: tuple[Floats, Floats] = study.predict(
            read_settings(study.space, points), output
        )
        return prediction

    def report(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report to a file as one HTML page, or with no path return that page.

        It gives the answer in sentences, then the trade-off, the rivals, what each variable does
        and a check of the model. The pictures need Matplotlib.
        """
        if path is not None and Path(path).suffix.lower() == ".pdf":
            raise ValueError("the report is HTML: name a .html file, and print it for a PDF")
        page: str = _page().document(self._study, self)
        if path is None:
            return page
        Path(path).write_text(page, "utf-8", "replace")
        return None

    def _repr_html_(self) -> str | None:
        try:
            study = self._study
        except ValueError:  # so a notebook shows the text
            return None
        return str(_page().fragment(study, self))

    @property
    def _study(self) -> Any:
        """The `Study` as it stood, for reading."""
        if "_snapshot" not in vars(self):
            raise ValueError("an intermediate result has no model: ask the final result")
        return self._snapshot.study()

    def __dir__(self) -> list[str]:
        return [*self, *(name for name in vars(Result) if not name.startswith("_"))]

    def table(self) -> dict[str, NDArray[Any]]:
        """Return the history as flat columns, with a row for each batch, for `pandas.DataFrame`."""
        history, variables = self["history"], self["data"]._variables()
        columns: dict[str, NDArray[Any]] = {}
        for key, array in history.items():
            parts = {key: array}
            if key in ("x", "best"):
                parts = {
                    name if key == "x" else f"best_{name}": array[:, at].astype(values.dtype)
                    for at, (name, values) in enumerate(variables.items())
                }
            elif key == "outputs":
                parts = {name: array[name] for name in array.dtype.names}
            for name, column in parts.items():
                own = name if key == "x" else own_column(name, {*variables, *columns})
                columns[own] = column.copy()
        return columns


def _page() -> Any:
    """Return the module that draws a report. It reads results, so it cannot be imported first."""
    return importlib.import_module("gmrf.report.page")


class Posterior(NamedTuple):
    """The posterior of the objective, in arrays of the lattice's shape.

    `best` is a point like `x`; `covariance` and `cei` are with and over that point.
    """

    best: Any
    mean: Floats
    variance: Floats
    covariance: Floats
    cei: Floats


def make_result(
    plan: Plan,
    ledger: Ledger,
    answer: Answer | None,
    status: Status,
    compared: Sequence[Rival] = (),
) -> Result:
    """Return the result of a search. There is no answer before a point has given a number."""
    space, history = plan.space, records.history(plan.space, ledger)
    prior = None if answer is None else answer.prior
    if prior is not None and plan.maximize:
        prior = prior.negated()
    outputs, feasibility = _outputs(plan, ledger, answer)
    figures = answer and answer._replace(feasibility=feasibility)
    fresh = ledger.confirmation
    return Result(
        x=None if answer is None else space.x(answer.best),
        fun=math.nan if answer is None else ledger.sign * float(answer.value) + 0.0,
        stderr=math.nan if answer is None else float(answer.stderr),
        gap=math.nan if answer is None else float(answer.gap),
        gap_bound=math.nan if answer is None else float(answer.gap_bound),
        rivals=rivals.columns(plan, compared),
        front=None,
        outputs=outputs,
        feasibility=feasibility,
        crn_gain=math.nan if answer is None else float(answer.crn_gain),
        success=messages.is_success(plan, status, feasibility),
        status=int(status),
        message=messages.message(plan, ledger, status, figures, compared, outputs),
        nit=ledger.round.iteration,
        nfev=int(history["replications"].sum()),
        nfail=int(history["failures"].sum()),
        nconfirm=fresh.spent if fresh and fresh.counts else 0,
        method=plan.method,
        maximize=plan.maximize,
        prior=prior,
        design=records.design(plan, ledger, prior),
        data=records.data(plan, ledger),
        history=history,
        timings={"simulate": 0.0, "fit": 0.0, "inference": 0.0},
    )


def _outputs(
    plan: Plan, ledger: Ledger, answer: Answer | None
) -> tuple[dict[str, tuple[float, float]], float]:
    """Return each named output at the answer, and the feasibility: NaN if no model gave one."""
    limits = plan.options.limits
    if answer is None or plan.objective is None:
        return {}, math.nan if answer is None else 1.0
    outputs = records.samples(ledger, answer.best)
    for limit, (mean, stderr) in zip(limits, answer.limited, strict=False):
        outputs[limit.name] = float(mean), float(stderr)
    outputs[plan.objective] = ledger.sign * float(answer.value) + 0.0, float(answer.stderr)
    return outputs, float(answer.feasibility) if len(answer.limited) == len(limits) else math.nan


def sample_answer(observations: Observations, best: Point | None, gap: float) -> Answer:
    """Return an answer with no model behind it: at `best`, or else at the best sample mean."""
    row = None if best is None else observations.rows.get(best)
    if row is None:
        rows = observations.canonical_rows()
        rows = rows[observations.count[rows] > 0]
        row = int(rows[observations.mean[rows].argmin()])
    point = observations.points[row]
    return Answer(point, *rivals.sample(observations, point)[1:], gap, None)
