"""The end of a search that is given `confirm`: when it begins, what it asks for, what it finds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gmrf.rules import Answer, Rival, Visit
from gmrf.selection.confirmation import judge, shares, short_list
from gmrf.study import methods
from gmrf.study.batches import Confirmation
from gmrf.study.inputs.stops import Stops
from gmrf.study.ledger import Owed
from gmrf.study.questions import Questions
from gmrf.study.results.result import Status
from gmrf.study.streams import OWN, SERIES_LENGTH

_ENDS = (Status.DELTA, Status.REPLICATIONS, Status.ITERATIONS, Status.SECONDS, Status.LIMIT)
_FIGURES = ("gap", "gap_bound", "crn_gain", "feasibility")  # that the search's answer had


class Confirming(Questions):
    """A search that a confirmation follows. If its stops are moved it goes on, to a new one."""

    def prepare(self, asynchronous: bool = False) -> None:
        """Settle the method, and raise ValueError now if the study could not run."""
        super().prepare(asynchronous)
        stops, spent = self.plan.stops, self.ledger.spent
        if stops.confirm and self._allowance() < 2 and self.ledger.confirmation is None:
            raise ValueError(
                f"confirm counts in max_replications, and {spent:,} are spent: to confirm this "
                f"study, give max_replications={spent + stops.confirm}"
            )

    def status(self) -> Status | None:
        """Return why the search ended, or None if it or its confirmation has more to ask."""
        ended = self._search_status()
        return None if ended in _ENDS and self._is_due() else ended

    def ask(self) -> list[Owed]:
        """Return what is outstanding, after starting a round if nothing is. Empty at the end."""
        if self._search_status() not in _ENDS or not self._is_due():
            return super().ask()
        self._begin_confirming(None)
        return self.owed()

    def owed(self) -> list[Owed]:
        """Return what is outstanding, as far as the budget goes."""
        if self.ledger.confirmation is None:
            return super().owed()
        return self.ledger.owed(self.plan.stops.max_replications or 2**63, self.divisible)

    def _begin_more(self, count: int) -> bool:
        if self._search_status() not in _ENDS:
            return super()._begin_more(count)
        in_progress = self.ledger.confirmation is None and self.owed()  # as at `max_seconds`
        return not in_progress and self._begin_confirming(count)

    def _search_status(self) -> Status | None:
        fresh = self.ledger.confirmation
        if fresh and (fresh.search["stops"] == self.plan.stops.of_search or self.owed()):
            return Status(fresh.search["status"])
        return super().status()

    def _allowance(self) -> int:
        """Return the replications that the confirmation may take in all."""
        stops, fresh = self.plan.stops, self.ledger.confirmation
        searched = self.ledger.spent - (fresh.spent if fresh else 0)
        return min(stops.confirm or 0, (stops.max_replications or 2**63) - searched)

    def _is_due(self) -> bool:
        if fresh := self.ledger.confirmation:
            return bool(self.owed() or self._lacking(fresh))
        return self._allowance() >= 2

    def _lacking(self, fresh: Confirmation) -> list[Visit]:
        """Return the visits that bring every point that is not waited for to its share."""
        ledger, allowance, first = self.ledger, self._allowance(), fresh.series * SERIES_LENGTH
        own, each = shares(len(fresh.points), allowance, bool(ledger.limited))
        done = [ledger.turn(point, fresh.series) - first for point in fresh.points]
        if ledger.crn and done[0] < each:  # a batch is in step only with those of its own size
            own = each
        counts = [own - done[0], *(each - count for count in done[1:])]
        visits = zip(fresh.points, counts, strict=True)
        lacking = [(point, n) for point, n in visits if n > 0 and point not in ledger.waiting]
        return lacking if fresh.spent + sum(n for _, n in lacking) <= allowance else []

    def _begin_confirming(self, most: int | None) -> bool:
        """Ask for so many of the confirmation's visits, or all, and say whether there were any."""
        ledger, entries = self.ledger, []
        if ledger.confirmation is None:
            entries.append(self._end_search())
        if (fresh := ledger.confirmation) and (visits := self._lacking(fresh)[:most]):
            asked = ledger.round.iteration, visits, fresh.points[0], fresh.search["gap"]
            self._decision = None
            self.enter(*asked, fresh.series)
            entries.append(("ask", *asked, fresh.series))
        if entries and self.checkpoint is not None:
            self._require_version(3)
            self.checkpoint.write(entries)
        return bool(entries)

    def _end_search(self) -> tuple[Any, ...]:
        """Draw up the short list, and return the journal's entry for it."""
        ledger, status, (answer, rivals) = self.ledger, self._search_status(), self._answer(True)
        points = short_list(rivals, self.plan.guess, self._allowance())
        # The count keeps the streams apart from those of any confirmation among the data.
        series = OWN + 1 + ledger.spent % (SERIES_LENGTH // 4)
        search = {name: getattr(answer, name) for name in _FIGURES}
        search |= {"stops": self.plan.stops.of_search, "status": status}
        ledger.confirm(points, series, read_search(search))
        return "confirm", points, series, search

    def _answer(self, consult: bool) -> tuple[Answer | None, list[Rival]]:
        fresh = self.ledger.confirmation
        if not (fresh and fresh.counts):
            return super()._answer(consult)
        answer, rivals = self._confirmed(fresh)
        own = super()._answer(consult)[0] or answer
        if any(map(math.isnan, rivals[0].meets)) and 0 not in rivals[0].meets:  # it is undecided
            if consult and self.plan.method == methods.DEFAULT:
                best, memory = np.array([answer.best]), self._latest_memory()
                outlook = self._consult_default(lambda rules: rules.outlook(memory, best))
                answer = answer._replace(feasibility=float(outlook.chance.prod()))
            elif answer.best == fresh.points[0]:
                answer = answer._replace(feasibility=fresh.search["feasibility"])
        if own.best == answer.best:
            answer = answer._replace(unsettled=own.unsettled)
        return answer._replace(prior=own.prior, front=own.front), rivals

    def _confirmed(self, fresh: Confirmation) -> tuple[Answer, list[Rival]]:
        """Return the answer and its rivals on the fresh replications, with the search's gap."""
        earlier = self.ledger.observations, *self.ledger.limited
        rivals, feasibility = judge(fresh.points, fresh.outputs, earlier, self.plan.options)
        best, figures = rivals[0], {name: fresh.search[name] for name in _FIGURES}
        if any(0 in each.meets for each in rivals if each.point == fresh.points[0]):
            figures |= {"gap": math.nan, "gap_bound": math.nan}  # they were of an infeasible point
        figures |= {"feasibility": feasibility, "limited": best.limited, "prior": None}
        return Answer(best.point, best.mean, best.stderr, **figures), list(rivals)


def read_search(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return `Confirmation.search` from a journal's entry, or raise an error if it is damaged."""
    search = {"stops": Stops(*stored["stops"]), "status": int(Status(stored["status"]))}
    return search | {name: float(stored[name]) for name in _FIGURES}
