"""`gmrf report`, and the files that `gmrf run` can write as well."""

import math
import os
import shlex
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from gmrf.cli import ranking, summary
from gmrf.cli.columns import own_column, write_csv
from gmrf.space.names import variable_names
from gmrf.study import opening
from gmrf.study.result import Result
from gmrf.study.study import Study


def execute(arguments: Namespace) -> int:
    """Print where the study stands. This changes nothing, and works while a run is going on."""
    check_paths(arguments, arguments.study)
    study = opening.reopen(arguments.study, read_only=True)
    result = study.result()
    if arguments.json:
        print(summary.as_json(result))
    elif result.x is None:
        path = shlex.quote(arguments.study)
        print(f"There are no results yet. Fill in the table from `gmrf ask {path}`, and tell it.")
    else:
        print(summary.as_text(study, result))
        ranked = ranking.contenders(study, result, ranking.posterior_of(study))
        if len(ranked) > 1:
            print(f"\n{_runners_up(study, ranked[1:])}")
    write_files(arguments, study, result)
    return 0


def check_paths(arguments: Namespace, study: str | None) -> None:
    """Refuse, before any work is done, an output that could not be written or would do harm."""
    taken = {Path(study).resolve(): "the study"} if study else {}
    for flag in ("--html", "--csv", "--save-design"):
        name = getattr(arguments, flag[2:].replace("-", "_"))
        if name is None:
            continue
        path = Path(name).resolve()
        if path in taken:
            raise ValueError(f"{flag} {name} would overwrite {taken[path]}; choose another name")
        if path.is_dir() or not os.access(name if os.path.exists(name) else path.parent, os.W_OK):
            raise ValueError(
                f"{flag} {name} cannot be written; name a file in a folder that exists"
            )
        taken[path] = f"the file of {flag}"


def write_files(arguments: Namespace, study: Study, result: Result) -> None:
    """Write the history, the design and the page, as far as they were asked for."""
    if arguments.csv is not None:
        with open(arguments.csv, "w", encoding="utf-8", newline="") as file:
            write_csv(file, _history(study, result))
    if arguments.save_design is not None:
        result.design.save(arguments.save_design)
    if arguments.html is not None:
        from gmrf.cli.page import render

        source = getattr(arguments, "study", None) or arguments.simulator or arguments.command
        title = Path(source).name if arguments.action == "report" else source
        Path(arguments.html).write_text(render(study, result, title), "utf-8", "replace")


def _runners_up(study: Study, ranked: list[ranking.Contender]) -> str:
    rows = [
        (
            study.space.describe(each.point),
            summary.estimate(each.mean, each.stderr),
            f"{each.replications:,}",
            ranking.percent(each.chance),
        )
        for each in ranked
    ]
    chance = "Chance it is better" if any(row[-1] for row in rows) else ""
    return summary.aligned([("Runners-up", "Mean output", "Replications", chance), *rows])


def _history(study: Study, result: Result) -> Iterator[list[object]]:
    names, header, columns = variable_names(study.space), [], []
    for key, values in result.history.items():
        if values.ndim == 1:
            header.append(own_column(key, names))
            columns.append(values.tolist())
        else:
            header += names if key == "x" else [own_column(f"{key}_{n}", names) for n in names]
            columns += [_as_typed(column) for column in values.T.tolist()]
    yield list(header)
    for row in zip(*columns, strict=True):
        yield [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]


def _as_typed(values: list[object]) -> list[object]:
    """Undo the conversion of whole numbers to floats, in an array shared with a fractional axis."""
    whole = all(isinstance(value, float) and value.is_integer() for value in values)
    return [int(value) for value in values] if whole else values  # type: ignore[call-overload]
