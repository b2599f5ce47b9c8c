"""The options that say when a study ends. Unlike the others, they may change when it is resumed."""

import contextlib
from typing import Any, NamedTuple

from gmrf.study.inputs.checks import positive, whole


class Stops(NamedTuple):
    """The search ends at the first of four stops that is met, and a confirmation may follow."""

    delta: float | str | None = None  # in the objective's units, or a percentage such as "1%"
    max_replications: int | None = None
    max_iterations: int | None = None
    max_seconds: float | None = None
    confirm: int | None = None  # replications, which count in `max_replications`

    def checked(self) -> "Stops":
        """Return these as plain values, or raise an error that names the one that is wrong."""
        stops = Stops(
            _delta(self.delta),
            whole("max_replications", self.max_replications, 1),
            whole("max_iterations", self.max_iterations, 0),
            positive("max_seconds", self.max_seconds),
            whole("confirm", self.confirm, 0),
        )
        if stops.confirm == 1:
            raise ValueError("confirm is a number of replications, and needs at least 2, not 1")
        if stops.confirm and stops.confirm >= (stops.max_replications or 2**63):
            raise ValueError(
                f"confirm takes {stops.confirm:,} of the {stops.max_replications:,} replications "
                "of max_replications, which leaves none for the search: give it about a fifth"
            )
        return stops

    @property
    def share(self) -> float | None:
        """The share of the answer's magnitude that delta is, if it was given as a percentage."""
        return float(self.delta[:-1]) / 100 if isinstance(self.delta, str) else None

    def delta_at(self, value: float) -> float | None:
        """Return delta in the objective's units, for an answer of this value."""
        return (self.share or 0) * abs(value) if isinstance(self.delta, str) else self.delta

    @property
    def of_search(self) -> "Stops":
        """The stops of the search alone, which leaves the confirmation its replications."""
        if self.confirm is None:
            return self
        budget = self.max_replications and self.max_replications - self.confirm
        return self._replace(max_replications=budget, confirm=None)

    def changed(self, **given: Any) -> "Stops":
        """Return these with some replaced. `confirm` alone leaves the search its own budget."""
        given = {name: stop for name, stop in given.items() if stop is not None}
        if given.keys() == {"confirm"} and (budget := self.of_search.max_replications):
            given["max_replications"] = budget + (whole("confirm", given["confirm"], 0) or 0)
        return self._replace(**given).checked()

    def continuing(self, saved: "Stops") -> "Stops":
        """Return the stops of a resumed study: those of its search if any are given now."""
        if self.of_search == Stops():
            return saved.changed(confirm=self.confirm)
        given = self.confirm is not None or self == saved.of_search  # or the search alone, again
        return self if given else self._replace(confirm=saved.confirm).checked()

    def to_json(self) -> dict[str, Any]:
        """Describe the stops. Versions 1 and 2 of the checkpoint have no `confirm`."""
        return {name: v for name, v in self._asdict().items() if v or name != "confirm"}


def _delta(given: Any) -> float | str | None:
    if not isinstance(given, str):
        return positive("delta", given)
    if not given.strip().endswith("%"):
        raise TypeError(f"delta must be a number, or a percentage such as '1%', not {given!r}")
    with contextlib.suppress(ValueError):
        if 0 < (percent := float(given.strip()[:-1])) < 100:
            return f"{percent:.15g}%"
    raise ValueError(f"delta must be a percentage between 0 and 100, such as '1%', not {given!r}")
