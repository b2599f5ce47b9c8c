"""A checkpoint's main file: an SQLite database of JSON text, so that opening one runs no code.

SQLite only turns the contents into bytes and back. So a reader needs no lock and has nothing to
repair, and SQLite's locks and shared memory, which network file systems lack, are not used.
"""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gmrf.store import in_place
from gmrf.store.files import beside, stamp

_APPLICATION = int.from_bytes(b"GMRF")
_VERSION = 3
_PAGE = 4096
_HEADER = b"SQLite format 3\0"
_TABLES = {
    "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE journal (id INTEGER PRIMARY KEY, entry TEXT NOT NULL)",
}
_TRIES = 20  # to read a file that is replaced meanwhile, which across a network is an error
_IN_MEMORY = hasattr(sqlite3.Connection, "serialize")  # before SQLite 3.36, seldom


class Contents(NamedTuple):
    """The two tables, as JSON text."""

    state: dict[str, str]
    journal: list[str]


class Loaded(NamedTuple):
    """What a main file holds."""

    contents: Contents  # empty if nothing was ever saved in it
    size: int  # of the database, in bytes
    tail: bytes  # whatever follows it: the log of a file that is written in place
    settled: bool  # false if a write of the database was cut short


class LaterVersionError(Exception):
    """The file is in a format that this version does not know."""


def version_of(contents: Contents) -> int:
    """Return the version of the format that the contents need."""
    version = int(contents.state.get("version", 1))
    if version > _VERSION:
        raise LaterVersionError
    return version


def is_database(path: Path) -> bool:
    """Say whether there is a file of SQLite's at a path."""
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def load(path: Path) -> Loaded:
    """Read the file, and change nothing. Damage raises ValueError or sqlite3.Error."""
    for _ in range(_TRIES):
        before = stamp(path)
        try:
            return _load(path)
        except (sqlite3.Error, OSError, ValueError):
            if stamp(path) == before:
                raise
    return _load(path)


def encode(contents: Contents) -> bytes:
    """Return the database that holds the contents."""
    version = version_of(contents)
    try:
        with _connected(b"") as (database, file):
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
            return database.serialize() if file is None else file.read_bytes()
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


@contextlib.contextmanager
def _connected(data: bytes) -> Iterator[tuple[sqlite3.Connection, Path | None]]:
    """Yield a private database that begins as these bytes, and its file if it needs one."""
    with contextlib.ExitStack() as stack:
        file = None
        if not _IN_MEMORY:
            file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "database")
            file.write_bytes(data)
        database = stack.enter_context(contextlib.closing(sqlite3.connect(file or ":memory:")))
        if data and file is None:
            database.deserialize(data)
        yield database, file


def _load(path: Path) -> Loaded:
    with path.open("rb") as file:
        head = file.read(100)
    if head and not head.startswith((_HEADER, in_place.MARK)):
        raise ValueError("another kind of file")
    if head[18:19] == b"\2" and beside(path, "wal").exists():
        return Loaded(_with_wal(path), 0, b"", False)
    data, settled = in_place.read(path)
    if not data:
        return Loaded(Contents({}, []), 0, b"", settled)
    size = _PAGE * int.from_bytes(data[28:32])
    if not _PAGE <= size <= len(data):
        raise ValueError("missing pages")
    # Those two bytes are the journal mode, and memory has no write-ahead log.
    with _connected(data[:18] + b"\1\1" + data[20:size]) as (database, _):
        return Loaded(_read(database), size, data[size:], settled)


def _with_wal(path: Path) -> Contents:
    """Read a study of which part is in a write-ahead log, as a killed gmrf 1.0 leaves it."""
    if path.stat().st_size % _PAGE:
        raise ValueError("a part of a page")
    with tempfile.TemporaryDirectory() as folder:  # SQLite cannot read that log without writing
        before, copy = stamp(path), Path(folder, "copy")
        shutil.copyfile(path, copy)
        shutil.copyfile(beside(path, "wal"), beside(copy, "wal"))
        if stamp(path) != before:
            raise OSError("another program keeps changing it")
        with contextlib.closing(sqlite3.connect(copy)) as database:
            return _read(database)


def _read(database: sqlite3.Connection) -> Contents:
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
