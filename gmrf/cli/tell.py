"""`gmrf tell`: add tables of results to a study, all or none."""

import contextlib
import shlex
import warnings
from argparse import Namespace
from typing import Any, TextIO

from gmrf.cli import console, studies
from gmrf.report.figures import counted
from gmrf.report.summary import printable
from gmrf.space.lattice import Point
from gmrf.study.inputs.initial import Told
from gmrf.study.study import Study
from gmrf.tables.cells import Hints, Variable
from gmrf.tables.exports import output_columns
from gmrf.tables.receipts import Receipts
from gmrf.tables.results import Replication, read_table
from gmrf.tables.sheets import read_bytes


def execute(arguments: Namespace, out: TextIO) -> int:
    """Check every row, and only then write to the study."""
    if arguments.study.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        raise ValueError("the study comes first, as in: gmrf tell study.db results.csv")
    tables = [(path, read_bytes(path)) for path in arguments.tables]  # a pipe may be slow to fill
    with studies.in_turn(arguments), contextlib.ExitStack() as stack:
        study = stack.enter_context(contextlib.closing(studies.open_study(arguments, save=False)))
        receipts = Receipts(study)
        added: list[Replication] = []
        told: list[Told] = []
        skipped = 0
        for path, data in tables:
            try:
                rows = _read(data, study, arguments)
                repeated = _repeated(rows, receipts, arguments)
                fresh = [row for row in rows if row.row not in repeated]
                told += [_told(row, study) for row in fresh]
            except ValueError as error:
                name = "standard input" if path == "-" else path
                raise ValueError(f"nothing was added. In {name}: {error}") from error
            receipts.add(rows)
            added += fresh
            skipped += len(repeated)
        if study.checkpoint is None:
            with warnings.catch_warnings(action="ignore"):  # they were given the first time
                study = stack.enter_context(contextlib.closing(studies.open_study(arguments)))
        before = study.ledger.strays
        if told:
            study.tell_all(told, receipts.note())
    exported = sum(not row.seed for row in added if row.origin)  # which never had such a seed
    if (alone := study.ledger.strays - before - exported) > 0:
        console.say(
            f"warning: for want of a seed that this study gives, {counted(alone, 'replication')} "
            "had to count as independent of the rest. Keep the column seed, and simulate with it."
        )
    print(_outcome(study, added, skipped, shlex.quote(arguments.study)), file=out)
    return 0


def _read(data: bytes, study: Study, arguments: Namespace) -> list[Replication]:
    space, (objective, *limited) = study.space, output_columns(study)
    hints = Hints(
        arguments.output or objective,
        arguments.decimal,
        arguments.encoding,
        arguments.sheet,
        failures=arguments.on_error == "skip",
        stderr=arguments.stderr,
        count=arguments.count,
        sd=arguments.sd,
        run=arguments.run,
        per_run=arguments.per_run,
        outside=arguments.outside == "skip",
    )
    variables = Variable.each_of(space)
    rows = read_table(data, variables, hints, limited if study.plan.needed else None)
    allowed: dict[Point, bool] = {(): False}
    for row in (row for row in rows if row.point not in allowed):
        try:
            allowed[row.point] = False
            study.check(study.meant(row.point))
            allowed[row.point] = True
        except ValueError as error:
            if not hints.outside:
                remedy = "correct or delete the row, or add --outside skip"
                raise ValueError(f"row {row.row}: {error}; {remedy}") from None
    if outside := [row.row for row in rows if not allowed[row.point]]:
        if len(outside) == len(rows):
            raise ValueError("every row is outside this study's bounds or constraints")
        console.say(
            f"warning: left out {len(outside):,} of the {len(rows):,} rows, starting with row "
            f"{outside[0]}, since they are outside this study's bounds or constraints"
        )
    return [row for row in rows if allowed[row.point]]


def _told(row: Replication, study: Study) -> Told:
    """Return a row as the study takes it."""
    mean: Any = row.output
    error: Any = row.errors.get(None)
    if study.plan.needed:
        names, objective = output_columns(study), study.plan.needed[0]
        mean = {objective: mean} | {names.get(k, k): value for k, value in row.others.items()}
        error = {objective if k is None else names.get(k, k): e for k, e in row.errors.items()}
    if row.replications == 1:
        return row.point, [mean], [row.seed or 0 if row.origin else row.seed]
    try:
        return study.summarised(study.meant(row.point), mean, error, row.replications)
    except ValueError as fault:
        raise ValueError(f"row {row.row}: {fault}") from None


def _repeated(rows: list[Replication], receipts: Receipts, arguments: Namespace) -> set[int]:
    """Return the numbers of the rows to leave out."""
    repeats = [] if arguments.repeats == "count" else receipts.repeats(rows)
    if repeats and arguments.repeats is None:
        again = "if they really are new replications, add --repeats count"
        if repeats[0].origin is not None:
            like = shlex.quote(arguments.study)
            again += f". To drop or correct rows, begin anew: gmrf tell NEW.db FILE --like {like}"
        if len(repeats) == len(rows):
            raise ValueError(f"these results were already told; {again}")
        raise ValueError(
            f"{len(repeats):,} of its {len(rows):,} rows were already told, starting with row "
            f"{repeats[0].row}; add --repeats skip to tell only the rest or, {again}"
        )
    return {row.row for row in repeats}


def _outcome(study: Study, rows: list[Replication], skipped: int, path: str) -> str:
    told = counted(sum(row.replications for row in rows), "replication")
    text = f"Added {told} at {counted(len({row.point for row in rows}), 'point')}"
    if means := sum(row.replications > 1 for row in rows):
        text += f", with {counted(means, 'row')} read as a mean and its error"
    needed = list(output_columns(study))[1:]
    if failed := sum(None in (row.output, *map(row.others.get, needed)) for row in rows):
        text += f", {failed:,} of them failed"
    if others := dict.fromkeys(name for row in rows for name in row.others if name not in needed):
        text += f"; also recorded {printable(', '.join(others))}"
    if skipped:
        text += f"; skipped {counted(skipped, 'row')} told before"
    if owed := len(study.outstanding()):
        return f"{text}. Still waiting for {owed:,}, listed by: gmrf ask {path}"
    return f"{text}. Next: gmrf ask {path}"
