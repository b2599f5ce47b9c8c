"""The report as one page, with no script and nothing to fetch."""

import importlib.resources
import math
import warnings
from collections.abc import Iterator
from html import escape

from gmrf import __version__
from gmrf.report import findings, summary
from gmrf.report.figures import estimate, gap, level, percent, rounded
from gmrf.report.markup import facts, heading, paragraph, table
from gmrf.report.ranking import Ranking
from gmrf.study.results.result import Result
from gmrf.study.study import Study


def render(study: Study, result: Result, ranking: Ranking | None, title: str) -> str:
    """Return the page. It leads with the answer, how sure that is, and the runners-up."""
    style = importlib.resources.files("gmrf.report").joinpath("page.css").read_text()
    body = ["<h1>There are no results yet</h1>"]
    if ranking is not None:
        body = [
            *_answer(study, result, ranking),
            *_outputs(study, result, ranking),
            *_runners_up(study, ranking),
            *_pictures(study, result, ranking),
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
            paragraph(title, "quiet"),
            *body,
            "</main>\n</body>\n</html>\n",
        ]
    )


def _answer(study: Study, result: Result, ranking: Ranking) -> Iterator[str]:
    space, options, best = study.space, study.plan.options, ranking.answer.point
    title = f"The best setting {'found' if result.success else 'so far'}"
    if result.feasibility < options.confidence:
        title = "No setting is known to meet the limits; this is the likeliest"
    yield f"<h1>{title}</h1>"
    kind = "answer many" if findings.is_long(study) else "answer"
    yield facts(zip(space.variables, map(level, space.axes, best), strict=True), kind)

    goal, fun, stderr = "higher" if result.maximize else "lower", result.fun, ranking.answer.stderr
    shown = [(f"{findings.objective(study)} ({goal} is better)", estimate(fun, stderr))]
    if stderr > 0:
        ends = (rounded(fun + side * 2 * stderr, stderr) for side in (-1, 1))
        shown.append(("Likely range (2 standard errors)", " to ".join(ends)))
    has_gap = not math.isnan(result.gap)
    shown.append(("Estimated gap to the optimum", gap(result.gap, fun) if has_gap else "unknown"))
    if options.limits:
        shown.append(("Chance it meets the limits", percent(result.feasibility) or "unknown"))
    yield facts(shown)
    delta = study.plan.stops.delta_at(result.fun)
    verdict = result.message + (f" Delta is {delta:g}." if delta else "")
    yield paragraph(verdict, "verdict good" if result.success else "verdict")
    yield from map(paragraph, findings.guesses(study, ranking))
    if gained := findings.common_numbers(study, result):
        yield paragraph(f"Common random numbers {gained}")
    yield paragraph(
        "The gap is the model's estimate of how much better another setting may be, in the "
        "output's units. It is no guarantee: a narrow optimum far from all simulated points can "
        "be missed."
        if has_gap
        else "Nothing here says how far this is from the optimum: it is the best that was found.",
        "quiet",
    )


def _outputs(study: Study, result: Result, ranking: Ranking) -> Iterator[str]:
    if ranking.answer.outputs:
        yield heading("The other outputs at the answer")
        yield table(findings.outputs(study, ranking))
        yield from map(paragraph, findings.binding(study, result, ranking))


def _runners_up(study: Study, ranking: Ranking) -> Iterator[str]:
    if not ranking.runners_up:
        return
    rows, best = [ranking.answer, *ranking.runners_up], ranking.answer.point
    first = "Changes from the answer" if findings.is_long(study) else "Setting"
    cells = findings.contenders(study, rows, best, first)
    confidence = study.plan.options.confidence
    kinds = ["best", *("misses" * (each.feasibility < confidence) for each in rows[1:])]
    yield heading("Runners-up")
    yield table(cells, kinds)
    yield paragraph(
        "The answer, then the best of the other simulated settings, with one standard error. "
        + (
            "The chance is the model's, that a setting's true mean beats the answer's."
            if ranking.modelled
            else "Theirs are sample means: from few replications, one can beat the answer by luck."
        )
        + " Shaded settings are not sure enough to meet the limits." * ("misses" in kinds),
        "quiet",
    )


def _pictures(study: Study, result: Result, ranking: Ranking) -> Iterator[str]:
    try:
        from gmrf.report.pictures import sections
    except ImportError:
        warnings.warn("the page has no pictures; for those, pip install matplotlib", stacklevel=2)
        return
    yield from sections(study, result, ranking.modelled)


def _search(study: Study, result: Result) -> Iterator[str]:
    ranges: dict[str, list[str]] = {}
    for name, axis in zip(study.space.variables, study.space.axes, strict=True):
        ranges.setdefault(str(axis), []).append(name)
    yield heading("The search")
    yield paragraph(f"{summary.effort(study, result)} of {result.method} (gmrf {__version__}).")
    for values, names in ranges.items():
        yield paragraph(f"{', '.join(names)}: {values}", "quiet")
