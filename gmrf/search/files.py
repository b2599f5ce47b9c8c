"""Writing a file whole or not at all, and keeping a second writer out."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write, which takes the place of `path` if the block ends well."""
    target = Path(path).resolve()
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
    locks the database itself for each transaction.
    """

    def __init__(self, path: Path) -> None:
        self._path = path.with_name(path.name + "-lock")
        while True:
            with contextlib.ExitStack() as stack:
                self._file = stack.enter_context(self._path.open("ab"))
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(self._file.fileno()).st_nlink:  # or its last holder just removed it
                    stack.pop_all()
                    return

    def release(self) -> None:
        """Give up the lock and remove its file."""
        self._path.unlink(missing_ok=True)
        self._file.close()
