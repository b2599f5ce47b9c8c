"""What version 1.0.0 did and stored, which later versions must repeat and read.

`python -m tests.study.test_released`, run on that version, wrote the samples.
"""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gmrf
from tests.searching import BOX, bowl, bowl_mean

SAMPLES = Path(__file__).parents[1] / "samples"
HUGE = [*BOX, *[(1, 50)] * 4]
LISTED = ("gmia", "sgmia", "sgmia-dense", "gmia-update", "gmia-spectral", "rgmia")
PUBLISHED = [*LISTED, "multiresolution", "pgmia", "dasso"]
VARIANTS = {
    "1": {"rng": 1},
    "2": {"rng": 2, "q": 3},
    "3": {"rng": 3, "low_fidelity": [bowl_mean], "constraint": lambda x: x[0] + x[1] < 18},
    "4": {"rng": 4, "on_error": "skip"},
}
CUT = {"listed": (BOX, 437), "unlisted": (HUGE, 211)}  # the call at which the run was cut off


def fragile(x, rng):
    return np.nan if x[0] > 9 else bowl(x, rng)


def digest(method, variant):
    options = VARIANTS[variant]
    history = gmrf.minimize(
        fragile if "on_error" in options else bowl,
        BOX if method in LISTED else HUGE,
        method=method,
        max_iterations=25,
        **options,
    ).history
    columns = [history[column].tolist() for column in ("x", "replications", "best")]
    return hashlib.sha256(json.dumps(columns).encode()).hexdigest()[:16]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("method", PUBLISHED)
def test_the_published_methods_keep_their_histories(method, variant):
    stored = json.loads((SAMPLES / "histories-1.json").read_text())
    assert digest(method, variant) == stored[method][variant]


def run(case, path, simulate, budget=900):
    return gmrf.minimize(simulate, CUT[case][0], checkpoint=path, max_replications=budget, rng=5)


@pytest.mark.parametrize("case", CUT)
def test_a_default_search_that_was_cut_off_goes_on_with_every_replication(case, tmp_path):
    path = shutil.copy(SAMPLES / f"checkpoint-1-cut-{case}.db", tmp_path / "study.db")
    held = json.loads((SAMPLES / f"checkpoint-1-cut-{case}.json").read_text())
    calls = []

    def simulate(x, rng):
        calls.append((x.tolist(), bowl(x, rng)))
        return calls[-1][1]

    result = run(case, path, simulate)
    assert (result.nfev, len(calls)) == (900, 900 - len(held))
    assert not {y for _, y in held} & {y for _, y in calls}  # no stream is used twice
    totals = {}
    for x, y in held + calls:
        totals[*x] = totals.get(tuple(x), 0.0) + y
    history = result.history
    for x, total in totals.items():
        rows = (history["x"] == x).all(axis=1)
        assert history["mean"][rows] @ history["replications"][rows] == pytest.approx(total)
    assert bowl_mean(result.x) <= 0.5
    assert result.fun == pytest.approx(bowl_mean(result.x), abs=4 * result.stderr)


def write_samples():
    digests = {method: {v: digest(method, v) for v in VARIANTS} for method in PUBLISHED}
    (SAMPLES / "histories-1.json").write_text(json.dumps(digests, indent=1) + "\n")
    for case, (_, last) in CUT.items():
        held = []

        def simulate(x, rng, held=held, last=last):
            if len(held) == last:
                raise KeyboardInterrupt
            held.append((x.tolist(), bowl(x, rng)))
            return held[-1][1]

        with pytest.raises(KeyboardInterrupt):
            run(case, SAMPLES / f"checkpoint-1-cut-{case}.db", simulate)
        (SAMPLES / f"checkpoint-1-cut-{case}.json").write_text(json.dumps(held) + "\n")


if __name__ == "__main__":
    write_samples()
