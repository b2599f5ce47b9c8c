"""A checkpoint on disk: each write goes to the log, and now and then all to the main file."""

import os
import time
from pathlib import Path

from gmrf.store import database
from gmrf.store.database import Contents
from gmrf.store.files import Lock, beside, stamp
from gmrf.store.log import Log

# Every write survives the death of the process. To survive a power cut, or to be in a copy of the
# one file, it must be saved in the main file. That is done as long as it takes no more than this
# share of the time, so for a slow simulator always.
_SAVING_SHARE = 0.03


class Keeper:
    """The contents, and the main file and the log that hold them between them."""

    def __init__(self, path: Path, lock: Lock | None) -> None:
        self.contents = Contents({}, [])
        self.whole = True
        self.lock, self.owner = lock, os.getpid()
        self._path, self._log_path = path, beside(path, "log")
        self._log: Log | None = None  # None unless the files are known to lack only `_pending`
        self._stamp = stamp(path)
        self._pending = Contents({}, [])
        self._begins = 0  # the place in the journal of the first pending entry
        self._written = False
        self._save_due = time.monotonic()

    def read(self) -> None:
        """Read the log first: if the main file is replaced meanwhile, it holds all that."""
        if self._path.exists() and self._path.stat().st_size:
            try:
                logged = self._log_path.read_bytes()
            except FileNotFoundError:
                logged = b""
            self.contents = database.load(self._path)
            self._log = Log(self._log_path, self.contents)
            self._log.replay(logged, self.contents)
            self._begins = len(self.contents.journal)
            self.whole = not (self._log.size or database.has_wal(self._path))

    def write(self, entries: list[str], changes: dict[str, str]) -> None:
        """Put these on disk, with any that could not be put there before."""
        self.whole, self._written = False, True
        pending = self._pending  # replaced in one statement, so that Ctrl-C cannot part the two
        self._pending = Contents(pending.state | changes, pending.journal + entries)
        logged = self._append()
        if not logged or time.monotonic() >= self._save_due:
            try:
                self._save()
            except OSError:
                if not logged:
                    raise

    def finish(self) -> OSError | None:
        """Leave one file. Return the error that prevents it, or raise that if anything is lost."""
        written, self._written = self._written, False
        if written:
            if not self.whole or stamp(self._path) != self._stamp:
                try:
                    self._save()
                except OSError as error:
                    if self._append():
                        return error
                    raise
            self._log_path.unlink(missing_ok=True)
        return None

    def _merge(self) -> None:
        """Bring the contents up to date. Doing so twice does no harm."""
        self.contents.journal[self._begins :] = self._pending.journal
        self.contents.state.update(self._pending.state)

    def _append(self) -> bool:
        """Log what is pending, and say whether the files now hold everything."""
        log, (changes, entries) = self._log, self._pending
        if log is None or self._stamp is None or stamp(self._path) != self._stamp:
            return False
        self._log = None  # an interrupt leaves it so
        try:
            if changes or entries:
                log.append(entries, changes, self._stamp.mode)
        except OSError:
            self._log = log
            return False
        self._merge()
        self._log, self._pending, self._begins = log, Contents({}, []), len(self.contents.journal)
        return True

    def _save(self) -> None:
        began = time.monotonic()
        self._merge()
        log, self._log = self._log, None
        try:
            if self._stamp is None:  # from a killed run whose main file was removed
                self._log_path.unlink(missing_ok=True)
            database.save(self._path, self.contents)
            log = Log(self._log_path, self.contents)
        except OSError:
            self._log = log
            raise
        finally:
            self._save_due += (time.monotonic() - began) / _SAVING_SHARE
        self._stamp, self.whole = stamp(self._path), True
        self._log, self._pending, self._begins = log, Contents({}, []), len(self.contents.journal)
