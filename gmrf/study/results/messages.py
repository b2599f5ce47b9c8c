"""Why a search stopped, and what else its user must know about the answer, in sentences."""

import enum
import math
from collections.abc import Iterator, Mapping, Sequence

from gmrf.rules import Answer, Rival
from gmrf.space.lattice import Point
from gmrf.study.inputs.plan import Plan
from gmrf.study.ledger import Ledger
from gmrf.study.methods import DEFAULT, SELECT
from gmrf.study.results import formulas


class Status(enum.IntEnum):
    """Why a search stopped. The numbers are public."""

    RUNNING = -1
    DELTA = 0
    REPLICATIONS = 1
    ITERATIONS = 2
    SECONDS = 3
    LIMIT = 4
    CALLBACK = 5
    FAILURES = 6
    ERROR = 7
    INTERRUPTED = 8


_MESSAGES = {
    Status.RUNNING: "The search has not finished",
    Status.DELTA: "The estimated gap is within delta",
    Status.REPLICATIONS: "The budget of replications is spent",
    Status.ITERATIONS: "The limit on iterations is reached",
    Status.SECONDS: "The limit on seconds is reached",
    Status.LIMIT: "The method can go no further",
    Status.CALLBACK: "The callback stopped the search",
    Status.FAILURES: "The simulations keep failing",
    Status.ERROR: "An error stopped the search",
    Status.INTERRUPTED: "The search was interrupted",
}
_BUDGETS = (Status.REPLICATIONS, Status.ITERATIONS, Status.SECONDS, Status.LIMIT)
_LITTLE_GAIN = 1.5  # from common numbers: a short run's estimate reaches 1.4 where there is none
_STRANDED = (
    "The search finds no other setting that meets the constraint, so it claims no gap. If the "
    "allowed settings are a list, give them as candidates."
)
_UNLIKELY = 0.05  # a chance of meeting the limits, below which a longer run is not advised
_NAMED = 3  # settings in one sentence


def is_success(plan: Plan, status: Status, feasibility: float) -> bool:
    """Say whether the search did what it was asked to."""
    met = not plan.options.limits or feasibility >= plan.options.confidence
    return met and (status == Status.DELTA or (status in _BUDGETS and plan.stops.delta is None))


def message(
    plan: Plan,
    ledger: Ledger,
    status: Status,
    answer: Answer | None,
    rivals: Sequence[Rival],
    outputs: Mapping[str, tuple[float, float]],
) -> str:
    """Return `result.message`."""
    sentences = [_ending(plan, status, answer)]
    most, kept = plan.stops.max_replications or 0, plan.stops.confirm
    if status == Status.REPLICATIONS and kept and ledger.spent + kept // 2 < most:
        sentences.append(
            f"A further search would need max_replications above {ledger.spent + kept:,}, since "
            f"confirm keeps back {kept:,}."
        )
    if answer is not None:
        if answer.feasibility < plan.options.confidence:
            sentences += _unmet(plan, outputs, answer.feasibility)
        elif status != Status.SECONDS and _is_stranded(plan, answer) and not ledger.confirmation:
            sentences.append(_STRANDED)
        if plan.method == SELECT:
            sentences += _selection(plan, answer)
        if ledger.confirmation and ledger.confirmation.counts:
            sentences += _confirmation(plan, status, ledger.confirmation.points[0], rivals)
        if answer.best in ledger.observations.rows:  # as it is, unless no datum was of use
            sentences += _cautions(plan, ledger, answer)
    return " ".join([*sentences, *formulas.notices(ledger.formulas, plan.space).values()])


def _ending(plan: Plan, status: Status, answer: Answer | None) -> str:
    delta = plan.stops.delta_at(math.nan if answer is None else answer.value)
    if plan.method == SELECT and status == Status.DELTA:
        return "The selection is finished."
    if plan.method == SELECT and status == Status.LIMIT:
        if plan.stops.share and answer is not None and answer.unsettled.contending:
            return "The best mean cannot be told from 0, so give delta in the output's units."
        return "More replications would not change the selection."
    if delta is None or status not in _BUDGETS:
        return _MESSAGES[status] + "."
    if answer is not None and answer.gap <= delta and plan.method != SELECT:
        return (
            _MESSAGES[status]
            + ". The estimated gap is within delta, but that was not yet verified."
        )
    return _MESSAGES[status] + ", and delta was not reached."


def _is_stranded(plan: Plan, answer: Answer) -> bool:
    modelled = plan.method == DEFAULT and answer.prior is not None
    return modelled and bool(plan.space.predicates) and math.isnan(answer.gap)


def _unmet(plan: Plan, outputs: Mapping[str, tuple[float, float]], chance: float) -> Iterator[str]:
    """Yield the sentences for an answer that is not likely enough to meet the limits."""
    broken = [
        f"{name} is {mean:.4g}, {f'above {high:g}' if mean > high else f'below {low:g}'}"
        for name, low, high in plan.options.limits
        if not low <= (mean := outputs[name][0]) <= high
    ]
    shown = math.floor(100 * chance) / 100 or chance  # so that 0.897 does not read as 0.9
    yield (
        f"No setting is known to meet the limits with confidence {plan.options.confidence:g}: x is "
        f"the likeliest{'' if plan.method == SELECT else f', at {shown:.2g}'}."
    )
    if broken:
        remedy = "run longer, " * (chance > _UNLIKELY and plan.method != SELECT)
        yield f"There {' and '.join(broken)}: {remedy}loosen the limits, or widen the bounds."
    else:
        yield "More replications may settle it."


def _selection(plan: Plan, answer: Answer) -> Iterator[str]:
    contending, borderline, failing = answer.unsettled
    if answer.gap_bound < math.inf and answer.feasibility >= plan.options.confidence:
        claim = f"within {answer.gap_bound:.3g} of the best" if answer.gap_bound else "the best"
        claim += " of those not left out" * bool(borderline or failing)
        yield f"With confidence {plan.options.confidence:g} and no model, x is {claim}."
    if contending:
        yield f"Still in contention: {_some(plan, contending)}."
    if borderline:
        yield (
            "Better than x, but left out since they break a limit, or at best meet it by under a "
            f"twentieth of the output's standard deviation: {_some(plan, borderline)}."
        )
    if failing:
        yield f"Left out, since their replications keep failing: {_some(plan, failing)}."


def _confirmation(
    plan: Plan, status: Status, searched: Point, rivals: Sequence[Rival]
) -> Iterator[str]:
    answer, names = rivals[0], plan.judged[1:]
    yield f"The figures at x come from {answer.replications:,} fresh replications alone."
    former = next(each for each in rivals if each.point == searched)
    broken = [name for name, met in zip(names, former.meets, strict=True) if met == 0]
    fault = f"breaks the limit on {' and '.join(broken)}" if broken else "is worse than x"
    if former is not answer:
        yield f"They show that the search's answer ({plan.space.describe(searched)}) {fault}."
    elif broken:
        yield f"They show that it {fault}."
    if undecided := [
        name for name, met in zip(names, answer.meets, strict=True) if math.isnan(met)
    ]:
        listed = " and ".join(undecided) + ": raise confirm" * (status in (Status.DELTA, *_BUDGETS))
        yield f"They are too few to show whether it meets the limit on {listed}."


def _cautions(plan: Plan, ledger: Ledger, answer: Answer) -> Iterator[str]:
    """Yield what makes the figures less than they seem."""
    seen, row = ledger.observations, ledger.observations.rows[answer.best]
    count, attempts = seen.count.item(row), ledger.attempts[answer.best]
    if count < attempts:
        yield (
            f"At x, {attempts - count:,} of {attempts:,} replications failed, so its means are of "
            "those that survived."
        )
    noisy = any(output.norms.any() for output in (seen, *ledger.limited))
    for (name, low, high), output in zip(plan.options.limits, ledger.limited, strict=True):
        rests = output.mean[row] in (low, high) and not output.norms[row]
        if rests and noisy and not output.is_exact and name not in dict(plan.options.formulas):
            yield (
                f"That {name} meets its limit rests on {count:,} replication{'s' * (count > 1)} at "
                f"x, where it was always {output.mean[row]:g}: a rare exception could be missed."
            )
        if output.is_binary and (output.lowest, output.highest) == (0, 1) and 1 < high < math.inf:
            yield f"{name} is a chance, so a limit of {high:g} cannot be broken: 10% is 0.1."
    if answer.crn_gain < _LITTLE_GAIN:
        yield (
            f"Common random numbers gained little (a factor of {answer.crn_gain:.2g}). Either the "
            "noise differs much in size near the answer, or the streams are out of step: draw the "
            "same numbers for the same purposes at every setting."
        )


def _some(plan: Plan, points: Sequence[Point]) -> str:
    more = len(points) - _NAMED
    named = [f"({plan.space.describe(point)})" for point in points[:_NAMED]]
    return ", ".join(named) + f" and {more:,} more" * (more > 0)
