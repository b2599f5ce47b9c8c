"""A study as tables: its history by batch, and its data by replication."""

import math
from collections.abc import Iterator

from gmrf.space.names import own_column
from gmrf.study.results.result import Result
from gmrf.study.study import Study
from gmrf.tables.columns import ORIGIN, RECORDED_FAILURE


def output_columns(study: Study) -> dict[str, str | None]:
    """Return the columns that results need, the objective's first, with the output of each."""
    columns: dict[str, str | None] = {}
    for name in study.plan.needed or (None,):
        columns[own_column(name or "y", {*study.space.variables, *columns})] = name
    return columns


def history(result: Result) -> Iterator[list[object]]:
    """Yield a header, and a row for each batch."""
    table = result.table()
    yield list(table)
    for row in zip(*(column.tolist() for column in table.values()), strict=True):
        yield [None if _is_nan(cell) else cell for cell in row]


def data(study: Study, result: Result) -> Iterator[list[object]]:
    """Yield a header, and a row for each replication, in the form that `gmrf tell` reads."""
    table, ndim = result.data.table(), len(study.space.axes)
    needed = range(ndim, ndim + len(output_columns(study)))
    seed = len(table) - 1 if result.data.seeds is not None else None
    yield [*table, own_column(ORIGIN, table)]
    last, number = None, 0
    for cells in zip(*(column.tolist() for column in table.values()), strict=True):
        last, number = cells[:ndim], number + 1 if cells[:ndim] == last else 1
        row: list[object] = [str(cell) if cell is None else cell for cell in last]
        for at, cell in enumerate(cells[ndim:], ndim):
            if _is_nan(cell):
                cell = RECORDED_FAILURE if at in needed else None
            row.append(None if at == seed and not cell else cell)
        yield [*row, number]


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
