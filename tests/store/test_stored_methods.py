"""What each method remembers is part of the checkpoint's format, so each has a stored sample."""

import shutil
from pathlib import Path

import pytest

import gmrf
from tests.searching import BOX, bowl, bowl_mean

SAMPLES = Path(__file__).parents[1] / "samples"
HUGE = [*BOX, *[(1, 50)] * 4]
CASES = {
    "rgmia": (BOX, {"method": "rgmia", "search_set_size": 6, "low_fidelity": [bowl_mean]}),
    "two-scale": (BOX, {"method": "two-scale"}),
    "two-scale-unlisted": (HUGE, {"method": "two-scale"}),
    "multiresolution": (HUGE, {"method": "multiresolution"}),
    "pgmia": (HUGE, {"method": "pgmia"}),
    "dasso": (HUGE, {"method": "dasso"}),
}


def run(case, path, iterations, simulate=bowl):
    """With 5 iterations and a new path, this wrote the sample."""
    bounds, options = CASES[case]
    options = {"initial_points": 8, "max_iterations": iterations, "rng": 2, **options}
    return gmrf.minimize(simulate, bounds, checkpoint=path, **options)


@pytest.mark.parametrize("case", CASES)
def test_a_version_1_file_opens_whole_and_goes_on(case, tmp_path):
    path = shutil.copy(SAMPLES / f"checkpoint-1-{case}.db", tmp_path / "study.db")
    stored = run(case, path, 5, lambda x, rng: pytest.fail("a stored batch was simulated again"))
    resumed = run(case, path, 9)
    assert (stored.nit, resumed.nit) == (5, 9)
    assert abs(stored.fun - bowl_mean(stored.x)) < 4 * stored.stderr
    rows = len(stored.history["x"])
    for column in ("x", "mean", "replications"):
        assert resumed.history[column][:rows].tolist() == stored.history[column].tolist()
