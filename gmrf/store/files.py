"""Writing a file whole or not at all, and keeping a second writer out."""

import contextlib
import errno
import fcntl
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple


def file_path(path: str | os.PathLike[str]) -> Path:
    """Return the real path of a file that exists or could, or raise ValueError."""
    target = Path(path).resolve()
    if not (target.is_file() or (target.parent.is_dir() and not target.exists())):
        raise ValueError(f"{os.fsdecode(path)!r} must be a file in a folder that exists")
    return target


def beside(path: Path, suffix: str) -> Path:
    """Return the path of a file that goes with another, such as study.db-lock."""
    return path.with_name(f"{path.name}-{suffix}")


class Stamp(NamedTuple):
    """What changes when a file does."""

    inode: int
    size: int
    modified: int
    mode: int


def stamp(path: Path) -> Stamp | None:
    """Return a file's stamp, or None if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode)


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], draft: Path | None = None) -> Iterator[Path]:
    """Yield a path to write, which takes the place and permissions of `path` if all goes well."""
    target = file_path(path)
    draft = draft or target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        _flush(draft)
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
            os.chown(draft, -1, target.stat().st_gid)
        try:
            draft.replace(target)
        except OSError as error:
            if error.errno != errno.EBUSY:  # the one file is mounted, as in a container
                raise
            shutil.copyfile(draft, target)
        with contextlib.suppress(OSError):  # not every file system flushes a folder
            _flush(target.parent)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _flush(path: Path) -> None:
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    finally:
        os.close(file)


class Lock:
    """The sole right to write a file, which the system takes back if the process dies.

    Raises BlockingIOError if another has it. The lock is on a file alongside, because the file
    itself gets replaced. It is `flock`, since a process loses a record lock when it closes any
    descriptor of the file, as it does in copying the folder. A forked child closes its share.
    """

    _held: ClassVar[set["Lock"]] = set()

    def __init__(self, path: Path) -> None:
        self._path = beside(path, "lock")
        while not self._acquire():
            pass
        self._held.add(self)

    def release(self) -> None:
        """Give up the lock and remove its file."""
        self._held.discard(self)
        with self._file, contextlib.suppress(OSError):
            if self._in_place():
                self._path.unlink()

    @classmethod
    def disown_all(cls) -> None:
        """Close this process's share of each lock."""
        while cls._held:
            cls._held.pop()._file.close()

    def _acquire(self) -> bool:
        """Lock the file, and say whether it is still there: its last holder may just have left."""
        with contextlib.ExitStack() as stack:
            self._file = stack.enter_context(self._path.open("ab", buffering=0))
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the kind that 1.0 holds
                fcntl.lockf(self._file, fcntl.LOCK_UN)
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except PermissionError:  # as some systems put it
                raise BlockingIOError from None
            if not self._in_place():
                return False
            stack.pop_all()
            return True

    def _in_place(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), self._path.stat())
        except FileNotFoundError:
            return False


os.register_at_fork(after_in_child=Lock.disown_all)
