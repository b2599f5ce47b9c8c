"""Which of the common random streams some outputs were simulated on."""

import itertools
from collections.abc import Sequence

from gmrf.space.lattice import Point
from gmrf.study.inputs.outputs import Outputs
from gmrf.study.ledger import Ledger
from gmrf.study.streams import Streams

_SLACK = 64  # streams that a point's rows may skip, beside one for each row


def pieces(
    ledger: Ledger, streams: Streams, point: Point, outputs: Outputs, seeds: Sequence[int | None]
) -> list[tuple[int | None, Outputs]]:
    """Split a point's outputs into runs on consecutive streams, each with its first number.

    An output is on the stream that has its seed. With no seed it is on the first that a request
    still lacks. All others come last, under None.
    """
    turn, batch = ledger.turn(point), ledger.waiting.get(point)
    end = turn + (batch.wanted - batch.attempts if batch else 0)
    placed: dict[int, int] = {}  # from a stream's number to an output's place
    if any(seeds):
        numbers: dict[int | None, list[int]] = {}
        for number in reversed(range(turn, end + 2 * len(outputs) + _SLACK)):
            if (point, number) not in ledger.early:
                numbers.setdefault(streams.integer(point, number), []).append(number)
        placed = {numbers[seed].pop(): at for at, seed in enumerate(seeds) if numbers.get(seed)}
    free = [n for n in range(turn, end) if n not in placed and (point, n) not in ledger.early]
    placed.update(zip(free, (at for at, seed in enumerate(seeds) if seed is None), strict=False))

    runs: list[tuple[int | None, Outputs]] = []
    for _, group in itertools.groupby(enumerate(sorted(placed)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in group]
        runs.append((run[0], [outputs[placed[number]] for number in run]))
    if rest := sorted(set(range(len(outputs))) - set(placed.values())):
        runs.append((None, [outputs[at] for at in rest]))
    return runs
