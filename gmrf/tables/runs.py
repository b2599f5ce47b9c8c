"""Tables in which a row is not simply a replication: it is a step of a run, or a trial's record."""

import math
from collections.abc import Sequence
from typing import Any

from gmrf.space.alerts import warn
from gmrf.tables import numerals
from gmrf.tables.cells import FAILURES, Hints, cell_at, listed, whole_number
from gmrf.tables.columns import match, spellings
from gmrf.tables.sheets import Cell, Row
from gmrf.tables.table import Table

# Names in their loosest spelling, the likeliest first.
_RUNS = ["[runnumber]", "macrorep#"] + [
    word + end
    for word in ("replication", "replicate", "rep", "run")
    for end in ("", "id", "number", "no", "#")
]
_STEPS = ["[step]", "step", "timestep", "tick", "ticks", "simtime", "time", "t", "day", "period"]
_UNFINISHED = {"pruned", "running", "waiting"}  # a pruned trial's value is from part of a run
_FLAGS = (
    "add --per-run last for each run's last row, --per-run mean for the mean of its rows, or "
    "--per-run each if every row is a replication"
)


def settle_trials(table: Table) -> None:
    """Go by a column of states: mark the failures, and leave out Optuna's unfinished trials."""
    header, variables, outputs = table.sheet.header[1], table.variables, table.outputs
    if (at := _free(table, ["state", "status"], header)) is None:
        return
    of_optuna = any(spellings(cell)[2].startswith("param") for cell in header)
    kept, dropped = [], []
    for number, cells in table.rows:
        state = str(cell_at(cells, at)).casefold().removeprefix("trialstate.")
        unset = state in FAILURES and "" in (table.cell(cells, name) for name in variables)
        if of_optuna and (state in _UNFINISHED or unset):
            dropped.append(number)
            continue
        if state in FAILURES and table.cell(cells, outputs[0]) == "":
            cells = [cell_at(cells, place) for place in range(max(len(cells), len(header)))]
            cells[table.columns[outputs[0]]] = "failed"
        kept.append((number, cells))
    if not kept:
        raise ValueError("none of its trials ran to the end")
    if dropped:
        warn(
            f"left out {len(dropped):,} of the {len(table.rows):,} rows, starting with row "
            f"{dropped[0]}, since their trials were pruned, unfinished or never given a setting"
        )
    table.rows = kept


def find_runs(table: Table, seed: str, hints: Hints) -> list[list[Row]]:
    """Return the rows that make up each replication, or raise ValueError if that is in doubt."""
    step, run = _free(table, _STEPS, table.header), _free(table, _RUNS, table.header)
    if hints.run is not None:
        if not (found := match([hints.run], table.header)):
            raise ValueError(f"it has no column {hints.run!r} for --run: {listed(table.header)}")
        run = found[hints.run][0]
    elif run is None and step is not None:  # NetLogo's statistics have steps, and no runs
        run = table.columns.get(seed, -1 if table.header[step] == "[step]" else None)
    if run is None and hints.per_run in ("last", "mean"):
        raise ValueError(f"for --per-run {hints.per_run}, name the column of runs with --run NAME")
    if run is None or hints.per_run == "each":
        return [[row] for row in table.rows]
    runs: dict[Any, list[Row]] = {}
    for row in table.rows:
        name = cell_at(row[1], run) if run >= 0 else 0
        unsure = hints.run is None and hints.per_run is None and whole_number(name) is None
        try:
            key: Any = row[0] if name == "" or unsure else (name, table.point(row[1]))
        except ValueError:  # the row is refused or left out when it is read
            key = name, *(table.cell(row[1], each) for each in table.variables)
        runs.setdefault(key, []).append(row)
    if hints.per_run is None and len(runs) < len(table.rows):
        first, second, *_ = next(rows for rows in runs.values() if len(rows) > 1)
        raise ValueError(
            f"its {len(table.rows):,} rows seem to be only {len(runs):,} runs: rows {first[0]} and "
            f"{second[0]} have the same setting"
            + (f" and the same {listed([table.header[run]])}" if run >= 0 else "")
            + f"; {_FLAGS}"
        )
    if hints.per_run == "last":
        return [[_last(table, rows, step)] for rows in runs.values()]
    return list(runs.values())


def _last(table: Table, rows: list[Row], step: int | None) -> Row:
    """Return the row with the latest step or, where there are no steps, the lowest."""
    times = [math.nan if step is None else _time(cell_at(cells, step)) for _, cells in rows]
    if any(map(math.isnan, times)):
        return rows[-1]
    latest = max(times)
    *others, last = (row for row, time in zip(rows, times, strict=True) if time == latest)
    for number, cells in others:
        if any(table.cell(cells, name) != table.cell(last[1], name) for name in table.outputs):
            raise ValueError(
                f"rows {number} and {last[0]} are both the last step of one run, and differ; "
                "keep one row for each step, and tell each experiment in a file of its own"
            )
    return last


def _time(cell: Cell) -> float:
    if not isinstance(cell, str):
        return cell
    return next(iter(numerals.readings(cell).values()), math.nan)


def _free(table: Table, names: Sequence[str], header: Sequence[Cell]) -> int | None:
    """Return the column of the first of these names that holds no variable or needed output."""
    taken = {table.columns[name] for name in table.needed}
    places = {spellings(cell)[2]: at for at, cell in enumerate(header) if at not in taken}
    return next((places[name] for name in names if name in places), None)
