"""Writing a file whole or not at all, and keeping a second writer out."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar


def file_path(path: str | os.PathLike[str]) -> Path:
    """Return the real path of a file that exists or could, or raise ValueError."""
    target = Path(path).resolve()
    if not (target.is_file() or (target.parent.is_dir() and not target.exists())):
        raise ValueError(f"{os.fsdecode(path)!r} must be a file in a folder that exists")
    return target


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write, which takes the place of `path` if the block ends well."""
    target = file_path(path)
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class Lock:
    """The sole right to write a file, which the system takes back if the process dies.

    Raises BlockingIOError if another has it. The lock is on a file alongside, because SQLite
    locks the database itself for each transaction. It is a record lock, which forked children do
    not inherit; that kind does not keep out the same process, so `_holders` does.
    """

    _holders: ClassVar[dict[tuple[int, Path], "Lock"]] = {}

    def __init__(self, path: Path) -> None:
        self._path = path.with_name(path.name + "-lock")
        self._key = os.getpid(), path
        if self._holders.setdefault(self._key, self) is not self:
            raise BlockingIOError
        try:
            while not self._acquire():
                pass
        except BaseException:
            del self._holders[self._key]
            raise

    def release(self) -> None:
        """Give up the lock and remove its file."""
        self._path.unlink(missing_ok=True)
        self._file.close()
        del self._holders[self._key]

    def _acquire(self) -> bool:
        """Lock the file, and say whether it is still there: its last holder may just have left."""
        with contextlib.ExitStack() as stack:
            self._file = stack.enter_context(self._path.open("ab"))
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except PermissionError:  # as some systems put it
                raise BlockingIOError from None
            if not os.fstat(self._file.fileno()).st_nlink:
                return False
            stack.pop_all()
            return True
