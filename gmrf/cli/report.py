"""`gmrf report`, and the files that `gmrf run` can write as well."""

import os
import shlex
from argparse import Namespace
from pathlib import Path

from gmrf.report import page, summary
from gmrf.study import opening
from gmrf.study.results.result import Result
from gmrf.study.study import Study
from gmrf.tables import exports
from gmrf.tables.columns import write_csv


def execute(arguments: Namespace) -> int:
    """Print where the study stands. This changes nothing, and works while a run is going on."""
    check_paths(arguments, arguments.study)
    study = opening.reopen(arguments.study, read_only=True)
    result = study.result()
    if arguments.json:
        print(summary.as_json(study, result))
    elif result.x is None:
        path = shlex.quote(arguments.study)
        print(f"There are no results yet. Fill in the table from `gmrf ask {path}`, and tell it.")
    else:
        print(summary.as_text(study, result))
    write_files(arguments, study, result)
    return 0


def check_paths(arguments: Namespace, study: str | None) -> None:
    """Refuse, before any work is done, an output that could not be written or would do harm."""
    taken = {Path(study).resolve(): "the study"} if study else {}
    if source := getattr(arguments, "source", None):
        taken[Path(source).resolve()] = "the study of --from"
    for flag in ("--html", "--csv", "--data", "--save-design"):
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
    """Write the data, the history, the design and the page, as far as they were asked for."""
    tables = (arguments.data, exports.data(study, result)), (arguments.csv, exports.history(result))
    for path, rows in (table for table in tables if table[0] is not None):
        with open(path, "w", encoding="utf-8", newline="") as file:
            write_csv(file, rows)
    if arguments.save_design is not None:
        result.design.save(arguments.save_design)
    if arguments.html is not None:
        source = getattr(arguments, "study", None) or arguments.simulator or arguments.command
        title = Path(source).name if arguments.action == "report" else source
        Path(arguments.html).write_text(page.document(study, result, title), "utf-8", "replace")
