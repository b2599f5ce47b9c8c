"""Whether a published method could have saved a memory that came with no checksum.

One that is out of range is fitted again from the journal. The limits are loose: they are for
damage, and no fit comes near them.
"""

import math
from typing import Any

import numpy as np

from gmrf.papers.dasso import groups_of
from gmrf.papers.listed_model import Fit
from gmrf.papers.multiresolution import Multiresolution
from gmrf.papers.pgmia import Pgmia
from gmrf.papers.prior.parameters import Prior
from gmrf.papers.regions import Regions
from gmrf.rules import Setting

_FAR = 1e12  # a ratio of standard deviations
_FIRST_ORDER = ("gmia", "sgmia", "sgmia-dense", "gmia-update", "gmia-spectral", "rgmia")
_LAYERED = {"multiresolution": Multiresolution, "pgmia": Pgmia}


def in_range(method: str, memory: Any, setting: Setting, iteration: int, cheap: int) -> bool:
    """Judge the memory of a search at this iteration, with so many cheap models."""
    if not isinstance(memory, dict):
        return False
    try:
        if memory and method in _FIRST_ORDER:
            return _first_order(memory, setting, cheap) and (
                method != "rgmia" or _search_set(memory, setting, iteration)
            )
        if memory and method in _LAYERED:
            return _layered(memory, _LAYERED[method](setting), iteration)
        if memory and method == "dasso":
            return _dasso(memory, setting)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        return False
    return True


def _within(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high


def _index(value: Any, size: int) -> bool:
    return type(value) is int and 0 <= value < size


def _first_order(memory: dict[str, Any], setting: Setting, cheap: int) -> bool:
    if type(memory["constant"]) is not bool or not _fit(memory["fit"], setting, 2 * cheap):
        return False
    if not cheap:
        return not {"plain", "weighed"} & memory.keys()
    points = len(setting.observations)
    return _fit(memory["plain"], setting, 0) and _index(memory["weighed"] - 1, points)


def _fit(stored: Any, setting: Setting, regressors: int) -> bool:
    fit, means = Fit.from_json(stored), setting.observations.mean
    prior, noise, given = fit.prior_as(Prior), fit.noise, setting.options.prior
    low, high = float(means.min()), float(means.max())
    deviation, field = math.sqrt(noise.typical), 1 / math.sqrt(prior.theta0)
    reach = 1e6 * (high - low + min(deviation, field))
    if isinstance(given, Prior):
        plausible = prior == given or (prior.theta == given.theta and bool(fit.coefficients))
    else:
        plausible = (
            prior.boundary == (given or "zero")
            and len(prior.theta) == setting.domain.lattice.ndim
            and _within(field, deviation / _FAR, deviation * _FAR)
            and _within(prior.mean, low - reach, high + reach)
        )
    return (
        plausible
        and 0 < deviation < math.inf
        and _within(noise.fence, low, math.inf)
        and _within(noise.ceiling, low, noise.fence)
        and noise.shared == 0
        and fit.warp is None
        and isinstance(fit.coefficients, list)
        and len(fit.coefficients) in (0, regressors)
        and all(_within(each, -reach, reach) for each in fit.coefficients)
    )


def _search_set(memory: dict[str, Any], setting: Setting, iteration: int) -> bool:
    search, lattice = memory["search"], setting.domain.lattice
    return (
        isinstance(search, list)
        and all(_index(index, lattice.size) for index in search)
        and len(set(search)) == len(search)
        and lattice.point(search[0]) in setting.observations.rows
        and bool(setting.domain.contains(lattice.coordinates(np.array(search))).all())
        and _index(memory["global"], iteration + 1)
        and (memory["outside"] is None or _within(memory["outside"], -math.inf, 710))  # a logarithm
    )


def _layered(memory: dict[str, Any], rules: Regions, iteration: int) -> bool:
    return _index(memory["period"], iteration + 1) and all(
        len(theta) == layer.lattice.ndim
        and all(_within(each, 0, 0.5) for each in theta)
        and math.fsum(theta) < 0.5
        for theta, layer in zip(memory["thetas"], rules._layers(memory["period"]), strict=True)
    )


def _dasso(memory: dict[str, Any], setting: Setting) -> bool:
    groups, shape = len(groups_of(setting)), setting.domain.lattice.shape
    return (
        len(memory["variances"]) == groups + 1
        and all(_within(each, 1 / _FAR, _FAR) for each in memory["variances"])
        and _index(memory["fitted"] - 1, len(setting.observations))
        and _index(memory["group"], groups)
        and all(_index(at, side) for at, side in zip(memory["point"], shape, strict=True))
    )
