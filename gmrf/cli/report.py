"""`gmrf report`, and the files that `gmrf run` can write as well."""

import contextlib
import os
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import TextIO

from gmrf.report import page, summary
from gmrf.store.database import is_database
from gmrf.study import opening
from gmrf.study.results.result import Result
from gmrf.study.study import Study
from gmrf.tables import exports
from gmrf.tables.columns import write_csv


def execute(arguments: Namespace, out: TextIO) -> int:
    """Print where the study stands. This changes nothing, and works while a run is going on."""
    told = check_paths(arguments, arguments.study, out)
    study = opening.reopen(arguments.study, read_only=True)
    result = study.result()
    if arguments.json:
        print(summary.as_json(study, result), file=told)
    elif result.x is None:
        path = shlex.quote(arguments.study)
        print(
            f"There are no results yet. Fill in the table from `gmrf ask {path}`, and tell it.",
            file=told,
        )
    else:
        print(summary.as_text(study, result), file=told)
    write_files(arguments, study, result, out)
    return 0


def check_paths(arguments: Namespace, study: str | None, out: TextIO) -> TextIO:
    """Refuse, before any work is done, an output that could not be written or would do harm.

    Return where the summary goes, which is standard error if a file is to be standard output.
    """
    taken: dict[Path | None, str] = {None: "the output of --json"} if arguments.json else {}
    for name in filter(None, (study, getattr(arguments, "source", None))):
        for end in ("", "-log", "-new"):
            taken[Path(f"{Path(name).resolve()}{end}")] = f"the study {name}"
    for flag in ("--html", "--csv", "--data", "--save-design"):
        name = getattr(arguments, flag[2:].replace("-", "_"))
        if name is None:
            continue
        path = None if _is_output(name, out) else Path(name).resolve()
        if path in taken or (path and is_database(path)):
            harmed = taken.get(path, "a study")
            raise ValueError(f"{flag} {name} would overwrite {harmed}; choose another name")
        if path and (
            path.is_dir() or not os.access(name if os.path.exists(name) else path.parent, os.W_OK)
        ):
            raise ValueError(
                f"{flag} {name} cannot be written; name a file in a folder that exists"
            )
        taken[path] = f"the file of {flag}"
    return sys.stderr if None in taken and not arguments.json else out


def write_files(arguments: Namespace, study: Study, result: Result, out: TextIO) -> None:
    """Write the data, the history, the design and the page, as far as they were asked for."""

    def opened(name: str) -> contextlib.AbstractContextManager[TextIO]:
        if _is_output(name, out):
            return contextlib.nullcontext(out)
        return open(name, "w", encoding="utf-8", errors="replace", newline="")

    tables = (arguments.data, exports.data(study, result)), (arguments.csv, exports.history(result))
    for path, rows in (table for table in tables if table[0] is not None):
        with opened(path) as file:
            write_csv(file, rows)
    if arguments.save_design is not None and _is_output(arguments.save_design, out):
        out.write(result.design._text())
    elif arguments.save_design is not None:
        result.design.save(arguments.save_design)
    if arguments.html is not None:
        source = getattr(arguments, "study", None) or arguments.simulator or arguments.command
        title = Path(source).name if arguments.action == "report" else source
        document = page.document(study, result, title)
        with opened(arguments.html) as file:
            file.write(document)


def _is_output(name: str, out: TextIO) -> bool:
    """Say whether a path is standard output, by name or as the file that it is sent to."""
    with contextlib.suppress(OSError):
        if os.path.isfile(name) and os.path.samestat(os.stat(name), os.fstat(out.fileno())):
            return True
    return name in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
