"""Kill checkpointed searches at random moments, and count the acknowledged replications lost.

A replication is acknowledged once `tell` has returned, or `minimize` has called back. Meanwhile
this process reads and copies the study, the search copies its own folder, and in one life of five
the disk fills: by a limit on the size of files or, with --small-disk, in earnest.
"""

import argparse
import contextlib
import os
import random
import resource
import shutil
import signal
import sqlite3
import struct
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import gmrf
from gmrf.store import writer as keeper
from gmrf.store.checkpoint import Checkpoint

BOX = [(1, 12), (1, 9)]
LIVES = 20  # of one study
LONGEST = 0.02  # seconds from a life's first acknowledgement to its kill
EARLY = 0.2  # the share of kills that do not wait for one, and so come as the file is opened


def search(path, seed, iterations, acknowledge=lambda outputs: None):
    """Run by `minimize` for an odd seed, and by ask and tell for an even one.

    Two seeds in four have the default search, and the others a method of the papers.
    """
    options = {"max_iterations": iterations, "rng": seed, "checkpoint": path}
    if seed % 4 >= 2:
        options |= {"method": "gmia-update", "initial_points": 6, "replications": (3, 2)}
    fresh = []

    def simulate(x, rng):
        fresh.append(0.3 * (x[0] - 4) ** 2 + abs(x[1] - 6) + rng.normal())
        return fresh[-1]

    def saved(_=None):
        acknowledge(fresh)
        fresh.clear()

    if seed % 2:
        return gmrf.minimize(simulate, BOX, callback=saved, **options)
    with gmrf.Optimizer(BOX, **options) as optimizer:
        while requests := optimizer.ask():
            for each in requests:
                optimizer.tell(
                    each.x, [simulate(each.x, each.rng) for _ in range(each.replications)]
                )
                saved()
        return optimizer.result()


def live(path, seed, pipe, room, chance):
    """Search until killed. Whenever the disk is found full, send an infinity and begin again."""

    def acknowledge(outputs):
        os.write(pipe, struct.pack(f"{len(outputs)}d", *outputs))
        if chance.random() < 0.1:
            for each in path.parent.iterdir():  # as a backup does
                each.read_bytes()

    warnings.simplefilter("ignore")
    if chance.random() < 0.5:  # as with a slow simulator, so that many kills come within a save
        keeper._SAVING_SHARE = 1e9
    if room:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    while True:
        try:
            search(path, seed, 10**9, acknowledge)
        except (OSError, ValueError) as error:
            if "cannot be written" not in str(error):
                raise
            os.write(pipe, struct.pack("d", np.inf))


def held(path):
    """Return the outputs in a study, and the number of its last iteration."""
    if not path.exists():
        return [], 0
    with contextlib.closing(Checkpoint(path, read_only=True)) as file:
        entries = list(file.entries())
    outputs = [y for kind, *fields in entries if kind == "tell" for y in fields[2]]
    return outputs, max((fields[0] for kind, *fields in entries if kind == "ask"), default=0)


class Trial:
    """One study, through all its lives."""

    def __init__(self, folder, spare, seed, counts, small_disk):
        self.path, self.spare, self.seed, self.counts = folder / "study.db", spare, seed, counts
        self.small_disk, self.chance = small_disk, random.Random(seed)
        self.acknowledged, self.lost = set(), set()

    def life(self):
        chance, counts = self.chance, self.counts
        full, room = chance.random() < 0.2, None
        ballast = self.path.parent.parent / "ballast"
        if full and self.small_disk:
            free = shutil.disk_usage(ballast.parent).free
            ballast.write_bytes(bytes(max(free - chance.randrange(12_000), 0)))
        elif full:
            room = chance.randrange(1, 4000)
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                os.close(reader)
                live(self.path, self.seed, writer, room, chance)
            finally:
                traceback.print_exc()
                os._exit(1)
        os.close(writer)
        with open(reader, "rb", buffering=0) as pipe:
            heard = b"" if chance.random() < EARLY else pipe.read(8)
            while full and np.inf not in np.frombuffer(heard) and (more := pipe.read(4096)):
                heard += more
            os.set_blocking(reader, False)
            deadline = time.monotonic() + chance.uniform(0, LONGEST)
            try:
                while time.monotonic() < deadline:
                    heard += pipe.read() or b""
                    self.acknowledged.update(np.frombuffer(heard).tolist())
                    chance.choice([self.read, self.copy, self.query])()
                    time.sleep(chance.uniform(0, 0.004))
            finally:
                os.kill(child, signal.SIGKILL)
                status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            outputs = np.frombuffer(heard + (pipe.read() or b"")).tolist()
        self.acknowledged.update(outputs)
        ballast.unlink(missing_ok=True)
        counts["kills"] += 1
        counts["kills within a save"] += Path(f"{self.path}-new").exists()
        counts["lives that met a full disk"] += np.inf in outputs
        counts["FAULT: lives that ended in an error"] += status != -signal.SIGKILL
        self.read()

    def read(self):
        self.counts["reads"] += 1
        self.lost |= self.acknowledged - {np.inf, *held(self.path)[0]}

    def copy(self):
        """Check that a copy of the one file is an earlier state of the study."""
        if self.path.exists():
            early = held(Path(shutil.copy(self.path, self.spare / "copy.db")))[0]
            self.counts["copies"] += 1
            self.counts["FAULT: unsound copies"] += early != held(self.path)[0][: len(early)]

    def query(self):
        if self.path.exists():
            with contextlib.closing(sqlite3.connect(self.path)) as database:
                database.execute("SELECT count(*) FROM journal").fetchone()
            self.counts["queries by SQLite"] += 1

    def finish(self):
        iterations = held(self.path)[1] + 2
        resumed, unbroken = (search(path, self.seed, iterations) for path in (self.path, None))
        same = all(
            np.array_equal(resumed.history[column], unbroken.history[column])
            for column in ("x", "replications", "mean")
        )
        self.counts["studies"] += 1
        self.counts["replications acknowledged"] += len(self.acknowledged - {np.inf})
        self.counts["FAULT: acknowledged replications lost"] += len(self.lost)
        self.counts["FAULT: histories unlike an unbroken run's"] += not same


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--small-disk", type=Path, help="a file system of under 64 MB, to fill")
    arguments = parser.parse_args(argv)
    if arguments.small_disk and shutil.disk_usage(arguments.small_disk).total > 64e6:
        parser.error("--small-disk gets filled, so it must be a file system of under 64 MB")
    for seed in (1, 3):  # so that each life is forked with all that it needs loaded
        search(None, seed, 3)
    counts = Counter()
    for seed, done in enumerate(range(0, arguments.kills, LIVES)):
        with (
            tempfile.TemporaryDirectory(dir=arguments.small_disk) as disk,
            tempfile.TemporaryDirectory() as spare,
        ):
            (folder := Path(disk, "work")).mkdir()
            trial = Trial(folder, Path(spare), seed, counts, arguments.small_disk)
            for _ in range(min(LIVES, arguments.kills - done)):
                trial.life()
            trial.finish()
    for name, count in sorted(counts.items(), key=lambda pair: pair[0].startswith("FAULT")):
        print(f"{count:>9,}  {name.removeprefix('FAULT: ')}")
    return int(any(count for name, count in counts.items() if name.startswith("FAULT")))


if __name__ == "__main__":
    sys.exit(main())
