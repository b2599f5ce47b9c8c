"""Selection and confirmation: python -m bench.selection PART.

kn       how often a selection is right, and its replications beside KN's
limits   how often a selection's claim to meet a limit is true
confirm  the default search with and without `confirm`, on the families and on pure noise
time     our own time for each replication of a selection
"""

import argparse
from collections.abc import Sequence

from bench import harness
from bench.problems.catalogue import FAMILIES
from bench.selection import confirmation, overhead, procedure


def main(argv: Sequence[str] | None = None) -> None:
    """Run one part, and print its table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("part", choices=["kn", "limits", "confirm", "time"])
    add("--share", type=float, default=1.0, help="kn, limits: of the usual number of runs")
    add("--confidence", type=float, default=0.95, help="kn, limits")
    add("--families", type=harness.names, default=[confirmation.NOISE, *FAMILIES], help="confirm")
    add("--seeds", type=harness.seeds, default="30", help="confirm: N for 1 to N, or FIRST-LAST")
    add("--budget", type=int, default=300, help="confirm")
    add("--crn", action="store_true", help="confirm")
    options = parser.parse_args(argv)
    if options.part == "kn":
        procedure.main(options.share, options.confidence)
    elif options.part == "limits":
        procedure.limits(round(200 * options.share), options.confidence)
    elif options.part == "confirm":
        confirmation.main(options.families, options.seeds, options.budget, options.crn)
    else:
        overhead.main()


if __name__ == "__main__":
    main()
