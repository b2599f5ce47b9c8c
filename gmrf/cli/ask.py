"""`gmrf ask`: the replications that a study needs next, as a table to fill in."""

import contextlib
import itertools
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import TextIO

from gmrf.cli import console
from gmrf.cli.studies import in_turn, open_study
from gmrf.report.figures import counted
from gmrf.report.flags import in_flags
from gmrf.space.lattice import Point
from gmrf.space.names import own_column
from gmrf.study.ledger import Owed
from gmrf.study.study import Study
from gmrf.tables.cells import Variable
from gmrf.tables.columns import write_csv
from gmrf.tables.exports import output_columns
from gmrf.tables.receipts import Receipts


def execute(arguments: Namespace, out: TextIO) -> int:
    """Print a row for each replication, or the header alone once the study is done."""
    if arguments.more is not None and arguments.more < 1:
        raise ValueError(f"--more takes a number of points from 1 up, not {arguments.more}")
    with in_turn(arguments), contextlib.closing(open_study(arguments)) as study:
        Variable.each_of(study.space)  # refuses levels that could not be told back
        owed = study.ask() if arguments.more is None else study.more(arguments.more)
    names, outputs = study.space.variables, list(output_columns(study))
    rows = [
        [*study.space.values(point), seed, *[None] * len(outputs)]
        for point, seed in _replications(study, owed)
    ]
    write_csv(out, [[*names, own_column("seed", [*names, *outputs]), *outputs], *rows])
    path = shlex.quote(arguments.study)
    if not owed and (due := len(study.outstanding())) and study.status() is None:
        console.say(f"nothing more is worth running until some of the {due:,} outstanding are told")
    elif not owed:
        message = in_flags(study.result().message)
        console.say(f"nothing more to simulate. {message} See: gmrf report {path}")
    elif sys.stderr.isatty():
        asked = f"{', '.join(outputs)} for these {counted(len(rows), 'row')}"
        console.say(f"fill in {asked}, then: gmrf tell {path} FILE")
    return 0


def _replications(study: Study, owed: list[Owed]) -> list[tuple[Point, int]]:
    if study.plan.options.crn:  # the study itself knows which seeds came
        return study.outstanding(owed)
    receipts = Receipts(study)
    return [(batch[0], seed) for batch in owed for seed in _seeds(study, receipts, batch)]


def _seeds(study: Study, receipts: Receipts, batch: Owed) -> Iterator[int]:
    """Yield the batch's next seeds, or earlier ones where later rows were told first."""
    point, first, count = batch
    end = first + count
    order = itertools.chain(range(first, end), reversed(range(first)), itertools.count(end))
    untold = (i for i in order if not receipts.has_seed(point, study.streams.integer(point, i)))
    return (study.streams.integer(point, i) for i in sorted(itertools.islice(untold, count)))
