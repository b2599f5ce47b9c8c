"""A checkpoint on disk: each write goes to the log, and now and then all to the main file.

The main file is replaced by a draft, and the log lies beside it. A main file that cannot be
replaced may outlive all that lies beside it. So it has the log at its own end, and is rewritten in
place as it is opened and closed.
"""

import contextlib
import os
import sqlite3
import time
from pathlib import Path

from gmrf.store import database, files, in_place
from gmrf.store.database import Contents, Loaded
from gmrf.store.files import beside, discard, stamp
from gmrf.store.lock import FileLock
from gmrf.store.log import Log

# Every write survives the death of the process. To survive a power cut, or to be in a copy of the
# one file, it must be saved in the main file. That is done as long as it takes no more than this
# share of the time, so for a slow simulator always.
_SAVING_SHARE = 0.03
_DRAFT, _LOG = "new", "log"


class EmptiedError(Exception):
    """The main file is empty, though what lies beside it shows that it held a study."""


def remains(path: Path) -> list[Path]:
    """Return the draft and the logs that lie beside a main file."""
    found = (beside(path, suffix) for suffix in (_DRAFT, _LOG, "wal"))
    return [each for each in found if each.exists()]


class CheckpointFiles:
    """The contents, and the main file and the log that hold them between them."""

    def __init__(self, path: Path, lock: FileLock | None) -> None:
        self.contents = Contents({}, [])
        self.whole = True
        self.recovered = False  # whether the contents are the draft's, the main file being harmed
        self.lock, self.owner = lock, os.getpid()
        self._path, self._log_path, self._draft = path, beside(path, _LOG), beside(path, _DRAFT)
        self._log: Log | None = None  # None unless the files are known to lack only `_pending`
        self._in_place: bool | None = None  # not known until replacing has been tried
        self._stamp = stamp(path)
        self._pending = Contents({}, [])
        self._begins = 0  # the place in the journal of the first pending entry
        self._written = False
        self._save_due = time.monotonic()

    def read(self) -> None:
        """Read the log first: if the main file is replaced meanwhile, it holds all that."""
        if not self._path.exists():
            return
        try:
            logged = self._log_path.read_bytes()
        except FileNotFoundError:
            logged = b""
        self.contents, size, tail, settled = self._load()
        if self.contents.state:
            log = Log(self._path, self.contents, size)
            if not log.replay(tail, self.contents):
                log = Log(self._log_path, self.contents)
                log.replay(logged, self.contents)
            self._log = log if settled else None
            self._begins = len(self.contents.journal)
            self.whole = settled and not (tail or log.size)

    def write(self, entries: list[str], changes: dict[str, str]) -> None:
        """Put these on disk, with any that could not be put there before."""
        self.whole, self._written = False, True
        pending = self._pending  # replaced in one statement, so that Ctrl-C cannot part the two
        self._pending = Contents(pending.state | changes, pending.journal + entries)
        logged, began = self._append(), time.monotonic()
        if logged and self._in_place is not None and began < self._save_due:
            return
        try:
            if logged and self._in_place:
                files.flush(self._path)
            else:
                self._save()
        except OSError:
            if not (logged and self._log_lasts()):
                raise
        finally:
            self._save_due += (time.monotonic() - began) / _SAVING_SHARE

    def finish(self) -> OSError | None:
        """Leave one file. Return the error that prevents it, or raise that if anything is lost."""
        written, self._written = self._written, False
        if written:
            if not self.whole or stamp(self._path) != self._stamp:
                try:
                    self._save()
                except OSError as error:
                    if self._append():
                        return None if self._in_place else error
                    raise
            discard(self._log_path)
        return None

    def _load(self) -> Loaded:
        """Return the main file or, if an earlier version's copying cut that short, its draft."""
        try:
            remained = remains(self._path)
            loaded = database.load(self._path)
            if remained and not loaded.contents.state:
                raise EmptiedError
        except (EmptiedError, ValueError, sqlite3.Error):
            with contextlib.suppress(OSError, ValueError, sqlite3.Error):
                if self._is_cut() and (draft := database.load(self._draft)).contents.state:
                    self.recovered = True
                    return draft._replace(settled=False)
            raise
        return loaded

    def _is_cut(self) -> bool:
        """Say whether the main file is a first part of the draft, and so has nothing of its own."""
        return self._draft.read_bytes().startswith(in_place.read(self._path)[0])

    def _merge(self) -> None:
        """Bring the contents up to date. Doing so twice does no harm."""
        self.contents.journal[self._begins :] = self._pending.journal
        self.contents.state.update(self._pending.state)

    def _log_lasts(self) -> bool:
        """Say whether there is a log to write, which will be there as long as the main file is."""
        return self._log is not None and (self._log.path == self._path or not self._in_place)

    def _append(self) -> bool:
        """Log what is pending, and say whether the files now hold everything."""
        log, (changes, entries) = self._log, self._pending
        if log is None or not self._log_lasts() or stamp(self._path) != self._stamp:
            return False
        self._log = None  # an interrupt leaves it so
        try:
            if changes or entries:
                log.append(entries, changes, like=self._path)
        except OSError:
            self._log = log
            return False
        finally:
            if log.path == self._path:
                self._stamp = stamp(self._path)
        self._merge()
        self._log, self._pending, self._begins = log, Contents({}, []), len(self.contents.journal)
        return True

    def _save(self) -> None:
        self._merge()
        log, self._log, before = self._log, None, stamp(self._path)
        try:
            if self._stamp is None:  # from a killed run whose main file was removed
                self._log_path.unlink(missing_ok=True)
            self._put(data := database.encode(self.contents))
        except OSError:
            after = stamp(self._path)
            if before and after and before == self._stamp and after.size == before.size:
                self._log, self._stamp = log, after  # the main file holds what it did
            raise
        self._stamp, self.whole, self.recovered = stamp(self._path), True, False
        where, start = (self._path, len(data)) if self._in_place else (self._log_path, 0)
        log = Log(where, self.contents, start)
        self._log, self._pending, self._begins = log, Contents({}, []), len(self.contents.journal)

    def _put(self, data: bytes) -> None:
        """Make this the main file, and remove what would be mistaken for a part of it."""
        there = self._path.exists()
        # While the main file holds nothing, a draft would be, or would look like, the only copy.
        blank = there and (self.recovered or not self._begun())
        if not blank and not (there and self._in_place):
            self._in_place = not files.replace(self._path, data, self._draft)
        if blank or self._in_place:
            in_place.rewrite(self._path, data)
            discard(self._draft)
            discard(self._log_path)
        elif self.lock is not None:
            self.lock.replaced()
        for suffix in ("wal", "shm", "journal"):  # SQLite would apply these to the new file
            discard(beside(self._path, suffix))

    def _begun(self) -> bool:
        with self._path.open("rb") as file:
            return file.read(len(in_place.MARK)) not in (b"", in_place.MARK)
