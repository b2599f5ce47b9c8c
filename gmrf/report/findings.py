"""What a report says, in sentences for the terminal and the page."""

import math
from collections.abc import Iterator

from gmrf.report.figures import bounded, counted, estimate, gap, level, percent, rounded
from gmrf.report.standings import Standings
from gmrf.rules import Rival
from gmrf.study.methods import DEFAULT, METHODS, SELECT

MOST_IN_FULL = 6  # variables. With more, a setting is shown by how it differs from the answer
_MOST_CHANGES = 8
_FEW = 10  # replications in all, and for each variable
_UNSURE = "not sure to meet the limits"
_UNSHOWN = " The guess may meet the limits too, but had too few replications to show that."
_MAY_MEET = ", which more replications may show to be within it"
_CONFIRM = "Confirm the answer with fresh replications before you rely on it."


def setting(standings: Standings, rival: Rival) -> str:
    """Return a setting as name=value pairs: all, or with many, those unlike the answer's."""
    space, best = standings.study.space, standings.answer.point
    pairs = zip(space.variables, space.axes, rival.point, best, strict=True)
    short = len(best) <= MOST_IN_FULL
    shown = [f"{name}={level(axis, c)}" for name, axis, c, b in pairs if c != b or short]
    more = len(shown) - _MOST_CHANGES
    return ", ".join(shown[:_MOST_CHANGES] + [f"and {more} more"] * (more > 0)) or "the answer"


def objective(standings: Standings) -> str:
    """Return the name of the objective."""
    return standings.study.plan.objective or "output"


def confidence(standings: Standings) -> str:
    """Return the level of the study's bounds and intervals."""
    return f"{100 * standings.options.confidence:.4g}%"


def value(standings: Standings) -> Iterator[str]:
    """Say what the answer gives."""
    result, name = standings.result, objective(standings)
    goal = f"({'higher' if result.maximize else 'lower'} is better)"
    if standings.exact[0]:
        yield f"The {name} is {estimate(result.fun, 0)} {goal}."
        return
    yield f"The mean {name} is {estimate(result.fun, result.stderr)} {goal}."
    if result.stderr > 0:
        low, high = standings.study.ledger.observations.support
        mean, reach, sign = standings.answer.mean, 2 * result.stderr, standings.study.ledger.sign
        ends = sorted([sign * max(mean - reach, low), sign * min(mean + reach, high)])
        yield f"It is likely to be from {' to '.join(rounded(e, result.stderr) for e in ends)}."


def limits(standings: Standings) -> Iterator[str]:
    """Say whether the answer meets each limit."""
    answer = standings.answer
    rows = standings.options.limits, answer.limited, answer.meets, standings.exact[1:]
    for limit, (mean, error), chance, exact in zip(*rows, strict=True):
        met = limit.low <= mean <= limit.high if math.isnan(chance) else chance >= 0.5
        verdict = f"{'meets' if met else 'breaks'} its limit of {bounded(limit)}"
        if math.isnan(chance) and not exact:
            verdict += ", but the replications are too few to be sure"
        elif not (exact or standings.fresh):
            verdict += f", with a chance of {percent(chance if met else 1 - chance)}"
        figure = f"{'Here' if exact else 'On average'} {limit.name} is {estimate(mean, error)}"
        yield f"{figure}, which {verdict}."


def guesses(standings: Standings) -> Iterator[str]:
    """Say how the answer compares with each guess."""
    for guess in standings.guesses:
        named, broken = f"our guess ({setting(standings, guess)})", standings.broken(guess)
        if guess is standings.answer:
            yield "The answer is your guess."
        elif not guess.replications:
            yield f"Y{named} has given no output."
        elif broken:
            names = [standings.options.limits[at].name for at in broken]
            probably = "probably " * (min(guess.meets) > 1 - standings.options.confidence)
            met = " meets the limits, and its" if not standings.unmet else "'s"
            yield (
                f"Y{named} {probably}breaks the limit on {' and on '.join(names)}: its {names[0]} "
                f"is {estimate(*guess.limited[broken[0]])}. The answer{met} "
                f"{objective(standings)} is {_change(standings, guess)}."
            )
        else:
            doubt = _UNSHOWN * (not standings.is_sure(guess))
            change = _change(standings, guess)
            yield f"Against y{named}, the answer's {objective(standings)} is {change}.{doubt}"


def _change(standings: Standings, other: Rival) -> str:
    """Return how the answer's objective differs from another's, as in "lower by 5, or 2%"."""
    size, error = abs(other.difference), standings.error(other)
    if size == 0:
        return "the same"
    text = "lower" if other.difference * standings.study.ledger.sign > 0 else "higher"
    text += f" by {rounded(size, error)}"
    clear = other.low > 0 or other.high < 0
    if clear and 0 < other.high - other.low < math.inf:
        ends = sorted(map(abs, (other.low, other.high)))
        text += f" ({' to '.join(rounded(end, error) for end in ends)})"
    if size < 0.99 * abs(other.mean):
        text += f", or {100 * size / abs(other.mean):.2g}%"
    if math.isnan(other.low) and size > 2 * error:
        return text + " in the samples" * (error > 0)
    return text + ", which may be chance" * (not clear)


def sureness(standings: Standings) -> Iterator[str]:
    """Say how far the best setting may be ahead of the answer."""
    result, among = standings.result, " that meets the limits" * bool(standings.options.limits)
    if standings.unmet:
        yield "How good this setting is cannot be said until one is known to meet the limits."
    elif math.isfinite(result.gap_bound):
        other = "other candidate" if result.method == SELECT else "other setting"
        if among and result.method == SELECT:  # which leaves out any that are barely inside
            among = " that is clearly within the limits"
        margin = gap(result.gap_bound, result.fun, result.stderr)
        if margin != "0" and standings.exact[0] and result.gap_bound < 1 < abs(result.fun) / 1000:
            margin = "1"  # as true, and a price in thousands is not read to a fraction of a cent
        better = "better" if margin == "0" else f"better by more than {margin}"
        yield f"With {confidence(standings)} confidence, no {other}{among} is {better}."
    elif not METHODS[result.method].has_gap:
        yield f"The method {result.method} does not say how much better another setting may be."
    elif math.isnan(result.gap) or result.method == SELECT:
        yield "It cannot yet be said how much better another setting may be."
    else:
        size = gap(result.gap, result.fun, result.stderr)
        least = "about" if result.method == DEFAULT else "at least"
        yield f"The best setting is expected to be better by {least} {size}."


def basis(standings: Standings) -> Iterator[str]:
    """Say what the figures rest on, and which of them need no model."""
    result, runs = standings.result, standings.answer.replications
    if result.method == SELECT:
        yield f"No figure here needs a model. The answer had {counted(runs, 'replication')}."
        if not (result.nconfirm or standings.exact[0]):
            yield "It was chosen by them, so its own mean may look better than it is."
    elif standings.fresh:
        yield (
            f"The figures for the answer come from {counted(runs, 'fresh replication')}. They and "
            "the comparisons need no model, but the claim about all other settings rests on one."
        )
        fresh = standings.study.ledger.confirmation
        if fresh and fresh.points[0] != standings.answer.point:
            yield "They overturned the search's own answer."
    elif result.method != DEFAULT or not standings.modelled:
        yield (
            f"The answer had {counted(runs, 'replication')}, and was chosen by them, so it may "
            "look better than it is."
        )
    else:
        yield (
            f"The answer had {counted(runs, 'replication')}. The figures rest on a model fitted to "
            f"all {result.nfev:,}, which can miss a narrow optimum."
        )


def intervals(standings: Standings) -> str:
    """Explain the table of rivals."""
    text = "The difference is a setting's mean less the answer's."
    if math.isnan(standings.rows[1].low):
        return text + " These are sample means, so one can beat the answer by luck."
    if standings.exact[0]:
        return text
    holds = "all at once and with no model" if standings.fresh else "under the model"
    return f"{text} The ranges in brackets hold with {confidence(standings)} confidence, {holds}."


def failures(standings: Standings) -> Iterator[str]:
    """Say if replications failed at the answer."""
    batches = [b for b in standings.study.ledger.batches if b.point == standings.answer.point]
    if failed := sum(batch.failures for batch in batches):
        yield (
            f"At this setting {failed:,} of {sum(b.attempts for b in batches):,} replications "
            "failed. The figures are of the others alone."
        )


def doubts(standings: Standings) -> Iterator[str]:
    """Warn if the model has too little to go on, or fits an output badly."""
    total = standings.study.ledger.observations.total
    if standings.residuals and total < _FEW:
        yield "There are too few replications for the model's figures to be trusted."
    elif standings.residuals and total < _FEW * len(standings.answer.point):
        yield "With so few replications for each variable, a far better setting may be unseen."
    if names := standings.misfits():
        remedy = "Only the confirmed figures can be trusted." if standings.fresh else _CONFIRM
        yield (
            f"The model fits {' and '.join(names)} badly: some results are far from what it "
            f"expects, as at a cliff or with rare extremes. {remedy}"
        )


def verdict(standings: Standings, rival: Rival) -> str:
    """Return a few words on how a setting compares with the answer."""
    if rival is standings.answer:
        return "the answer"
    if math.isnan(rival.mean):
        return "no output"
    if standings.broken(rival):
        sure = not min(rival.meets) > 1 - standings.options.confidence
        return "breaks a limit" if sure else "probably breaks a limit"
    if rival.low > 0 or (math.isnan(rival.low) and rival.difference > 2 * standings.error(rival)):
        return "worse"
    if not standings.is_sure(rival):
        return _UNSURE
    return "better" if rival.high < 0 else "may be as good"


def alternatives(standings: Standings) -> Iterator[str]:
    """Say what else is as good."""
    others = standings.rows[1:]
    verdicts = [(verdict(standings, each), each) for each in others]
    if level := [each for said, each in verdicts if said in ("may be as good", "better")]:
        yield f"{_listed(standings, level)} may be as good as the answer."
    elif others and not standings.unmet:
        yield "No setting that was compared is known to be as good."
        if best := standings.next_best():
            size = rounded(best.difference, standings.error(best))
            lead = "By the model, the next best" if standings.has_curves else "The next best"
            lead += " that is sure to meet the limits" * bool(standings.options.limits)
            yield f"{lead} ({setting(standings, best)}) is worse by {size}."
    if doubtful := [each for said, each in verdicts if said == _UNSURE]:
        listed = _listed(standings, doubtful)
        yield f"{listed} may do as well or better, but more replications must show the limits met."


def _listed(standings: Standings, rivals: list[Rival]) -> str:
    if len(standings.answer.point) > MOST_IN_FULL:
        return f"At least {counted(len(rivals), 'other setting')}"
    more = f" and at least {len(rivals) - 1} more" * (len(rivals) > 1)
    best = min(rivals, key=lambda each: (not each.replications, each.difference))
    return f"The setting ({setting(standings, best)}){more}"


def binding(standings: Standings) -> Iterator[str]:
    """Say which limits keep out a better setting."""
    if standings.unmet or not standings.has_curves:
        return
    for at, rival in (found := standings.binding()).items():
        rival = next((each for each in standings.rows if each.point == rival.point), rival)
        name, error = standings.options.limits[at].name, rival.stderr
        doubt = _MAY_MEET * (at not in standings.broken(rival))
        yield (
            f"The limit on {name} keeps out a better setting: at {setting(standings, rival)}, "
            f"{objective(standings)} is better by {rounded(-rival.difference, error)} but {name} "
            f"is {estimate(*rival.limited[at])}{doubt}."
        )
    if not found:
        yield "No limit keeps out a simulated setting with a better mean."


def notation(standings: Standings) -> str:
    """Explain the figures of the first screen."""
    text = "The number after ± is a standard error: the truth is usually within two of those."
    if any(0 < each.high - each.low < math.inf for each in standings.guesses):
        text += f" A range in brackets holds with {confidence(standings)} confidence."
    return text


def common_numbers(standings: Standings) -> str:
    """Return what common random numbers gained, or nothing if they were not used."""
    gain = standings.result.crn_gain
    if not standings.options.crn or math.isnan(gain):
        return ""
    if gain < 1.05:  # and the result's message has the advice
        return "gained nothing."
    times = "over 1,000" if gain > 1000 else f"{gain:,.0f}" if gain >= 10 else f"{gain:.1f}"
    return f"made the variance of a difference from the answer {times} times smaller."
