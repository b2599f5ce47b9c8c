"""Print the kernel's tables. Every ratio is of two calls timed in turn, in this one run."""

import argparse

from bench.common import hardware, one_thread
from bench.kernel import first_call, growth, limits, members, peers
from bench.kernel.cases import cases

TABLES = {
    "first": first_call.compare,
    "peers": peers.compare,
    "selinv": peers.against_selinv,
    "columns": peers.by_columns,
    "ordering": limits.ordering,
    "limits": limits.hardware,
}
OWN_MATRICES = {"threads": limits.threads, "growth": growth.measure, "members": members.measure}


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.kernel", description=__doc__)
    names = [*TABLES, *OWN_MATRICES]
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
            TABLES[name](chosen) if name in TABLES else OWN_MATRICES[name](arguments.quick)


if __name__ == "__main__":
    main()
