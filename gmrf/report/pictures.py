"""The parts of the page that need Matplotlib."""

import base64
import html
import io
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib
import numpy as np

from gmrf.plot import _fields, _history, _trade_off, _views
from gmrf.plot._check import draw_residuals
from gmrf.plot._effects import Effects
from gmrf.plot._panels import Panel, arrange
from gmrf.report import findings
from gmrf.report.markup import element
from gmrf.report.standings import Standings
from gmrf.rules import Rival
from gmrf.study.methods import SELECT
from gmrf.study.results.rivals import sample

_MOST_VARIABLES = 10  # that get a panel for each output: half as many with over two outputs
_MOST_SETTINGS = 12  # in the picture of a selection
_INCHES = {"small": (2.2, 1.9), "": (4.0, 3.2)}
# Text stays text, so the browser's fonts show what Matplotlib's lack.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "gmrf", "text.usetex": False}


def trade_offs(standings: Standings) -> Iterator[str]:
    """Yield the curve that was asked for, or else one for each limit that binds."""
    study, limits, traded = standings.study, standings.options.limits, standings.traded
    if not standings.has_curves or (standings.unmet and traded is None):
        return
    chosen = [] if traded is None else [traded]
    marked = [standings.answer, *(e for e in standings.guesses if e is not standings.answer)]
    panels = [
        Panel(
            f"{study.plan.objective} against {limits[at].name}",
            partial(_trade_off.draw_curve, study, at, standings.curve(at), marked),
        )
        for at in chosen or standings.binding()
    ]
    if panels:
        yield _gallery(panels)
        yield element(
            "p",
            "Each dot is a simulated setting, by the model, with bars of two standard errors. The "
            f"line is the best that is {findings.confidence(standings)} sure to meet each level of "
            "the limit."
            + " Only your own limit was searched, so the rest is rough."
            * (not chosen),
            "quiet",
        )


def effects(standings: Standings) -> Iterator[str]:
    """Yield what each variable does to each uncertain output or, with no model, the samples."""
    study, best = standings.study, standings.answer.point
    if standings.result.method == SELECT:
        seen, rows = study.ledger.observations, {each.point: each for each in standings.rows}
        for point in (seen.points[row] for row in np.argsort(seen.mean)[:_MOST_SETTINGS]):
            rows.setdefault(point, Rival(point, *sample(seen, point), 0, 0, 0))
        shown = list(rows.values())[:_MOST_SETTINGS]
        names = [findings.setting(standings, each) for each in shown]
        draw = partial(_trade_off.draw_rivals, study, shown, names)
        yield _gallery([Panel("Means, with two standard errors", draw)])
        return
    uncertain = [at for at, exact in enumerate(standings.exact) if not exact] or [0]
    most = _MOST_VARIABLES // (1 + (len(uncertain) > 2))
    found = {at: Effects(study, best, at, most) for at in uncertain if standings.modelled}
    if not any(each.panels() for each in found.values()):
        yield element("h2", "What was simulated")
        yield element("p", "The sample means of the better settings. The star is the answer.")
        yield _gallery(_fields.sample_panels(study, standings.result, _MOST_VARIABLES), "small")
        return
    yield element("h2", "What each variable does")
    yield element(
        "p",
        "Each picture changes one variable of the answer, which is the star. It shows the model's "
        "mean, with two standard errors. Where a curve is flat, the choice matters little."
        + " Red settings are likely to break a limit." * bool(standings.options.limits)
        + " Grey ones are not allowed." * study.domain.constrained,
        "quiet",
    )
    for at, each in found.items():
        name = standings.options.limits[at - 1].name if at else findings.objective(standings)
        chosen = f", for the {most} variables that matter most" * bool(each.left_out)
        yield element("h3", f"The effect on {name}{chosen}")
        yield _gallery(each.panels(), "small")


def check(standings: Standings) -> Iterator[str]:
    """Yield the check of the model against the outputs."""
    if residuals := standings.residuals:
        errors = [abs(error) for each in residuals.values() for error in each]
        rare = " but for a rare event" * any(name in standings.events for name in residuals)
        yield element("h2", "Does the model fit?")
        yield element(
            "p",
            f"{'Not well' if standings.misfits() else 'Yes, as far as can be seen'}. Each dot is a "
            "simulated setting's mean, less what the model predicts from the others. About 95% "
            f"should be in the band, and none far outside{rare}. Here "
            f"{sum(error <= 2 for error in errors):,} of {len(errors):,} are in it.",
        )
        yield _gallery([Panel("Misses of the model", partial(draw_residuals, residuals))])


def search(standings: Standings) -> Iterator[str]:
    """Yield the progress, and with two variables the maps of an uncertain objective."""
    study, result = standings.study, standings.result
    panels = _history.progress_panels(result, study.plan.stops.delta_at(result.fun))
    if standings.modelled and len(_views.varying(study)) == 2 and not standings.exact[0]:
        with np.errstate(over="ignore"):  # of the variance, which is not drawn
            panels += _fields.posterior_panels(study)[0][:1]
    yield _gallery(panels)


def _gallery(panels: list[Panel], size: str = "") -> str:
    """Give each panel an image of its own, so that they stack on a narrow screen."""
    images = []
    for panel in panels:
        svg = io.BytesIO()
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
            figure = arrange([[panel]], _INCHES[size])
            figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        images.append(f'<img alt="{html.escape(panel.title)}" src="{source}">')
    return f'<div class="panels {size}">{"".join(images)}</div>'
