"""Kill checkpointed searches at random moments, and count the acknowledged replications lost.

A replication is acknowledged once `tell` has returned, or `minimize` has called back. Meanwhile
this process reads and copies the study, the search copies its own folder, and in one life of five
the disk fills: by a limit on the size of files or, with --small-disk, in earnest.

Half of the studies are in a file that cannot be renamed over, and lose all that lies beside it at
each kill, as in a container. A third of them have several writers, which take turns at `gmrf tell`.
"""

import argparse
import contextlib
import errno
import importlib
import itertools
import os
import random
import resource
import select
import shutil
import signal
import sqlite3
import struct
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np

import gmrf
from gmrf import cli
from gmrf.store import writer as saving
from gmrf.store.checkpoint import Checkpoint, exists
from gmrf.store.in_place import MARK

BOX = [(1, 12), (1, 9)]
LIVES = 20  # of one study
WRITERS = 4  # of a study that has several
VARIABLES = ["--var", "s=1:12"]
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
        saving._SAVING_SHARE = 1e9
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
    if not exists(path):
        return [], 0
    with contextlib.closing(Checkpoint(path, read_only=True)) as file:
        entries = list(file.entries())
    outputs = [y for kind, *fields in entries if kind == "tell" for y in fields[2]]
    return outputs, max((fields[0] for kind, *fields in entries if kind == "ask"), default=0)


def keep_telling(path, table, pipe):
    """Tell one row after another, until killed."""
    sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    for y in iter(random.Random().random, None):
        table.write_text(f"s,y\n3,{y}\n")
        assert cli.main(["tell", str(path), str(table), *VARIABLES]) == 0
        os.write(pipe, struct.pack("d", y))


def forked(reader, work, *arguments):
    if not (child := os.fork()):
        try:
            os.close(reader)  # so that it ends if this process does
            work(*arguments)
        finally:
            traceback.print_exc()
            os._exit(1)
    return child


@contextlib.contextmanager
def container(file, mount):
    """Yield the file's path in a folder of its own. Unless it is mounted, it only acts so."""
    file.touch()
    with contextlib.ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=file.parent)), file.name)
        if mount:
            path.touch()
            subprocess.run(["mount", "--bind", file, path], check=True)
            stack.callback(subprocess.run, ["umount", path], check=True)
        else:
            os.link(file, path)
            for method, number in ("replace", errno.EBUSY), ("hardlink_to", errno.EXDEV):
                error = OSError(number, os.strerror(number))
                stack.enter_context(mock.patch.object(Path, method, side_effect=error))
        yield path


class Trial:
    """One study, through all its lives."""

    def __init__(self, folder, spare, seed, counts, arguments):
        self.path, self.spare, self.seed, self.counts = folder / "study.db", spare, seed, counts
        self.small_disk, self.chance = arguments.small_disk, random.Random(seed)
        self.mount, self.contained = arguments.mount, seed % 8 in (1, 2, 4, 7)
        self.acknowledged, self.lost = set(), set()

    def view(self):
        """Return the context in which a writer has its path to the study."""
        if self.contained:
            return container(self.path, self.mount)
        return contextlib.nullcontext(self.path)

    def kill(self, child):
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        self.counts["kills"] += 1
        self.counts["kills with a file that cannot be renamed over"] += self.contained
        self.counts["FAULT: lives that ended in an error"] += status != -signal.SIGKILL

    def life(self):
        with self.view() as path:
            self.live_at(path)
        draft, marked = Path(f"{self.path}-new"), self.path.exists() and self.path.read_bytes()
        self.counts["kills within a save"] += draft.exists() or MARK in (marked or b"")
        self.read()

    def live_at(self, path):
        chance, counts = self.chance, self.counts
        full, room = chance.random() < 0.2, None
        ballast = self.path.parent.parent / "ballast"
        if full and self.small_disk:
            free = shutil.disk_usage(ballast.parent).free
            ballast.write_bytes(bytes(max(free - chance.randrange(12_000), 0)))
        elif full:
            room = chance.randrange(1, 4000)
        reader, writer = os.pipe()
        child = forked(reader, live, path, self.seed, writer, room, chance)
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
                    looks = [self.read] if self.contained else [self.read, self.copy, self.query]
                    chance.choice(looks)()
                    time.sleep(chance.uniform(0, 0.004))
            finally:
                self.kill(child)
            outputs = np.frombuffer(heard + (pipe.read() or b"")).tolist()
        self.acknowledged.update(outputs)
        ballast.unlink(missing_ok=True)
        counts["lives that met a full disk"] += np.inf in outputs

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
        self.counts["FAULT: histories unlike an unbroken run's"] += not same

    def run(self, kills):
        for _ in range(kills):
            self.life()
        self.finish()


class SharedTrial(Trial):
    """A study with several writers, of which one at a time is killed and replaced."""

    def run(self, kills):
        reader, writer = os.pipe()
        tables = (self.spare / f"{number}.csv" for number in itertools.count())
        with contextlib.ExitStack() as stack:
            paths = [stack.enter_context(self.view()) for _ in range(min(WRITERS, kills))]
            children = dict.fromkeys(enumerate(paths))
            for left in range(kills, 0, -1):
                for place in [place for place, child in children.items() if child is None]:
                    children[place] = forked(reader, keep_telling, place[1], next(tables), writer)
                if select.select([reader], [], [], 10)[0]:
                    self.acknowledged.update(np.frombuffer(os.read(reader, 4096)).tolist())
                time.sleep(self.chance.uniform(0, LONGEST))
                self.kill(children.pop(place := self.chance.choice(list(children))))
                if left > len(children) + 1:
                    children[place] = None
                self.counts["kills of one among several writers"] += 1
                self.read()
        os.close(writer)
        with open(reader, "rb") as pipe:
            self.acknowledged.update(np.frombuffer(pipe.read()).tolist())
        self.read()
        outputs = held(self.path)[0]
        self.counts["FAULT: rows that count twice"] += len(outputs) - len(set(outputs))


def tell_at_once(tells, counts):
    """Start so many `gmrf tell` together, as a job array does, on a study yet to be made."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.db")
        command = [sys.executable, "-m", "gmrf", "tell", path, "-", *VARIABLES]
        jobs = [
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)
            for _ in range(tells)
        ]
        for y, job in enumerate(jobs):  # the rows fill the pipe, so this waits until it is read
            job.stdin.write(f"s,y\n3,{y}" + "\n" * 2**17)
        for job in jobs:
            job.stdin.close()
        counts["tells at once"] += tells
        counts["FAULT: tells refused"] += sum(job.wait() != 0 for job in jobs)
        counts["FAULT: tells lost"] += len(set(range(tells)) - set(held(path)[0]))


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--tells", type=int, default=32, help="how many start at once")
    parser.add_argument("--mount", action="store_true", help="use bind mounts, under unshare -m")
    parser.add_argument("--small-disk", type=Path, help="a file system of under 64 MB, to fill")
    arguments = parser.parse_args(argv)
    if arguments.small_disk and shutil.disk_usage(arguments.small_disk).total > 64e6:
        parser.error("--small-disk gets filled, so it must be a file system of under 64 MB")
    for seed in (1, 3):  # so that each life is forked with all that it needs loaded
        search(None, seed, 3)
    importlib.import_module("gmrf.cli.tell")
    counts, lives = Counter(), min(LIVES, max(arguments.kills // 6, 1))
    for seed, done in enumerate(range(0, arguments.kills, lives)):
        with (
            tempfile.TemporaryDirectory(dir=arguments.small_disk) as disk,
            tempfile.TemporaryDirectory() as spare,
        ):
            (folder := Path(disk, "work")).mkdir()
            kind = SharedTrial if seed % 3 == 2 else Trial
            trial = kind(folder, Path(spare), seed, counts, arguments)
            trial.run(min(lives, arguments.kills - done))
            counts["studies"] += 1
            counts["replications acknowledged"] += len(trial.acknowledged - {np.inf})
            counts["FAULT: acknowledged replications lost"] += len(trial.lost)
    tell_at_once(arguments.tells, counts)
    for name, count in sorted(counts.items(), key=lambda pair: pair[0].startswith("FAULT")):
        print(f"{count:>9,}  {name.removeprefix('FAULT: ')}")
    return int(any(count for name, count in counts.items() if name.startswith("FAULT")))


if __name__ == "__main__":
    sys.exit(main())
