"""The report as one page, with no script and nothing to fetch."""

import html
import importlib.resources
from collections.abc import Iterator

from gmrf import __version__
from gmrf.report import findings, summary, tables
from gmrf.report.figures import level
from gmrf.report.markup import element, facts, table
from gmrf.report.standings import Standings
from gmrf.space.alerts import warn
from gmrf.study.results.formulas import notices
from gmrf.study.results.result import Result
from gmrf.study.study import Study


def document(study: Study, result: Result, title: str = "") -> str:
    """Return the report as a whole file."""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
            f"<title>{html.escape(title or 'Study')}: gmrf report</title>",
            '</head>\n<body style="margin: 0">',
            fragment(study, result, title),
            "</body>\n</html>\n",
        ]
    )


def fragment(study: Study, result: Result, title: str = "") -> str:
    """Return the report as one element with its style, which a notebook can show."""
    style = importlib.resources.files("gmrf.report").joinpath("page.css").read_text()
    body = [element("p", title, "quiet")] if title else []
    if result.x is None:
        body += [element("h1", "There is no answer yet"), element("p", result.message, "warning")]
    else:
        body += _sections(Standings(study, result))
    body += _search(study, result)
    return "\n".join([f'<div class="gmrf">\n<style>\n{style}</style>', *body, "</div>"])


def _sections(standings: Standings) -> Iterator[str]:
    """Yield what the person who decides needs, and then what the analyst does."""
    try:
        pictures = importlib.import_module("gmrf.report.pictures")
    except ImportError:
        pictures = None
        warn("the page has no pictures; for those, pip install matplotlib")
    yield from _first_screen(standings)
    if front := tables.levels(standings):
        yield element("h2", "The trade-off")
    elif standings.has_curves and not standings.unmet:
        yield element("h2", "What a looser limit would buy")
    yield from (element("p", sentence) for sentence in findings.binding(standings))
    yield from pictures.trade_offs(standings) if pictures else ()
    if front:
        kinds = ["best" * (each is standings.answer) for _, each in front]
        yield table(tables.front(standings), kinds)
    yield from _rivals(standings)
    yield from [*pictures.effects(standings), *pictures.check(standings)] if pictures else ()
    yield element("h2", "For the analyst")
    yield from pictures.search(standings) if pictures else ()
    if others := tables.outputs(standings):
        yield element("h3", "The other outputs at the answer")
        yield facts(others, "setting many")
    yield element("h3", "The search")
    yield element("p", standings.result.message)
    if gained := findings.common_numbers(standings):
        yield element("p", f"Common random numbers {gained}")


def _first_screen(standings: Standings) -> Iterator[str]:
    result, space, best = standings.result, standings.study.space, standings.answer.point
    title = "Use this setting" if result.success else "This is the best setting so far"
    if standings.unmet:
        title = "No setting is known to meet the limits. This is the likeliest"
    yield element("h1", title)
    kind = "setting many" if len(best) > findings.MOST_IN_FULL else "setting"
    yield facts(zip(space.variables, map(level, space.axes, best), strict=True), kind)
    yield from (element("p", text, "warning") for text in _warnings(standings))
    answers = {
        "What it gives": " ".join(findings.value(standings)),
        "The limits": "\n".join(findings.limits(standings)),
        "Your guess": "\n".join(findings.guesses(standings)),
        "How sure this is": " ".join([*findings.sureness(standings), *findings.basis(standings)]),
        "What else is as good": " ".join(findings.alternatives(standings)),
    }
    yield facts(answers.items(), "findings")
    yield element("p", findings.notation(standings), "quiet")


def _warnings(standings: Standings) -> Iterator[str]:
    if not standings.result.success:
        advice = " Loosen the limits, widen the ranges, or simulate more." * standings.unmet
        if standings.unmet and not standings.broken(standings.answer):
            advice = " More replications may show that this setting meets the limits."
        yield standings.result.message.partition(". ")[0].removesuffix(".") + "." + advice
    yield from findings.failures(standings)
    yield from notices(standings.study.ledger.formulas, standings.study.space).values()
    yield from findings.doubts(standings)


def _rivals(standings: Standings) -> Iterator[str]:
    rows = tables.shown(standings)
    if len(rows) < 2:
        return
    yield element("h2", "The answer and its rivals")
    kinds = ["best", *("misses" * bool(standings.broken(each)) for each in rows[1:])]
    yield table(tables.rivals(standings), kinds)
    yield element("p", findings.intervals(standings), "quiet")


def _search(study: Study, result: Result) -> Iterator[str]:
    ranges: dict[str, list[str]] = {}
    for name, axis in zip(study.space.variables, study.space.axes, strict=True):
        ranges.setdefault(str(axis), []).append(name)
    yield element("p", f"{summary.effort(study, result)} of {result.method} (gmrf {__version__}).")
    for values, names in ranges.items():
        yield element("p", f"{', '.join(names)}: {values}", "quiet")
    for name, text in study.plan.options.formulas:
        yield element("p", f"{name} = {text}", "quiet")
