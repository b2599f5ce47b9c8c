"""Waiting on other processes, with limits so long that only a fault meets them."""

import time

import psutil


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def name_of(process):
    try:
        return process.name()
    except psutil.NoSuchProcess:
        return None


def assert_ended(pids):
    assert pids
    wait_until(lambda: not any(map(alive, pids)))
