"""`gmrf ask`: the replications that a study needs next, as a table to fill in."""

import contextlib
import itertools
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator

from gmrf.cli import console, summary
from gmrf.cli.columns import own_column, write_csv
from gmrf.cli.receipts import Receipts
from gmrf.cli.studies import open_study
from gmrf.space.names import variable_names
from gmrf.study.ledger import Owed
from gmrf.study.study import Study


def execute(arguments: Namespace) -> int:
    """Print a row for each replication, or the header alone once the study is done."""
    with contextlib.closing(open_study(arguments)) as study:
        owed = study.ask()
    names, receipts, path = (
        variable_names(study.space),
        Receipts(study.notes),
        shlex.quote(arguments.study),
    )
    output = own_column("y", names)
    rows = [
        [*study.space.values(batch[0]), seed, None]
        for batch in owed
        for seed in _seeds(study, receipts, batch)
    ]
    write_csv(sys.stdout, [[*names, own_column("seed", names), output], *rows])
    if not owed:
        message = console.in_flags(study.result().message)
        console.say(f"nothing more to simulate. {message} See: gmrf report {path}")
    elif sys.stderr.isatty():
        rows_asked = summary.counted(len(rows), "row")
        console.say(f"fill in {output} for these {rows_asked}, then: gmrf tell {path} FILE")
    return 0


def _seeds(study: Study, receipts: Receipts, batch: Owed) -> Iterator[int]:
    """Yield the batch's next seeds, or earlier ones where later rows were told first."""
    point, first, count = batch
    end = first + count
    order = itertools.chain(range(first, end), reversed(range(first)), itertools.count(end))
    untold = (i for i in order if not receipts.has_seed(point, study.streams.integer(point, i)))
    return (study.streams.integer(point, i) for i in sorted(itertools.islice(untold, count)))
