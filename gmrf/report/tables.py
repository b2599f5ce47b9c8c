"""The tables of a report, as text. The first row of each is its header."""

import math

from gmrf.report import findings
from gmrf.report.figures import bounded, counted, estimate, rounded
from gmrf.report.standings import Curve, Standings
from gmrf.rules import Rival

_MOST_RIVALS, _MOST_BROKEN, _MOST_LEVELS = 6, 2, 12  # rows. The result has the rest

Table = list[list[str]]


def shown(standings: Standings) -> list[Rival]:
    """Return the answer, every guess, the strongest rivals, and a few that break a limit."""
    broken = [each for each in standings.rivals if standings.broken(each)][:_MOST_BROKEN]
    others = [each for each in standings.rivals if not standings.broken(each)][:_MOST_RIVALS]
    guesses = [each for each in standings.guesses if each is not standings.answer]
    return [standings.answer, *guesses, *others, *broken]


def rivals(standings: Standings) -> Table:
    """Return the answer beside the guesses and its rivals."""
    table = [[*_header(standings), "Verdict"]]
    for each in shown(standings):
        said = "your guess: " * (each in standings.guesses) + findings.verdict(standings, each)
        table.append([*_cells(standings, each), said])
    return table


def levels(standings: Standings) -> Curve:
    """Return the trade-off that was asked for, if any: a long one at evenly spread steps."""
    if standings.traded is None:
        return []
    curve = standings.curve(standings.traded)
    spread = {k * (len(curve) - 1) // (_MOST_LEVELS - 1) for k in range(_MOST_LEVELS)}
    return [step for k, step in enumerate(curve) if k in spread or step[1] is standings.answer]


def front(standings: Standings) -> Table:
    """Return the best setting at those levels."""
    return [[*_header(standings), "Meets a limit of"]] + [
        [*_cells(standings, each), rounded(level, each.limited[standings.traded or 0][1])]
        for level, each in levels(standings)
    ]


def outputs(standings: Standings) -> list[tuple[str, str]]:
    """Return the answer's outputs that are neither the objective nor limited.

    They come from its own sample alone, so each that is not exact says how large that is.
    """
    size = f" ({counted(standings.answer.replications, 'replication')})"
    return [
        (name, estimate(mean, error) + size * (error != 0))
        for name, (mean, error) in standings.result.outputs.items()
        if name not in standings.study.plan.judged
    ]


def _header(standings: Standings) -> list[str]:
    long = len(standings.answer.point) > findings.MOST_IN_FULL
    return [
        "Changes from the answer" if long else "Setting",
        findings.objective(standings),
        "Difference",
        *(f"{limit.name} ({bounded(limit)})" for limit in standings.options.limits),
        "Replications",
    ]


def _cells(standings: Standings, rival: Rival) -> list[str]:
    sign, difference = standings.study.ledger.sign, ""
    if rival is not standings.answer and not math.isnan(rival.difference):
        ends, error = sorted([sign * rival.low, sign * rival.high]), standings.error(rival)
        known = 0 < rival.high - rival.low < math.inf
        difference = "+" * bool(sign * rival.difference > 0)
        difference += rounded(sign * rival.difference, error)
        difference += f" ({' to '.join(rounded(end, error) for end in ends)})" * known
    return [
        findings.setting(standings, rival),
        estimate(sign * rival.mean, rival.stderr),
        difference,
        *(estimate(*figures) for figures in rival.limited),
        f"{rival.replications:,}",
    ]
