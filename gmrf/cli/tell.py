"""`gmrf tell`: add tables of results to a study, all or none."""

import contextlib
import shlex
from argparse import Namespace

from gmrf.cli import studies
from gmrf.cli.receipts import Receipts
from gmrf.cli.sheets import read_bytes
from gmrf.cli.summary import counted
from gmrf.cli.tables import Hints, Replication, Variable, read_table
from gmrf.space.axes import Axis, Listed
from gmrf.space.lattice import Point
from gmrf.space.names import variable_names
from gmrf.study.study import Study


def execute(arguments: Namespace) -> int:
    """Check every row, and only then write to the study."""
    if arguments.study.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        raise ValueError("the study comes first, as in: gmrf tell study.db results.csv")
    with contextlib.ExitStack() as stack:
        study = stack.enter_context(contextlib.closing(studies.open_study(arguments, save=False)))
        receipts = Receipts(study.notes)
        outputs: dict[Point, list[float | None]] = {}
        skipped = 0
        for path in arguments.tables:
            try:
                rows = _read(path, study, arguments)
                repeated = _repeated(rows, receipts, arguments.repeats)
            except ValueError as error:
                name = "standard input" if path == "-" else path
                raise ValueError(f"nothing was added. In {name}: {error}") from error
            receipts.add(rows)
            skipped += len(repeated)
            for row in rows:
                if row.row not in repeated:
                    outputs.setdefault(row.point, []).append(row.output)
        if study.checkpoint is None:
            study = stack.enter_context(contextlib.closing(studies.open_study(arguments)))
        if outputs:
            study.tell_all(list(outputs.items()), receipts.note())
    print(_outcome(study, outputs, skipped, shlex.quote(arguments.study)))
    return 0


def variable(axis: Axis) -> Variable:
    """Return an axis as the table reader sees it."""
    levels = axis.values if isinstance(axis, Listed) else ()
    labels = {str(level): level for level in levels if type(level) not in (int, float)}
    return Variable(lambda cell: axis.coordinate(labels.get(cell, cell)), list(labels))  # type: ignore[arg-type]


def _read(path: str, study: Study, arguments: Namespace) -> list[Replication]:
    space = study.space
    hints = Hints(
        arguments.output,
        arguments.decimal,
        arguments.encoding,
        arguments.sheet,
        failures=arguments.on_error == "skip",
    )
    variables = dict(zip(variable_names(space), map(variable, space.axes), strict=True))
    rows = read_table(read_bytes(path), variables, hints)
    checked = set()
    for row in rows:
        try:
            if row.point not in checked:
                study.check(row.point)
                checked.add(row.point)
        except ValueError as error:
            raise ValueError(f"row {row.row}: {error}; correct or delete the row") from None
    return rows


def _repeated(rows: list[Replication], receipts: Receipts, choice: str | None) -> set[int]:
    """Return the numbers of the rows to leave out."""
    repeats = [] if choice == "count" else receipts.repeats(rows)
    if repeats and choice is None:
        again = "if they really are new replications, add --repeats count"
        if len(repeats) == len(rows):
            raise ValueError(f"these results were already told; {again}")
        raise ValueError(
            f"{len(repeats):,} of its {len(rows):,} rows were already told, starting with row "
            f"{repeats[0].row}; add --repeats skip to tell only the rest or, {again}"
        )
    return {row.row for row in repeats}


def _outcome(
    study: Study, outputs: dict[Point, list[float | None]], skipped: int, path: str
) -> str:
    told = counted(sum(map(len, outputs.values())), "replication")
    text = f"Added {told} at {counted(len(outputs), 'point')}"
    if failed := sum(each.count(None) for each in outputs.values()):
        text += f", {failed:,} of them failed"
    if skipped:
        text += f"; skipped {counted(skipped, 'row')} told before"
    if owed := sum(count for _, _, count in study.owed()):
        return f"{text}. Still waiting for {owed:,}, listed by: gmrf ask {path}"
    return f"{text}. Next: gmrf ask {path}"
