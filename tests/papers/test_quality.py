"""Each method on the kind of problem that it is for, against the best of as many random points."""

import numpy as np
import pytest

import gmrf

CENTRES = np.random.default_rng(0).integers(1, 10, 12)


def gap_and_random(mean, bounds, budget, seed=1, **options):
    """Return a search's gap, and the median best of random points read with no noise."""
    result = gmrf.minimize(
        lambda x, n, rng: mean(x) + rng.normal(size=n),
        bounds,
        vectorized=True,
        max_replications=budget,
        rng=seed,
        **options,
    )
    low, high = np.array(bounds).T
    points = np.random.default_rng(seed).integers(low, high + 1, (9, budget // 10, len(bounds)))
    return mean(result.x), np.median(np.apply_along_axis(mean, 2, points).min(axis=1)), result


def bowl(x):
    return float(((x - CENTRES[: len(x)]) ** 2).sum())


def test_multiresolution_on_two_long_axes():
    def cone(x):
        return float(np.hypot(x[0] - 31_007, x[1] - 77_123)) / 100

    gap, random, _ = gap_and_random(cone, [(0, 99_999)] * 2, 1500, method="multiresolution")
    assert gap < random / 3


def test_pgmia_on_many_short_axes():
    gap, random, _ = gap_and_random(bowl, [(0, 10)] * 12, 3000, method="pgmia")
    assert gap < random / 2


def test_dasso_on_pairs_of_axes_that_the_user_names():
    def pairs(x):
        z = x - CENTRES[:8]
        return float(z @ z + 3 * ((z[:4] - z[4:]) ** 2).sum())

    groups = [[axis, axis + 4] for axis in range(4)]
    gap, random, result = gap_and_random(pairs, [(0, 10)] * 8, 2000, groups=groups)
    assert result.method == "dasso"
    assert gap < random / 3


def test_a_group_too_large_to_list_is_refused():
    with pytest.raises(ValueError, match=r"1,000,000 points.*split"):
        gmrf.Optimizer([(1, 100)] * 4, max_replications=100, groups=[[0, 1, 3]])
    with pytest.raises(ValueError, match="no use for groups"):
        gmrf.Optimizer([(1, 100)] * 4, max_replications=100, groups=[[0, 1]], method="pgmia")


def test_two_scale_on_a_slanting_valley():
    def valley(x):
        return bowl(x) + float((x - CENTRES).sum()) ** 2

    gap, random, result = gap_and_random(valley, [(0, 10)] * 12, 600)
    assert gap < random / 10
    assert abs(result.fun - gap) < 4 * result.stderr < 4


def test_a_good_cheap_model_helps_and_a_misleading_one_is_overruled():
    def wavy(x):
        z = x - CENTRES
        return float((z * z + 8 * np.sin(z * z) - 4 - 8 * np.sin(4)).sum())  # 0 at its least

    def gap(**options):
        return gap_and_random(wavy, [(0, 10)] * 12, 50, **options)[0]

    alone = gap()
    assert gap(low_fidelity=[lambda x: 3 * wavy(x) + 20 * x[0]]) < alone / 3
    assert gap(low_fidelity=[lambda x: -wavy(x)]) < alone
