"""Rewriting a file that cannot be replaced, so that it holds a good copy at every moment.

Nothing beside the file is relied on, since that is lost with the container that the file is mounted
in. The new contents are first added at the end, between a mark and a seal:

    old contents | mark | new contents | seal: their length and checksum, and the mark again

Only then are they copied to the front, and the rest is cut off. With a seal the new contents count,
and without one whatever comes before the mark.
"""

import os
import struct
import zlib
from pathlib import Path

MARK = b"\0\xffgmrf rewrites\xff\0"  # no JSON holds these bytes
_SEAL = struct.Struct(f"<QI{len(MARK)}s")
_TRIES = 100  # to read a file that keeps changing


def read(path: str | os.PathLike[str]) -> tuple[bytes, bool]:
    """Return a file's contents, and whether it holds just those. Another may be rewriting it."""
    with open(path, "rb", buffering=0) as file:
        for _ in range(_TRIES):
            data = file.read()
            if (new := _sealed(data)) is not None:
                return new, False
            old, mark, _ = data.partition(MARK)
            if not file.seekable():
                return old, not mark
            file.seek(0)
            if file.read().startswith(old):  # so it is no mixture of old and new
                return old, not mark
            file.seek(0)
    raise OSError("another program keeps changing it")


def rewrite(path: Path, data: bytes) -> None:
    """Give the file these contents, for its only writer."""
    with open(path, "r+b", buffering=0) as stream:
        file, held = stream.fileno(), stream.read()
        if (unfinished := _sealed(held)) is not None:
            _settle(file, held := unfinished)
        end = len(held.partition(MARK)[0])
        seal = _SEAL.pack(len(data), zlib.crc32(data), MARK)
        try:
            os.ftruncate(file, end)
            write_at(file, MARK.ljust(len(data) - end, b"\0") + data + seal, end)
            os.fsync(file)
        except OSError:
            os.ftruncate(file, end)
            raise
        _settle(file, data)


def write_at(file: int, data: bytes, offset: int) -> None:
    """Write all of the data."""
    done, view = 0, memoryview(data)
    while done < len(data):
        done += os.pwrite(file, view[done:], offset + done)


def _settle(file: int, data: bytes) -> None:
    write_at(file, data, 0)
    os.fsync(file)
    os.ftruncate(file, len(data))
    os.fsync(file)


def _sealed(data: bytes) -> bytes | None:
    """Return the new contents at the end of a file's data, if they are whole."""
    if len(data) < _SEAL.size:
        return None
    length, checksum, mark = _SEAL.unpack(data[-_SEAL.size :])
    new = data[-_SEAL.size - length : -_SEAL.size] if mark == MARK else None
    return new if new is not None and (len(new), zlib.crc32(new)) == (length, checksum) else None
