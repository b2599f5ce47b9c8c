"""The writes that a checkpoint's main file does not hold yet: in a file alongside, or at its end.

A line is one transaction: a CRC-32 in eight hexadecimal digits, then fields `key=JSON` between
tabs, with no key for an entry of the journal. Each checksum continues the one before, and the first
continues that of the main file's contents. So a torn line does not count, nor does a log that
belongs to another main file.
"""

import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from gmrf.store.database import Contents
from gmrf.store.files import create
from gmrf.store.in_place import write_at


class Log:
    """The end of the log that follows some contents, and begins at the byte `start` of a file."""

    def __init__(self, path: Path, contents: Contents, start: int = 0) -> None:
        self.path, self._start = path, start
        state = [f"{key}={text}" for key, text in sorted(contents.state.items())]
        self._checksum = zlib.crc32("\t".join([*state, *contents.journal]).encode())
        self.size = 0  # of the lines that count

    def replay(self, data: bytes, contents: Contents) -> bool:
        """Add to the contents what the log's data has to add, and say whether it had anything."""
        for line in data.split(b"\n")[:-1]:
            checksum = zlib.crc32(line[9:], self._checksum)
            if line[:9] != b"%08x\t" % checksum:
                break
            for field in line[9:].decode().split("\t"):
                key, _, text = field.partition("=")
                if key:
                    contents.state[key] = text
                else:
                    contents.journal.append(text)
            self._checksum, self.size = checksum, self.size + len(line) + 1
        return self.size > 0

    def append(self, entries: Sequence[str], changes: Mapping[str, str], like: Path) -> None:
        """Write a line, over whatever a failed write has left. `like` is the main file."""
        fields = [f"={text}" for text in entries] + [f"{k}={text}" for k, text in changes.items()]
        body = "\t".join(fields).encode()
        checksum = zlib.crc32(body, self._checksum)
        line = b"%08x\t%b\n" % (checksum, body)
        # Opened each time, since a network file system sends on what is written as a file closes.
        try:
            file = os.open(self.path, os.O_WRONLY)
        except FileNotFoundError:
            file = create(self.path, like)
        try:
            size, end = os.fstat(file).st_size, self._start + self.size
            if size < end:
                raise OSError("another program has cut its log")
            if size > end:
                os.ftruncate(file, end)
            write_at(file, line, end)
        finally:
            os.close(file)
        self._checksum, self.size = checksum, self.size + len(line)
