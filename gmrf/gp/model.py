"""What a search may ask of the model of one output, whatever kind of model it is.

A model is normal on a *latent* scale of its own, on which differences of about 1 are large.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gmrf._types import Floats, Ints
from gmrf.data.observations import Observations


class Prospect(NamedTuple):
    """The posterior on some points, and what a visit to each would read.

    The first entries of `mean` are the points' values, and the last are the visits' readings less
    their `private` noise. The two are the same entries, unless streams are common.
    """

    mean: Floats
    covariance: Floats
    spread: Floats  # the variance of one output at each point
    private: Floats  # the part of it that no other point shares
    # From a visit's place and outputs, to its reading and the variance of that. It may look at
    # `mean` and `covariance`, which the caller keeps current.
    read: Callable[[int, list[float]], tuple[float, float]]


class Check(NamedTuple):
    """How well the model predicts each simulated point from the others."""

    observed: Floats  # the sample means
    predicted: Floats
    residuals: Floats  # standardised, so that about 19 in 20 should lie within ±2


class OutputModel(Protocol):
    """One output's posterior. All the models of one search hold the same simulated points."""

    observations: Observations
    rows: Ints  # of the observations: the points that it holds
    exact: bool  # whether the output has no noise
    fitted: Floats  # the posterior mean at each of those points
    variances: Floats  # and its variance
    spread: Floats  # the variance of one output there
    pulls: Floats  # the fitted value less what the point's outputs say, times their weight in it

    def moments(self, points: Ints) -> tuple[Floats, Floats, Floats]:
        """Return each point's posterior mean, variance, and covariance with the first point."""

    def joint(self, points: Ints) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of these points."""

    def prospect(self, points: Ints, spans: Ints | None) -> Prospect:
        """Describe visits on the common streams from spans[0] up to spans[1], or on fresh ones."""

    def encode(self, means: Floats) -> Floats:
        """Return the latent values of these means of the output. The objective's rise with them."""

    def decode(self, latent: Floats) -> Floats:
        """Return the means that these latent values stand for."""

    def check(self) -> Check:
        """Compare the model with the outputs."""
