"""Print the kernel's tables. Every ratio is of two calls timed in turn, in this one run."""

import argparse

from bench.common import hardware, one_thread
from bench.kernel import growth, limits, peers
from bench.kernel.cases import cases

TABLES = {
    "peers": peers.compare,
    "threads": limits.threads,
    "ordering": limits.ordering,
    "limits": limits.hardware,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.kernel", description=__doc__)
    names = [*TABLES, "growth"]
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(names))
    parser.add_argument("--quick", action="store_true", help="small matrices only")
    parser.add_argument("--only", action="append", metavar="MATRIX", help="a row's name")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(names):
        parser.error(f"there is no table {unknown.pop()!r}")
    print(hardware())
    print("One thread unless stated. Median of the rounds, with the least and the greatest.")
    chosen = [c for c in cases(arguments.quick) if c.name in (arguments.only or [c.name])]
    if not chosen:
        parser.error(f"there is no matrix {arguments.only[0]!r}")
    with one_thread():
        for name in arguments.tables or names:
            growth.measure(arguments.quick) if name == "growth" else TABLES[name](chosen)


if __name__ == "__main__":
    main()
