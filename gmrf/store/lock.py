"""Keeping a second writer out of a file, or making it wait."""

import contextlib
import errno
import fcntl
import os
import random
import struct
import time
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from gmrf.store.files import NOT_OURS, beside, create, discard, stamp

_PATIENCE = 2.0  # seconds: with a run that holds the lock, and before saying that there is a wait
_PAUSE = 0.05  # seconds between tries, on average
# One byte, far beyond any data, so that no reader is shut out where locks are mandatory.
_FAR_BYTE = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, 2**48, 1, 0)
_BUSY = (errno.EAGAIN, errno.EACCES)


class FileLock:
    """The sole right to write a file, which the system takes back if the process dies.

    Raises BlockingIOError if another has it. The lock is on a file alongside, because the file
    itself gets replaced. Until it is, it is locked too: containers that mount it share nothing
    else. Neither is a process's record lock, which is lost on closing any descriptor of the file,
    as in copying the folder. A forked child closes its share.

    The file alongside is empty if its holder is `brief`, and so worth waiting for.
    """

    _held: ClassVar[set["FileLock"]] = set()

    def __init__(self, path: Path, brief: bool = False) -> None:
        self._path, self._alongside = path, beside(path, "lock")
        self._files: dict[Path, int] = {}
        self._held.add(self)
        try:
            while not (self._lock_itself() and self._lock_alongside(brief)):
                self._close()
        except BaseException:
            self._close()
            self._held.discard(self)
            raise

    @classmethod
    def in_turn(cls, path: Path, on_delay: Callable[[], object]) -> "FileLock":
        """Wait for the lock, to hold it briefly. Raise BlockingIOError if a run is keeping it."""
        began = last_brief = time.monotonic()
        said, chance = False, random.Random()
        while True:
            try:
                return cls(path, brief=True)
            except BlockingIOError:
                now, holder = time.monotonic(), stamp(beside(path, "lock"))
                if holder is None or not holder.size:
                    last_brief = now
                if now - last_brief > _PATIENCE:
                    raise
            if not said and (said := last_brief - began > _PATIENCE):
                on_delay()
            time.sleep(chance.uniform(0, 2 * _PAUSE))

    def replaced(self) -> None:
        """Let go of the file itself, now that another has taken its place."""
        if (file := self._files.pop(self._path, None)) is not None:
            os.close(file)

    def release(self) -> None:
        """Give up the lock and remove its file."""
        self._held.discard(self)
        if self._alongside in self._files and self._is_current(self._alongside):
            discard(self._alongside)
        self._close()

    @classmethod
    def disown_all(cls) -> None:
        """Close this process's share of each lock."""
        while cls._held:
            cls._held.pop()._close()

    def _lock_itself(self) -> bool:
        """Lock the file, if there is one, and say whether it is still the same."""
        try:
            file = self._files[self._path] = os.open(self._path, os.O_RDWR)
        except FileNotFoundError:
            return True
        try:
            if hasattr(fcntl, "F_OFD_SETLK"):
                fcntl.fcntl(file, fcntl.F_OFD_SETLK, _FAR_BYTE)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _BUSY:
                raise BlockingIOError from None
            self.replaced()  # the file system has no such lock
            return True
        return self._is_current(self._path)

    def _lock_alongside(self, brief: bool) -> bool:
        """Lock that file, and say whether it is still there: its holder may just have left."""
        try:
            file, writable = create(self._alongside, like=self._path), True
        except FileExistsError:
            writable = os.access(self._alongside, os.W_OK, effective_ids=True)
            try:
                file = os.open(self._alongside, os.O_RDWR if writable else os.O_RDONLY)
            except FileNotFoundError:
                if self._alongside.is_symlink():
                    raise
                return False
        except OSError as error:
            if error.errno in NOT_OURS and self._path in self._files:
                return True
            raise
        self._files[self._alongside] = file
        try:
            if writable:  # the kind of lock that 1.0 holds
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                fcntl.lockf(file, fcntl.LOCK_UN)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except PermissionError:  # as some systems put it
            raise BlockingIOError from None
        with contextlib.suppress(OSError):
            os.ftruncate(file, 0 if brief else 1)
        return self._is_current(self._alongside)

    def _is_current(self, path: Path) -> bool:
        try:
            return os.path.samestat(os.fstat(self._files[path]), path.stat())
        except OSError:
            return False

    def _close(self) -> None:
        while self._files:
            os.close(self._files.popitem()[1])


os.register_at_fork(after_in_child=FileLock.disown_all)
