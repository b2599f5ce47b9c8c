"""What a report says beside the answer, in words and tables for the terminal and the page."""

import math
from collections.abc import Iterator

from gmrf.report.figures import bounded, estimate, level, percent
from gmrf.report.ranking import Contender, Ranking
from gmrf.space.lattice import Point
from gmrf.study.results.result import Result
from gmrf.study.study import Study

_MOST_IN_FULL = 6  # variables. With more, a setting is shown by how it differs from the answer
_MOST_CHANGES = 12
_MOST_UNLIMITED = 4  # outputs that get a column among the runners-up

Table = list[list[str]]  # its first row is the header


def is_long(study: Study) -> bool:
    """Say whether a setting has too many variables to be given in full in a table."""
    return len(study.space.axes) > _MOST_IN_FULL


def setting(study: Study, point: Point, best: Point) -> str:
    """Return a point as name=value pairs: all of them, or with many, those unlike the answer's."""
    pairs = zip(study.space.variables, study.space.axes, point, best, strict=True)
    shown = [
        f"{name}={level(axis, c)}" for name, axis, c, b in pairs if c != b or not is_long(study)
    ]
    more = len(shown) - _MOST_CHANGES
    return ", ".join(shown[:_MOST_CHANGES] + [f"and {more} more"] * (more > 0)) or "the answer"


def objective(study: Study) -> str:
    """Return the heading for the mean of the objective."""
    return f"Mean {study.plan.objective or 'output'}"


def common_numbers(study: Study, result: Result) -> str:
    """Return what common random numbers gained, or nothing if they were not used."""
    gain = result.crn_gain
    if not study.plan.options.crn or math.isnan(gain):
        return ""
    if gain < 1.05:  # and the result's message has the advice
        return "gained nothing."
    times = "over 1,000" if gain > 1000 else f"{gain:,.0f}" if gain >= 10 else f"{gain:.1f}"
    return f"made the variance of a difference from the answer {times} times smaller."


def guesses(study: Study, ranking: Ranking) -> Iterator[str]:
    """Yield a sentence on how the answer compares with each guess."""
    simulated, best = {guess.point: guess for guess in ranking.guesses}, ranking.answer.point
    for point in study.plan.guess:
        if point in simulated:
            yield _over_guess(study, simulated[point], best)
        else:
            yield f"Your guess ({setting(study, point, best)}) has given no output."


def _over_guess(study: Study, guess: Contender, best: Point) -> str:
    if guess.point == best:
        return "The answer is your guess."
    (lead, error), named = guess.behind, setting(study, guess.point, best)
    verdict = "better" if lead >= 0 else "worse"
    text = f"The answer is {verdict} than your guess ({named}) by {estimate(abs(lead), error)}"
    text += ", which may be chance." if abs(lead) < 2 * error else "."
    if guess.feasibility < study.plan.options.confidence:
        text += f" The chance that the guess meets the limits is {percent(guess.feasibility)}."
    return text


def outputs(study: Study, ranking: Ranking) -> Table:
    """Return the answer's outputs but for the objective, each against its limit."""
    limits, answer = study.plan.options.limits, ranking.answer
    verdicts = {
        limit.name: [bounded(limit), percent(chance)]
        for limit, chance in zip(limits, answer.meets, strict=True)
    }
    table = [["Output", "Mean", "Limit", "Chance it is met"]]
    for name, mean in answer.outputs.items():
        table.append([name, estimate(*mean), *verdicts.get(name, ["", ""])])
    return _without_empty_columns(table)


def binding(study: Study, result: Result, ranking: Ranking) -> Iterator[str]:
    """Yield a sentence for each limit that keeps out a better setting."""
    options, best = study.plan.options, ranking.answer.point
    if not options.limits or not ranking.modelled or result.feasibility < options.confidence:
        return
    found = ranking.binding()
    for name, rival in found.items():
        gain = estimate(-rival.behind[0], rival.behind[1])
        doubt = ", too near the limit" * (rival.feasibility >= 0.5)
        yield (
            f"The limit on {name} binds: at {setting(study, rival.point, best)}, "
            f"{study.plan.objective} is better by {gain} but {name} is "
            f"{estimate(*rival.outputs[name])}{doubt}."
        )
    if not found:
        yield "No limit binds: none keeps out a simulated setting with a better mean."


def contenders(study: Study, rows: list[Contender], best: Point, heading: str) -> Table:
    """Return some settings with their means, their other outputs and their chances."""
    limits = {limit.name: f" ({bounded(limit)})" for limit in study.plan.options.limits}
    names = list(dict.fromkeys(name for each in rows for name in each.outputs))
    names = names[: len(limits) + _MOST_UNLIMITED]
    paired = study.plan.options.crn  # then a difference is far surer than either mean
    header = [
        heading,
        objective(study),
        "Worse by",
        *(name + limits.get(name, "") for name in names),
    ]
    table = [[*header, "Replications", "Chance it is better", "Chance it meets the limits"]]
    for each in rows:
        table.append(
            [
                setting(study, each.point, best),
                estimate(each.mean, each.stderr),
                estimate(*each.behind) if paired and each.point != best else "",
                *(estimate(*each.outputs[name]) if name in each.outputs else "" for name in names),
                f"{each.replications:,}",
                percent(each.chance),
                percent(each.feasibility) if limits else "",
            ]
        )
    return _without_empty_columns(table)


def _without_empty_columns(table: Table) -> Table:
    used = [at for at in range(len(table[0])) if any(row[at] for row in table[1:])]
    return [[row[at] for at in used] for row in table]
