"""Links. The Gaussian process is of f = g(mean), and no link is ever applied to an output.

A sample mean y enters through the tangent of g at a fitted mean m, as z = g(m) + (y - m) g'(m).
That is linear in the outputs, so that zeros and skew bias nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, logit

from gmrf._types import Floats, Ints

KNEE = 0.25  # g is linear over this share of the points, or of the way from a floor up to a level
CLEARANCE = 1.0  # standard errors added to that range, so that noise alone bends nothing
STRAIGHT = 7.0  # the usual softness, in heights of the middling points: next to no bend among them
LOGIT_SCALE = 2.0  # log odds in a unit of f: chances from 0.1 to 0.9 span about two units


class Link(Protocol):
    """An increasing function g."""

    @property
    def step(self) -> float:
        """The change in f over which g' changes by a factor of e at most."""

    def apply(self, means: Floats) -> tuple[Floats, Floats]:
        """Return g and g' at these means."""

    def undo(self, latent: Floats) -> tuple[Floats, Floats]:
        """Return the means that have these values of g, and g' at each."""

    def start(self, means: Floats, counts: Ints | int) -> Floats:
        """Return a first guess at f, from the sample means of so many outputs."""


# The links that a fit may choose from, by the logarithm of their softness.
Links = Callable[[float], Link]


class SoftLog(NamedTuple):
    """Linear between two knees, and beyond them softness × log(1 + distance / softness).

    So it runs from the identity to a logarithm, and a cliff or a steep wall sets no scale.
    """

    low: float
    high: float
    softness: float
    centre: float = 0.0
    scale: float = 1.0

    @property
    def step(self) -> float:
        return self.softness / self.scale

    def apply(self, means: Floats) -> tuple[Floats, Floats]:
        inner = np.minimum(np.maximum(means, self.low), self.high)
        beyond = np.abs(means - inner) / self.softness
        bent = inner + np.copysign(self.softness * np.log1p(beyond), means - inner)
        return (bent - self.centre) / self.scale, 1 / self.scale / (1 + beyond)

    def undo(self, latent: Floats) -> tuple[Floats, Floats]:
        bent = self.centre + self.scale * latent
        inner = np.minimum(np.maximum(bent, self.low), self.high)
        beyond = np.expm1(np.minimum(np.abs(bent - inner) / self.softness, 100))
        means = inner + np.copysign(self.softness * beyond, bent - inner)
        return means, 1 / self.scale / (1 + beyond)

    def start(self, means: Floats, counts: Ints | int) -> Floats:
        return self.apply(means)[0]


class Logit(NamedTuple):
    """The log odds of `high`, for an output that is either that or `low`."""

    low: float
    high: float
    centre: float

    @property
    def step(self) -> float:
        return 1 / LOGIT_SCALE

    def apply(self, means: Floats) -> tuple[Floats, Floats]:
        chances = np.clip((means - self.low) / (self.high - self.low), 1e-12, 1 - 1e-12)
        return (logit(chances) - self.centre) / LOGIT_SCALE, self._slopes(chances)

    def undo(self, latent: Floats) -> tuple[Floats, Floats]:
        chances = expit(np.minimum(np.maximum(self.centre + LOGIT_SCALE * latent, -20), 20))
        return self.low + (self.high - self.low) * chances, self._slopes(chances)

    def start(self, means: Floats, counts: Ints | int) -> Floats:
        overall = self.undo(np.zeros(1))[0]
        return self.apply((counts * means + 2 * overall) / (counts + 2))[0]

    def _slopes(self, chances: Floats) -> Floats:
        return 1 / (LOGIT_SCALE * (self.high - self.low) * chances * (1 - chances))


def soft_logs(means: Floats, errors: Floats, level: float | None, floor: float) -> Links:
    """Return links that standardise these means, whose errors have these variances.

    With no `level` that matters, they are linear over all the lowest values. With one they are
    about a logarithm, if no output can be under a `floor`, and otherwise linear about the level.
    """
    if level is not None and -math.inf < floor < level:
        low, high = -math.inf, floor + KNEE * (level - floor)
        usual, clearance = high - floor, 0.0
    else:
        middle = float(means.min()) if level is None else level
        apart, half = np.abs(means - middle), len(means) // 2
        order = np.argsort(apart, kind="stable")
        near, far = apart[order[[int(KNEE * len(means)), half]]].tolist()
        clearance = CLEARANCE * math.sqrt(np.median(errors[order[: half + 1]]))
        low = -math.inf if level is None else middle - far - clearance
        high, usual = middle + near + clearance, STRAIGHT * (far - near + clearance)

    def link(log_softness: float) -> Link:
        bent = SoftLog(low, high, usual * math.exp(log_softness) + clearance)
        values, slopes = bent.apply(means)
        centre = float(values.sum()) / len(values)
        variance = float((values - centre) @ (values - centre) + errors @ slopes**2) / len(values)
        return bent._replace(centre=centre, scale=math.sqrt(variance))

    return link


def logits(low: float, high: float, means: Floats) -> Links:
    """Return the one link for these sample means of two values. It has no softness."""
    chance = (float((means - low).sum()) / (high - low) + 0.5) / (len(means) + 1)
    return lambda _: Logit(low, high, float(logit(chance)))
