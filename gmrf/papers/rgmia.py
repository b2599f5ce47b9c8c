"""rGMIA's rules: rapid iterations inside a small search set, between global ones."""

import math
from collections.abc import Callable

import numpy as np

from gmrf._types import Floats
from gmrf.papers.cei import lowest
from gmrf.papers.engines.engine import Contenders
from gmrf.papers.engines.rapid import RapidEngine
from gmrf.papers.gmia import Gmia
from gmrf.papers.listed_model import ListedModel
from gmrf.papers.prior.parameters import Prior
from gmrf.papers.ranges import is_index, within
from gmrf.rules import Decision, Memory, Setting

SEARCH_SET_SIZE = 50  # with a period of the same length, the paper's best
PERIOD = 50


def search_set_size(setting: Setting) -> int:
    """Return the size of the search set, which holds the incumbent and a whole batch."""
    options = setting.options
    size = options.search_set_size or max(SEARCH_SET_SIZE, 2 * options.q)
    if size <= options.q:
        raise ValueError(
            f"search_set_size is {size}, but the set must hold the incumbent and "
            f"q = {options.q} candidates: raise it to {options.q + 1} or more"
        )
    return min(size, setting.domain.lattice.size)


class Members:
    """A search set's points, and their sample means as the observations come in."""

    def __init__(self, search: list[int], setting: Setting) -> None:
        self.search, self.labels = search, np.array(search, dtype=np.int64)
        self.points = [*map(setting.domain.lattice.point, search)]
        self._places = {point: place for place, point in enumerate(self.points)}
        self._observations = seen = setting.observations
        self._means = np.array(
            [seen.mean[seen.rows[point]] if point in seen.rows else np.inf for point in self.points]
        )
        self._read = len(seen.log)

    def means(self) -> Floats:
        """Return the sample means, which are infinite where there is none."""
        seen = self._observations
        for row in seen.log[self._read :]:
            if (place := self._places.get(seen.points[row])) is not None:
                self._means[place] = seen.statistics(row)[1]
        self._read = len(seen.log)
        return self._means


class Rgmia(Gmia[RapidEngine]):
    """Remembers its last global iteration's number, search set and best CEI outside that set.

    A rapid iteration's gap is the larger of that CEI and the largest in the set.
    """

    def __init__(self, setting: Setting, engine: Callable[[Prior], RapidEngine]) -> None:
        super().__init__(setting, engine)
        self._size = search_set_size(setting)
        self._period = setting.options.period or PERIOD
        self._members = Members([], setting)

    @classmethod
    def in_range(cls, memory: Memory, setting: Setting, iteration: int, cheap: int) -> bool:
        """Say whether these rules could have saved this memory."""
        search, lattice = memory["search"], setting.domain.lattice
        return (
            super().in_range(memory, setting, iteration, cheap)
            and isinstance(search, list)
            and all(is_index(index, lattice.size) for index in search)
            and len(set(search)) == len(search)
            and lattice.point(search[0]) in setting.observations.rows
            and bool(setting.domain.contains(lattice.coordinates(np.array(search))).all())
            and is_index(memory["global"], iteration + 1)
            and (memory["outside"] is None or within(memory["outside"], -math.inf, 710))  # a log
        )

    def _model(self, memory: Memory) -> ListedModel[RapidEngine]:
        model = super()._model(memory)
        model.engine.focus(memory.get("search", []))
        return model

    def _decide(self, model: ListedModel[RapidEngine], memory: Memory, iteration: int) -> Decision:
        if "search" in memory and (
            isinstance(self._period, str) or iteration < memory["global"] + self._period
        ):
            decision = self._rapid(model, memory)
            if decision is not None:
                return decision
        return self._global(model, memory, iteration)

    def _rapid(self, model: ListedModel[RapidEngine], memory: Memory) -> Decision | None:
        """Decide within the search set, or return None if it has nothing more to offer."""
        search = memory["search"]
        if self._members.search is not search:
            self._members = Members(search, self._setting)
        labels, means = self._members.labels, self._members.means()
        place = lowest(means, labels, self._salt, math.sqrt(model.fit.noise.typical))

        moments = model.engine.rapid(place).plus(
            None if model.trend is None else model.trend[labels]
        )
        allowed = self._allowed.mask()
        allowed = None if allowed is None else allowed[labels]
        batch, log_cei = self._choose(model, Contenders(moments, place, allowed, labels))
        outside = -math.inf if memory["outside"] is None else memory["outside"]
        if not batch or (self._period == "adaptive" and log_cei < outside):
            return None
        gap = math.exp(max(log_cei, outside))
        # With nothing outside, the set is the whole lattice and its CEI is the global one.
        row = self._observations.rows[self._members.points[place]]
        return self._decision(row, batch, gap, memory, memory["outside"] is None)

    def _global(self, model: ListedModel[RapidEngine], memory: Memory, iteration: int) -> Decision:
        row = self._incumbent(model)
        among = self._contenders(model, row, max(self._screening, self._size))
        batch, log_cei = self._choose(model, among)
        search = [model.indices.item(row), *batch]
        if room := self._size - len(search):
            search += among.indices(self._largest(among.without(search), room).positions)
        outside = self._largest(among.without(search), 1)
        remembered = {
            "global": iteration,
            "search": search,
            "outside": outside.log_cei if outside.positions else None,
        }
        return self._decision(row, batch, math.exp(log_cei), {**memory, **remembered})
