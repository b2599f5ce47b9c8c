"""A small study on disk, and the things that befall it."""

import contextlib
import os
import resource
import signal
import traceback

import numpy as np
import pytest

import gmrf
from gmrf.study import opening
from tests.searching import BOX


def start(path, count=0):
    return tell(gmrf.Optimizer(BOX, method="gmia-update", delta=0.1, rng=1, checkpoint=path), count)


def tell(optimizer, count):
    for turn in range(count):
        optimizer.tell([1 + turn % 12, 1 + turn % 5], turn % 7)
    return optimizer


def held(path):
    return opening.reopen(path, read_only=True).ledger.spent


def files(path):
    return {each.name: each.read_bytes() for each in path.parent.iterdir()}


def elsewhere(work):
    """Do it in another process, which is then killed with all that it returned still open."""
    if not (child := os.fork()):
        try:
            _ = work()
            os.kill(os.getpid(), signal.SIGKILL)
        finally:
            traceback.print_exc()
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


@contextlib.contextmanager
def room(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def tidy(path):
    for each in path.parent.glob("study.db-*"):
        each.unlink()


def assert_holds_everything(design, facts):
    """Check that the design has each replication that was told, each summary, and no more."""
    table = design.table()
    outputs = list(design.outputs) if isinstance(design.outputs, dict) else ["y"]

    def by_name(output):
        return output if isinstance(output, dict) else dict.fromkeys(outputs, output)

    def at(x):
        return np.logical_and.reduce([table[variable] == x[variable] for variable in x])

    assert len(table[outputs[0]]) == len(facts["told"]) + sum(s[3] for s in facts["summaries"])
    for x, _ in facts["told"]:
        rows = [by_name(output) for other, output in facts["told"] if other == x]
        for output in outputs:
            expected = np.array([row[output] for row in rows], dtype=float)
            np.testing.assert_array_equal(table[output][at(x)][: len(rows)], expected)
    for x, mean, stderr, count in facts["summaries"]:
        for output in by_name(mean):
            sample = table[output][at(x)][-count:]
            assert sample.mean() == pytest.approx(by_name(mean)[output])
            assert sample.std(ddof=1) / count**0.5 == pytest.approx(by_name(stderr)[output])
