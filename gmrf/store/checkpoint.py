"""The checkpoint file: an SQLite database of JSON text, so that opening one runs no code.

`state` holds the plan and the rules' latest memory, and `journal` every ask and tell in order.
While it is written the database has a write-ahead log alongside; closed, it is one file.
"""

import contextlib
import json
import os
import sqlite3
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gmrf.store.files import Lock, file_path, replacing

_APPLICATION = int.from_bytes(b"GMRF")
_VERSION = 1
_PAGE = 4096
_TABLES = {
    "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE journal (id INTEGER PRIMARY KEY, entry TEXT NOT NULL)",
}
# Every write survives the death of the process. To survive a power cut, or to be in a copy of the
# one file, it must be flushed from the log. That is done as long as it takes no more than this
# share of the time, so for a slow simulator always.
_FLUSHING_SHARE = 0.03

_encode = json.JSONEncoder(separators=(",", ":")).encode


class Checkpoint:
    """One checkpoint, locked against other writers unless it is opened to read only.

    `state` is empty if the file is new. Nothing changes on disk before the first `write`.
    """

    def __init__(self, path: str | os.PathLike[str], read_only: bool = False) -> None:
        self.name = os.fsdecode(path)
        self.state: dict[str, Any] = {}
        self._path = file_path(path)
        self._database: sqlite3.Connection | None = None
        self._length = 0  # of the journal
        self._entries: list[tuple[int, str]] = []  # these two are yet to be written
        self._changes: dict[str, str] = {}
        self._logging = False
        self._flush_due = time.monotonic()
        self._held = contextlib.ExitStack()
        self._release = weakref.finalize(self, _release, self._held, os.getpid())
        try:
            self._open(read_only)
        except BaseException:
            self._release()
            raise

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turn any sign of damage, within the block, into a refusal that names the file."""
        try:
            yield
        except sqlite3.OperationalError as error:
            raise ValueError(f"the checkpoint {self.name} cannot be read: {error}") from error
        except (sqlite3.Error, *_MALFORMED) as error:
            raise self._damaged() from error

    def entries(self) -> Iterator[Any]:
        """Yield the journal, as it stood when `state` was read."""
        if self._database is not None:
            query = "SELECT entry FROM journal WHERE id <= ? ORDER BY id"
            cursor = self._database.execute(query, (self._length,))
            while rows := cursor.fetchmany(4096):
                yield from json.loads(f"[{','.join([row[0] for row in rows])}]")

    def write(self, entries: Sequence[Any], state: Mapping[str, Any] | None = None) -> None:
        """Append to the journal and change the state, in one transaction.

        What cannot be written is kept, and goes with the next write.
        """
        changes = self._changes | {key: _encode(value) for key, value in (state or {}).items()}
        rows = [*self._entries, *enumerate(map(_encode, entries), self._length + 1)]
        length = self._length + len(entries)
        # One statement, so that Ctrl-C cannot part them.
        self._entries, self._changes, self._length = rows, changes, length
        try:
            if self._database is None:
                self._create()
            else:
                self._commit(self._database)
        except (sqlite3.Error, OSError) as error:
            raise OSError(f"the checkpoint {self.name} cannot be written: {error}") from error
        self._entries, self._changes = [], {}

    def close(self) -> None:
        """Write what is left, and let others open the file."""
        try:
            if self._release.alive and self._database and (self._entries or self._changes):
                self.write([])
        finally:
            self._release()

    def _open(self, read_only: bool) -> None:
        if not read_only:
            if self._path.exists() and not os.access(self._path, os.W_OK):
                raise ValueError(
                    f"the checkpoint {self.name} is read-only: copy it, or allow writes"
                )
            try:
                self._held.callback(Lock(self._path).release)
            except BlockingIOError:
                raise ValueError(
                    f"the checkpoint {self.name} is open in another run: wait for that one, "
                    "or close() its Optimizer"
                ) from None
            except OSError as error:
                problem = f"the checkpoint {self.name} cannot be written: {error.strerror}"
                raise ValueError(problem) from error
        size = self._path.stat().st_size if self._path.exists() else 0
        if size % _PAGE:
            raise self._damaged()
        if size:
            with self.reading():
                database = self._connect()
                database.execute("BEGIN")
                application, version = (
                    database.execute(f"PRAGMA {name}").fetchone()[0]
                    for name in ("application_id", "user_version")
                )
            if application != _APPLICATION:
                raise self._damaged()
            if version > _VERSION:
                raise ValueError(
                    f"the checkpoint {self.name} is from a later version of gmrf: upgrade gmrf"
                )
            with self.reading():
                self._read(database)

    def _connect(self) -> sqlite3.Connection:
        self._database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
        self._held.callback(self._database.close)
        self._database.execute("PRAGMA trusted_schema = OFF")
        return self._database

    def _read(self, database: sqlite3.Connection) -> None:
        if {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")} != _TABLES:
            raise ValueError("other tables")
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise ValueError("broken pages")
        self.state = {
            key: json.loads(text) for key, text in database.execute("SELECT * FROM state")
        }
        self._length, last = database.execute("SELECT count(*), max(id) FROM journal").fetchone()
        if self._length != (last or 0) or "plan" not in self.state:
            raise ValueError("missing rows")
        database.execute("COMMIT")

    def _create(self) -> None:
        with replacing(self._path) as draft, contextlib.closing(sqlite3.connect(draft)) as database:
            database.executescript(
                f"PRAGMA page_size = {_PAGE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {_VERSION};"
                + ";".join(sorted(_TABLES))
            )
            self._insert(database)
            for suffix in ("-wal", "-shm", "-journal"):  # from a killed run whose file was removed
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
        self._connect()

    def _commit(self, database: sqlite3.Connection) -> None:
        if database.in_transaction:  # an interrupt came between BEGIN and COMMIT
            database.rollback()
        if not self._logging:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            self._held.callback(_fold_log, database)
            self._logging = True
        self._insert(database)
        now = time.monotonic()
        if now >= self._flush_due:
            database.execute("PRAGMA wal_checkpoint(PASSIVE)")
            self._flush_due += (time.monotonic() - now) / _FLUSHING_SHARE

    def _insert(self, database: sqlite3.Connection) -> None:
        with database:
            if len(self._entries) != 1 or self._changes:  # one statement is a transaction itself
                database.execute("BEGIN IMMEDIATE")
            database.executemany("REPLACE INTO journal VALUES (?, ?)", self._entries)
            if self._changes:
                database.executemany("REPLACE INTO state VALUES (?, ?)", self._changes.items())

    def _damaged(self) -> ValueError:
        return ValueError(
            f"{self.name} is not a gmrf checkpoint, or is damaged or cut short: restore it from "
            "a copy, or choose another path"
        )


_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def _fold_log(database: sqlite3.Connection) -> None:
    with contextlib.suppress(sqlite3.Error):  # a reader has it open, and folds the log as it leaves
        database.execute("PRAGMA busy_timeout = 0")
        database.execute("PRAGMA journal_mode = DELETE")


def _release(held: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's files alone
        held.close()
