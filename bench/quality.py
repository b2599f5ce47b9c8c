"""The default search beside the peers on record, on a budget: python -m bench.quality."""

from collections.abc import Sequence
from pathlib import Path

from bench import harness, records, standings
from bench.harness import OURS
from bench.problems.catalogue import GROUPS


def main(argv: Sequence[str] | None = None) -> None:
    """Print the gaps and the ranks. The slow peers have ranks of their own, on their problems."""
    parser = harness.arguments(__doc__, "quality", "50,100,300,1000,3000")
    parser.add_argument("--plot", type=Path, help="draw the gaps in this file")
    options = parser.parse_args(argv)
    names, budgets = options.problems, options.budgets
    cells = harness.collect(options, [OURS]) | records.of_peers(*records.QUICK_PEERS)
    standings.show_own(cells, names, OURS, budgets)
    for some in (names, [name for name in names if name in GROUPS["new"]]):
        standings.show_ranks(cells, some, OURS, budgets)
    if options.plot:
        standings.plot(cells, names, budgets, options.plot)
    few = [name for name in names if name in GROUPS["slow-peers"]]
    cells |= records.of_peers(*records.SLOW_PEERS)
    standings.show_ranks(cells, few, OURS, [budget for budget in budgets if budget <= 300])


if __name__ == "__main__":
    main()
