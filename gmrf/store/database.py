"""A checkpoint's main file: an SQLite database of JSON text, so that opening one runs no code.

It is written whole and then renamed, never changed in place. So a copy taken at any moment is
sound, a reader needs no lock and has nothing to repair, and SQLite's locks and shared memory, which
network file systems lack, are not used.
"""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path
from typing import NamedTuple

from gmrf.store.files import beside, replacing, stamp

_APPLICATION = int.from_bytes(b"GMRF")
_VERSION = 3
_PAGE = 4096
_TABLES = {
    "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE journal (id INTEGER PRIMARY KEY, entry TEXT NOT NULL)",
}
_TRIES = 20  # to read a file that is replaced meanwhile, which across a network is an error


class Contents(NamedTuple):
    """The two tables, as JSON text."""

    state: dict[str, str]
    journal: list[str]


class LaterVersionError(Exception):
    """The file is in a format that this version does not know."""


def version_of(contents: Contents) -> int:
    """Return the version of the format that the contents need."""
    version = int(contents.state.get("version", 1))
    if version > _VERSION:
        raise LaterVersionError
    return version


def load(path: Path) -> Contents:
    """Read the file, and change nothing. Damage raises ValueError or sqlite3.Error."""
    for _ in range(_TRIES):
        before = stamp(path)
        try:
            return _load(path)
        except (sqlite3.Error, OSError, ValueError):
            if stamp(path) == before:
                raise
    return _load(path)


def save(path: Path, contents: Contents) -> None:
    """Replace the file, for one who holds its lock. After an OSError it is as it was."""
    version = version_of(contents)
    try:
        with (
            replacing(path, beside(path, "new")) as draft,
            contextlib.closing(sqlite3.connect(f"{draft.as_uri()}?nolock=1", uri=True)) as database,
        ):
            database.executescript(
                f"PRAGMA page_size = {_PAGE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {version};"
                + ";".join(sorted(_TABLES))
            )
            database.executemany(
                "INSERT INTO journal VALUES (?, ?)", enumerate(contents.journal, 1)
            )
            database.executemany("INSERT INTO state VALUES (?, ?)", contents.state.items())
            database.commit()
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    for suffix in ("wal", "shm", "journal"):  # SQLite would apply these to the new file
        with contextlib.suppress(OSError):
            beside(path, suffix).unlink()


def has_wal(path: Path) -> bool:
    """Say whether part of the study is in a write-ahead log, as a killed gmrf 1.0 leaves it."""
    if not beside(path, "wal").exists():
        return False
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\2"  # the header's mark of that journal mode


def _load(path: Path) -> Contents:
    if path.stat().st_size % _PAGE:
        raise ValueError("a part of a page")
    if not has_wal(path):
        return _read(f"{path.as_uri()}?mode=ro&immutable=1")
    with tempfile.TemporaryDirectory() as folder:  # SQLite cannot read that log without writing
        before, copy = stamp(path), Path(folder, "copy").absolute()
        shutil.copyfile(path, copy)
        shutil.copyfile(beside(path, "wal"), beside(copy, "wal"))
        if stamp(path) != before:
            raise OSError("another program keeps changing it")
        return _read(copy.as_uri())


def _read(uri: str) -> Contents:
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        query = database.execute
        query("PRAGMA trusted_schema = OFF")
        if query("PRAGMA application_id").fetchone() != (_APPLICATION,):
            raise ValueError("another program's file")
        if query("PRAGMA user_version").fetchone()[0] > _VERSION:
            raise LaterVersionError
        if {sql for (sql,) in query("SELECT sql FROM sqlite_master")} != _TABLES:
            raise ValueError("other tables")
        if query("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise ValueError("broken pages")
        state = dict(query("SELECT key, CAST(value AS TEXT) FROM state"))
        journal = [entry for (entry,) in query("SELECT entry FROM journal ORDER BY id")]
        (last,) = query("SELECT max(id) FROM journal").fetchone()
        if len(journal) != (last or 0) or "plan" not in state:
            raise ValueError("missing rows")
        return Contents(state, journal)
