"""Random streams: replication i at point x has the stream (seed, x, i), whoever runs it and when.

A stream is a PCG64 whose state is the BLAKE2s hash of those three. That is far quicker than
going through a `SeedSequence`, which matters when there is one for each replication. Resumed runs
depend on this recipe, so it belongs to the checkpoint format. Common streams leave x out.

Under common numbers the replications at a point are numbered in several series, each with a range
of numbers to itself. `COMMON` is the search's. `OWN` has the point's own streams, for which x is
kept in. Each later series is a fresh set of streams for one confirmation, with or without
common numbers.
"""

import hashlib
import struct
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

from gmrf.space.lattice import Point

COMMON, OWN = 0, 1
SERIES_LENGTH = 2**32
_WORD = np.dtype(np.uint64)


class Streams:
    """The streams of one search."""

    def __init__(self, seed: int, ndim: int, common: bool = False) -> None:
        self._seed, self._common = seed.to_bytes(16, "little"), common
        self._layout = f"<16s{ndim + 1}q"

    def key(self, point: Point, replication: int) -> bytes:
        """Return the 32 bytes that stand for a replication's stream."""
        if self._common and replication // SERIES_LENGTH != OWN:
            message = struct.pack("<16sq", self._seed, replication)
        else:
            message = struct.pack(self._layout, self._seed, *point, replication)
        return hashlib.blake2s(message).digest()

    def integer(self, point: Point, replication: int) -> int:
        """Return a replication's seed for another program."""
        return integer_seed(self.key(point, replication))


def generator(key: bytes) -> Generator:
    """Return the stream of a key, at its start."""
    return _Generator(PCG64(_Hashed(key)))  # type: ignore[arg-type]


def integer_seed(key: bytes) -> int:
    """Return a seed from 1 to 2**31 - 2, which nearly every generator accepts."""
    return int.from_bytes(key, "little") % (2**31 - 2) + 1


class _Spawning(Generator):
    """A generator whose pickle keeps what `spawn` goes by, as NumPy's does only from version 2."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.bit_generator.seed_seq, self.bit_generator.state)


def _restored(sequence: Any, state: Any) -> Generator:
    (bits := PCG64(sequence)).state = state
    return _Generator(bits)


_Generator = _Spawning if np.__version__.startswith("1.") else Generator


class _Hashed(ISpawnableSeedSequence):
    """Hands PCG64 a hash as its state, and is an ordinary `SeedSequence` to everyone else."""

    _sequence: SeedSequence | None = None

    def __init__(self, key: bytes) -> None:
        self._key = key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == 4 and dtype is np.uint64:
            return np.frombuffer(self._key, _WORD)
        return self._ordinary().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._ordinary().spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._ordinary(), name)

    def _ordinary(self) -> SeedSequence:
        if self._sequence is None:
            self._sequence = SeedSequence(int.from_bytes(self._key, "little"))
        return self._sequence
