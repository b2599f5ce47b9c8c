"""The writes that a checkpoint's main file does not hold yet, in a file alongside.

A line is one transaction: a checksum, then fields `key=JSON` between tabs, with no key for an entry
of the journal. Each checksum continues the one before, and the first continues that of the main
file's contents. So a torn line does not count, nor does a log that belongs to another main file.
"""

import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from gmrf.store.database import Contents


class Log:
    """The end of the log that follows some contents."""

    def __init__(self, path: Path, contents: Contents) -> None:
        self._path = path
        state = [f"{key}={text}" for key, text in sorted(contents.state.items())]
        self._checksum = zlib.crc32("\t".join([*state, *contents.journal]).encode())
        self.size = 0  # of the lines that count

    def replay(self, data: bytes, contents: Contents) -> None:
        """Add to the contents what the file's data has to add, and move past that."""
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

    def append(self, entries: Sequence[str], changes: Mapping[str, str], mode: int) -> None:
        """Write a line, over whatever a failed write has left. `mode` is the main file's."""
        fields = [f"={text}" for text in entries] + [f"{k}={text}" for k, text in changes.items()]
        body = "\t".join(fields).encode()
        checksum = zlib.crc32(body, self._checksum)
        line = b"%08x\t%b\n" % (checksum, body)
        # Opened each time, since a network file system sends on what is written as a file closes.
        file = os.open(self._path, os.O_WRONLY | os.O_CREAT, mode & 0o666)
        try:
            size = os.fstat(file).st_size
            if size < self.size:
                raise OSError("another program has cut its log")
            if size > self.size:
                os.ftruncate(file, self.size)
            done = 0
            while done < len(line):
                done += os.pwrite(file, line[done:], self.size + done)
        finally:
            os.close(file)
        self._checksum, self.size = checksum, self.size + len(line)
