"""The report as one page, with no script and nothing to fetch."""

import base64
import importlib.resources
import io
import math
import warnings
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from gmrf import __version__
from gmrf.cli import console, ranking, summary
from gmrf.cli.ranking import Contender
from gmrf.space.names import variable_names
from gmrf.study.result import Posterior, Result
from gmrf.study.study import Study

_MOST_IN_FULL = 6  # variables. With more, a runner-up is shown by how it differs from the answer
_MOST_PANELS = 12


def render(study: Study, result: Result, title: str) -> str:
    """Return the page. It leads with the answer, how sure that is, and the runners-up."""
    style = importlib.resources.files("gmrf.cli").joinpath("page.css").read_text()
    body = ["<h1>There are no results yet</h1>"]
    if result.x is not None:
        posterior = ranking.posterior_of(study)
        ranked = ranking.contenders(study, result, posterior)
        body = [
            *_answer(study, result, ranked[0]),
            *_runners_up(study, ranked),
            *_pictures(study, result, posterior),
            *_search(study, result),
        ]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
            f"<title>{escape(title)}: gmrf report</title>\n<style>\n{style}</style>",
            "</head>\n<body>\n<main>",
            _paragraph(title, "quiet"),
            *body,
            "</main>\n</body>\n</html>\n",
        ]
    )


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def _facts(pairs: Iterable[tuple[str, object]], kind: str = "facts") -> str:
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(str(v))}</dd></div>" for k, v in pairs)
    return f'<dl class="{kind}">{"".join(items)}</dl>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _answer(study: Study, result: Result, best: Contender) -> Iterator[str]:
    space, fun, stderr = study.space, result.fun, result.stderr
    yield f"<h1>The best setting {'found' if result.success else 'so far'}</h1>"
    kind = "answer many" if len(space.axes) > _MOST_IN_FULL else "answer"
    yield _facts(zip(variable_names(space), space.values(best.point), strict=True), kind)

    goal = "higher" if result.maximize else "lower"
    facts = [(f"Mean output ({goal} is better)", summary.estimate(fun, stderr))]
    if stderr > 0:
        ends = (summary.rounded(fun + side * 2 * stderr, stderr) for side in (-1, 1))
        facts.append(("Likely range (2 standard errors)", " to ".join(ends)))
    has_gap = not math.isnan(result.gap)
    facts.append(("Estimated gap to the optimum", f"{result.gap:.3g}" if has_gap else "unknown"))
    yield _facts(facts)
    delta = study.plan.stops.delta
    verdict = result.message + (f" Delta is {delta:g}." if delta else "")
    yield _paragraph(verdict, "verdict good" if result.success else "verdict")
    yield _paragraph(
        "The gap is the model's estimate of how much better another setting may be, in the "
        "output's units. It is no guarantee: a narrow optimum far from all simulated points can "
        "be missed."
        if has_gap
        else "Nothing here says how far this is from the optimum: it is the best that was found.",
        "quiet",
    )


def _runners_up(study: Study, ranked: list[Contender]) -> Iterator[str]:
    if len(ranked) < 2:
        return
    space, chances = study.space, any(each.chance >= 0 for each in ranked)
    many, best = len(space.axes) > _MOST_IN_FULL, ranked[0].point
    header = [
        "Changes from the answer" if many else "Setting",
        "Mean output",
        "Replica\N{SOFT HYPHEN}tions",
    ]
    yield '<h2>Runners-up</h2>\n<div class="scroll"><table>'
    yield f"<thead>{_row('th', header + ['Chance it is better'] * chances)}</thead><tbody>"
    for each in ranked:
        values = zip(variable_names(space), space.values(each.point), each.point, best, strict=True)
        shown = [f"{name}={value}" for name, value, c, b in values if c != b or not many]
        cells = [
            ", ".join(shown[:12] + [f"and {len(shown) - 12} more"] * (len(shown) > 12)),
            summary.estimate(each.mean, each.stderr),
            f"{each.replications:,}",
            "–" if each.point == best else ranking.percent(each.chance),
        ]
        yield _row("td", [cells[0] or "the answer", *cells[1 : 3 + chances]])
    yield "</tbody></table></div>"
    yield _paragraph(
        "The answer, then the best of the other simulated settings, with one standard error. "
        + (
            "The chance is the model's, that a setting's true mean beats the answer's."
            if chances
            else "Theirs are sample means: from few replications, one can beat the answer by luck."
        ),
        "quiet",
    )


def _pictures(study: Study, result: Result, posterior: Posterior | None) -> Iterator[str]:
    try:
        from gmrf.plot import _fields, _history, _panels
    except ImportError:
        console.say("the page has no pictures; for those, pip install matplotlib")
        return
    import matplotlib

    def gallery(panels: list[_panels.Panel]) -> str:
        """Give each panel an image of its own, so that they stack on a narrow screen."""
        images = []
        for panel in panels:
            svg = io.BytesIO()
            # Text stays text, so the browser's fonts show what Matplotlib's lack.
            settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "gmrf", "text.usetex": False}
            with matplotlib.rc_context(settings), warnings.catch_warnings(action="ignore"):
                figure = _panels.arrange([[panel]])
                figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})
            source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
            alt = escape(f"{panel.title} {panel.note}".strip())
            images.append(f'<img alt="{alt}" src="{source}">')
        return f'<div class="panels">{"".join(images)}</div>'

    if posterior is None:
        yield "<h2>What was simulated</h2>"
        yield _paragraph(
            "The better simulated settings, against each variable; the star is the answer. "
            "This study has no posterior over the whole lattice to draw.",
            "quiet",
        )
        yield gallery(_fields.sample_panels(study, result, _MOST_PANELS))
    else:
        rows = _fields.posterior_panels(study, posterior)
        yield "<h2>What the model believes</h2>"
        yield _paragraph(
            "Dots are simulated settings, and the star is the answer. The search goes next where "
            "the expected improvement is largest."
            + " Each picture is a slice through the answer." * (len(rows) > 1)
            + " Settings that break the constraint are greyed out." * study.domain.constrained,
            "quiet",
        )
        yield gallery([panel for row in rows for panel in row][:_MOST_PANELS])
    yield "<h2>Progress</h2>"
    yield gallery(_history.progress_panels(result, study.plan.stops.delta))


def _search(study: Study, result: Result) -> Iterator[str]:
    space = study.space
    ranges: dict[str, list[str]] = {}
    for name, axis in zip(variable_names(space), space.axes, strict=True):
        ranges.setdefault(str(axis), []).append(name)
    yield "<h2>The search</h2>"
    yield _paragraph(f"{summary.effort(study, result)} of {result.method} (gmrf {__version__}).")
    for values, names in ranges.items():
        yield _paragraph(f"{', '.join(names)}: {values}", "quiet")
