"""The default search on choices and real axes, beside the peers: python -m bench.mixed."""

from collections.abc import Sequence

from bench import harness, records, standings


def main(argv: Sequence[str] | None = None) -> None:
    """Print the gaps and ranks."""
    options = harness.arguments(__doc__, "mixed", "100,300,1000").parse_args(argv)
    cells = harness.collect(options, [harness.OURS]) | records.of_peers("tpe", "gp-sampler")
    for budget in options.budgets:
        standings.show_gaps(cells, options.problems, budget)


if __name__ == "__main__":
    main()
