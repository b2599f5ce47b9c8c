"""The default search chooses the points that it chose at commit 421c688.

Between them these configurations take every branch. Run this file to print the record.
"""

import json
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest

import gmrf

BOX, WIDE = [(1, 12), (1, 9)], [(0, 200)] * 3
COST = {"objective": "cost"}


def bowl(x):
    return 0.3 * (x[0] - 4) ** 2 + 0.5 * abs(x[1] - 6)


def noisy(x, rng):
    return bowl(x) + rng.normal() * np.cos(x[0] / 5) + rng.normal() / 3


def wall(x, rng):
    return np.exp(np.abs(x - 60).sum() / 40) * rng.gamma(9, 1 / 9)


def named(x, rng):
    return {"cost": noisy(x, rng), "size": x.sum() + rng.normal(), "used": float(x[0])}


def fragile(x, rng):
    return np.nan if x[0] > 150 or rng.random() < 0.1 else 1e15 if x[1] > 170 else wall(x, rng)


def step(x, rng):
    return (x[0] < 40) * rng.normal(-250 + (x[0] - 20) ** 2 / 50 + (x[1] - 60) ** 2 / 10, 100)


def mixed(x, rng):
    return "abcd".index(x[0]) / 4 + 10 * (x[1] - 0.3) ** 2 + rng.normal() / 4


CASES = {
    "delta": (noisy, BOX, {"delta": 0.1}),
    "delta, vast": (wall, WIDE, {"delta": 0.3, "max_replications": 2500}),
    "delta, crn": (noisy, BOX, {"delta": 0.05, "crn": True}),
    "step, crn": (step, [(0, 99)] * 2, {"crn": True}),
    "limits": (named, BOX, {**COST, "limits": {"size": (13, None)}, "delta": 0.2}),
    "band, crn": (named, BOX, {**COST, "limits": {"size": (14, 17)}, "crn": True}),
    "exact limit": (named, [(1, 90)] * 2, {**COST, "limits": {"used": (6, None), "size": (0, 9)}}),
    "no noise": (lambda x, rng: bowl(x), [(0, 40)] * 2, {"delta": 0.1}),
    "no noise, crn": (lambda x, rng: bowl(x), BOX, {"crn": True}),
    "no noise, sizes": (lambda x, rng: bowl(x), BOX, {"replications": (1, 2)}),
    "failures": (fragile, WIDE, {"on_error": "skip", "q": 3, "replications": (3, 2)}),
    "failures, crn": (fragile, WIDE, {"on_error": "skip", "crn": True, "replications": 2}),
    "mixed": (mixed, [gmrf.Choice([*"abcd"]), gmrf.Real(0, 1)], {}),
    "cheap": (noisy, [(0, 70)] * 2, {"low_fidelity": [bowl], "constraint": lambda x: x[0] > 5}),
    "events": (lambda x, rng: rng.random() < 0.02 * x[0], BOX, {}),
}


def record(name):
    simulate, bounds, options = CASES[name]
    budget = {} if "delta" in options else {"max_replications": 400}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = gmrf.minimize(simulate, bounds, rng=1, **budget, **options)
    chosen = [result.history[key].tolist() for key in ("x", "replications", "best")]
    figures = [result[key] for key in ("fun", "stderr", "gap", "feasibility", "crn_gain")]
    return [zlib.crc32(repr(chosen).encode()), result.nfev, *figures]


@pytest.mark.parametrize("name", CASES)
def test_the_history_is_the_recorded_one(name):
    recorded = json.loads((Path(__file__).parents[1] / "samples/histories-2.json").read_text())
    found = record(name)
    assert found[:2] == recorded[name][:2]
    np.testing.assert_allclose(found[2:], recorded[name][2:], rtol=1e-6, atol=1e-9)


if __name__ == "__main__":
    print(json.dumps({name: record(name) for name in CASES}, indent=0))
