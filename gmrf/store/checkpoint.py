"""A checkpoint: `state`, with the plan and the rules' memory, and a journal of asks and tells."""

import contextlib
import json
import os
import sqlite3
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gmrf.space.alerts import warn
from gmrf.store import database, in_place
from gmrf.store.files import file_path
from gmrf.store.lock import FileLock
from gmrf.store.writer import CheckpointFiles, EmptiedError, remains

_SEAL = "memory_checksum"
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)

_encode = json.JSONEncoder(separators=(",", ":"), default=lambda each: each.to_json()).encode
_turns: dict[Path, FileLock] = {}  # taken for the checkpoints that are yet to be opened


def exists(path: str | os.PathLike[str] | None) -> bool:
    """Say whether there is, or was, something at a study's path. An empty file alone is nothing."""
    if path is None or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        if file.read(len(in_place.MARK)) not in (b"", in_place.MARK):
            return True
    return bool(in_place.read(path)[0] or remains(Path(path).resolve()))


@contextlib.contextmanager
def turn(path: str | os.PathLike[str], on_delay: Callable[[], object]) -> Iterator[None]:
    """Wait for other brief writers of a checkpoint, and keep them waiting within the block."""
    real = file_path(path)
    lock = _turns[real] = _locked(os.fsdecode(path), real, lambda: FileLock.in_turn(real, on_delay))
    try:
        yield
    finally:
        del _turns[real]
        lock.release()


class Checkpoint:
    """One checkpoint, locked against other writers unless it is opened to read only.

    `state` is empty if the file is new. Nothing changes on disk before the first `write`. If the
    memory is not as it was written it is None in `state`; `sealed` says whether it has a checksum.
    """

    def __init__(self, path: str | os.PathLike[str], read_only: bool = False) -> None:
        self.name = os.fsdecode(path)
        self._path = real = file_path(path)
        lock = own = None
        if not read_only and (lock := _turns.get(real)) is None:
            lock = own = _locked(self.name, real, lambda: FileLock(real))
        self._files = CheckpointFiles(real, lock)
        self._release = weakref.finalize(self, _release, self._files, own)
        try:
            with self.reading():
                self._files.read()
                self.version = database.version_of(self._files.contents)
                texts = dict(self._files.contents.state)
                memory, seal = texts.pop("memory", None), texts.pop(_SEAL, None)
                self.state: dict[str, Any] = {key: json.loads(text) for key, text in texts.items()}
                self.sealed = seal is not None
                if memory is not None or self.sealed:
                    self.state["memory"] = _unsealed(memory or "", seal)
            if self._files.recovered:
                warn(
                    f"the checkpoint {self.name} was cut short as it was written. Its draft "
                    f"{self.name}-new is whole, and is used in its place.",
                    RuntimeWarning,
                )
        except BaseException:
            self._release()
            raise

    @property
    def whole(self) -> bool:
        """Whether the main file holds everything."""
        return self._files.whole

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turn any sign of damage, within the block, into a refusal that names the file."""
        try:
            yield
        except database.LaterVersionError:
            problem = f"the checkpoint {self.name} is from a later version of gmrf: upgrade gmrf"
            raise ValueError(problem) from None
        except EmptiedError:
            left = " and ".join(each.name for each in remains(self._path))
            raise ValueError(
                f"the checkpoint {self.name} is empty, though it held a study, of which {left} "
                f"is left: restore it from a copy or, to start afresh, remove {left}"
            ) from None
        except (sqlite3.OperationalError, OSError) as error:
            raise ValueError(f"the checkpoint {self.name} cannot be read: {error}") from error
        except (sqlite3.Error, *_MALFORMED) as error:
            raise ValueError(
                f"{self.name} is not a gmrf checkpoint, or is damaged or cut short: restore it "
                "from a copy, or choose another path"
            ) from error

    def entries(self) -> Iterator[Any]:
        """Yield the journal."""
        journal = self._files.contents.journal
        for start in range(0, len(journal), 4096):
            yield from json.loads(f"[{','.join(journal[start : start + 4096])}]")

    def write(self, entries: Sequence[Any], state: Mapping[str, Any] | None = None) -> None:
        """Append to the journal and change the state, in one transaction.

        What cannot be written is kept, and goes with the next write.
        """
        changes = {key: _encode(value) for key, value in (state or {}).items()}
        self.version = int(changes.get("version", self.version))
        if "version" in changes:  # which only ever rises
            self.version = max(self.version, int(changes["version"]))
            changes["version"] = str(self.version)
        if "memory" in changes:
            changes[_SEAL] = _seal(changes["memory"])
        with self._writing():
            self._files.write(list(map(_encode, entries)), changes)

    def close(self) -> None:
        """Write what is left, and let others open the file."""
        try:
            if self._release.alive and self._files.owner == os.getpid():
                with self._writing():
                    failure = self._files.finish()
                if failure is not None:
                    warn(
                        f"the checkpoint {self.name} cannot be rewritten ({failure}). Nothing is "
                        f"lost, so long as {self.name}-log is kept beside it.",
                        RuntimeWarning,
                    )
        finally:
            self._release()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(f"the checkpoint {self.name} cannot be written: {error}") from error


def _locked(name: str, path: Path, take: Callable[[], FileLock]) -> FileLock:
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"the checkpoint {name} is read-only: copy it, or allow writes")
    try:
        return take()
    except BlockingIOError:
        raise ValueError(
            f"the checkpoint {name} is open in another run: wait for that one, "
            "or close() its Optimizer"
        ) from None
    except OSError as error:
        raise ValueError(f"the checkpoint {name} cannot be written: {error.strerror}") from error


def _seal(text: str) -> str:
    return str(zlib.crc32(text.encode()))


def _unsealed(text: str, seal: str | None) -> Any:
    with contextlib.suppress(*_MALFORMED):
        if seal in (None, _seal(text)):
            return json.loads(text)
    return None


def _release(files: CheckpointFiles, lock: FileLock | None) -> None:
    if os.getpid() == files.owner:  # a forked child leaves the files alone
        try:
            with contextlib.suppress(OSError):
                files.finish()
        finally:
            if lock is not None:
                lock.release()
