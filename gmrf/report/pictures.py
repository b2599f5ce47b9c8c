"""The sections of the page that need Matplotlib."""

import base64
import io
import warnings
from collections.abc import Iterator
from html import escape
from typing import Any

import matplotlib

from gmrf.plot import _fields, _history, _limits, _panels, _slices, _views
from gmrf.report.markup import heading, paragraph
from gmrf.study.results.result import Result
from gmrf.study.study import Study

_MOST_SAMPLE_PANELS = 12
# Text stays text, so the browser's fonts show what Matplotlib's lack.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "gmrf", "text.usetex": False}


def sections(study: Study, result: Result, modelled: bool) -> Iterator[str]:
    """Yield what the model believes or, without one, what was simulated; then the progress."""
    if modelled:
        yield from _beliefs(study, result)
    else:
        yield from _section(
            "What was simulated",
            "The better simulated settings, against each variable; the star is the answer. "
            "This study has no model of the whole lattice to draw.",
            _fields.sample_panels(study, result, _MOST_SAMPLE_PANELS),
        )
    yield heading("Progress")
    yield _gallery(_history.progress_panels(result, study.plan.stops.delta_at(result.fun)))


def _beliefs(study: Study, result: Result) -> Iterator[str]:
    if study.plan.options.limits:
        yield from _section(
            "What a looser limit would buy",
            "Each dot is a simulated setting, as the model estimates it. The line is the best mean "
            "on offer for each value of the limit, with any other limits kept.",
            _limits.trade_offs(study, result),
        )
    slices, count = _slices.Slices(study, result), len(_views.varying(study))
    chosen = f" These are the {_slices.MOST_VARIABLES} variables that matter most."
    yield from _section(
        "Close to the answer",
        "The model's mean around the answer, which is the star."
        + " Variables that a picture does not show are held at the answer." * (count > 1)
        + " A flat curve means that the choice there matters little."
        + " Pale settings are likely to miss a limit." * bool(study.plan.options.limits)
        + chosen * bool(slices.left_out),
        slices.close_up(),
    )
    if count > 1:
        yield from _section(
            "Over the whole range",
            "A variable's main effect is the change that it makes with the others averaged over "
            "their ranges. Where that differs from the change with the others at the answer, the "
            "variables interact. Far from the answer few settings were simulated, so these curves "
            "are rough.",
            slices.whole_range(),
        )
    if count <= 2:
        yield from _section(
            "What the model believes",
            "Dots are simulated settings. The search goes where the expected improvement is large"
            + (", and keeps away from the pale settings." if study.plan.options.limits else ".")
            + " Settings that break a constraint are grey." * study.domain.constrained,
            _fields.posterior_panels(study)[0],
        )


def _section(title: str, text: str, panels: list[_panels.Panel]) -> list[str]:
    return [heading(title), paragraph(text, "quiet"), _gallery(panels)]


def _gallery(panels: list[_panels.Panel]) -> str:
    """Give each panel an image of its own, so that they stack on a narrow screen."""
    images = []
    for panel in panels:
        svg = io.BytesIO()
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
            figure = _panels.arrange([[panel]])
            figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        alt = escape(f"{panel.title} {panel.note}".strip())
        images.append(f'<img alt="{alt}" src="{source}">')
    return f'<div class="panels">{"".join(images)}</div>'
