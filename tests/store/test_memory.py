"""A saved memory that is damaged is fitted again, and a sound one is kept."""

import contextlib
import copy
import json
import math
import shutil
import sqlite3

import pytest

import gmrf
from gmrf.study import opening
from tests.searching import BOX, METHODS, assert_same_history, bowl, bowl_mean

PUBLISHED = [name for name in METHODS if name != "two-scale"]
DAMAGED = r"checkpoint .*study\.db is damaged, so it is fitted again"


def run(path, method, iterations=4, simulate=bowl, **options):
    options = {"initial_points": 8, "max_iterations": iterations, "rng": 2, **options}
    return gmrf.minimize(simulate, BOX, method=method, checkpoint=path, **options)


def execute(path, statement, *values):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        return database.execute(statement, values).fetchone()


def saved(path):
    return execute(path, "SELECT value FROM state WHERE key = 'memory'")[0]


def store(path, text):
    execute(path, "UPDATE state SET value = ? WHERE key = 'memory'", text)


def as_version_1(path):
    execute(path, "DELETE FROM state WHERE key = 'memory_checksum'")


def places(value, place=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield (*place, key)
            yield from places(value[key], (*place, key))


@pytest.mark.parametrize("method", ["gmia-update", "rgmia", "pgmia", "dasso"])
@pytest.mark.parametrize("harm", [lambda text: text[:-9], lambda text: text.replace("4", "5")])
def test_any_change_is_noticed_and_the_search_goes_on_from_the_journal(method, harm, tmp_path):
    path, blank = tmp_path / "study.db", tmp_path / "blank.db"
    first = run(path, method)
    shutil.copy(path, blank)
    execute(blank, "DELETE FROM state WHERE key LIKE 'memory%'")
    store(path, harm(saved(path) + " " * 4) if "4" in saved(path) else "{")
    with pytest.warns(RuntimeWarning, match=DAMAGED):
        resumed = run(path, method, 7)
    assert resumed.nfev > first.nfev
    assert_same_history(resumed, run(blank, method, 7))
    assert opening.reopen(path, read_only=True).memory  # mended, or this would warn


@pytest.mark.parametrize("method", ["gmia-update", "rgmia", "multiresolution", "pgmia", "dasso"])
def test_without_a_checksum_each_value_out_of_range_is_noticed(method, tmp_path):
    path = tmp_path / "study.db"
    run(path, method, low_fidelity=[bowl_mean] if method == "rgmia" else None)
    as_version_1(path)
    memory = json.loads(saved(path))
    for *way, last in places(memory):
        for bad in ("text", math.nan, [[]], -1e300, 1e300):
            if (last, bad) in [("fence", 1e300), ("outside", -1e300)]:  # which are in range
                continue
            changed = inner = copy.deepcopy(memory)
            for key in way:
                inner = inner[key]
            inner[last] = bad
            store(path, json.dumps(changed))
            with pytest.warns(RuntimeWarning, match=DAMAGED):
                assert opening.reopen(path, read_only=True).memory == {}, (way, last, bad)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *[(method, {}) for method in PUBLISHED],
        ("gmia-update", {"prior": "intrinsic", "low_fidelity": [bowl_mean]}),
        ("gmia-update", {"prior": gmrf.Prior(1e9, 1e-30, (0.2, 0.2))}),
        ("gmia-update", {"prior": gmrf.Prior(0, 1, (0.2, 0.2)), "low_fidelity": [bowl_mean]}),
        ("gmia-update", {"simulate": lambda x, rng: 3.0}),
        ("gmia-update", {"simulate": lambda x, rng: bowl_mean(x)}),
        ("gmia-update", {"simulate": lambda x, rng: 1e-60 * bowl(x, rng)}),
        ("rgmia", {"simulate": lambda x, rng: 1e30 if x[0] > 9 else bowl(x, rng)}),
    ],
)
def test_without_a_checksum_a_sound_memory_is_kept(method, options, tmp_path):
    path = tmp_path / "study.db"
    run(path, method, **options)
    as_version_1(path)
    assert opening.reopen(path, read_only=True).memory == json.loads(saved(path))


def test_a_damaged_ending_is_refused_by_name(tmp_path):
    path = tmp_path / "study.db"
    run(path, "gmia-update", constraint=lambda x: True)
    execute(path, """UPDATE state SET value = '{"nfev": 1}' WHERE key = 'ending'""")
    with pytest.raises(ValueError, match=r"study\.db .* damaged"):
        opening.reopen(path, read_only=True)
