"""The ways in which a run ends early. Each carries the run so far."""

from typing import Any


class SimulationError(RuntimeError):
    """A simulation failed at the point `x`. `result` holds the run so far.

    `outputs` has what the call gave for each replication, with None in place of a number.
    """

    outputs: list[Any] | None = None

    def __init__(self, message: str, x: Any = None, result: Any = None) -> None:
        super().__init__(message)
        self.x = x
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search. `result` holds the run so far."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
