"""The posterior's mode under a link, by iteratively reweighted least squares.

Each round reads the sample means through the link's tangent at the last fitted means, with the
variances that those means and their residuals give, and conditions the prior on that.
"""

import numpy as np

from gmrf._types import Floats
from gmrf.gp.link import KNEE, Link
from gmrf.gp.noise_models import NoiseModel
from gmrf.gp.posterior import GaussianProcess, ProcessPrior
from gmrf.gp.sample import Sample
from gmrf.gp.variance import Pools, Residuals, Variance

MILD = 1.5  # standard errors
ROUNDS = 8  # at most; three or four usually do
TOLERANCE = 0.1  # the relative change in a slope or a deviation that is worth another round


class Mode:
    """The process, and the tangents and variances at which it agrees with itself."""

    def __init__(
        self, prior: ProcessPrior, link: Link, variance: Variance, noise: NoiseModel, sample: Sample
    ) -> None:
        self.pools = Pools(sample)
        self.residuals = Residuals.of(sample, guessing=True)  # a lone repeat may nearly tie
        latent = link.start(sample.values, sample.counts)
        moves = np.zeros(len(latent))
        used: tuple[Floats, Floats] | None = None
        for _ in range(ROUNDS):
            fitted, slopes = link.undo(latent)
            dispersions = variance.dispersions(self.pools, fitted, self.residuals)
            spread = dispersions * variance.shape(fitted)
            if used is None or not _is_close(spread**0.5, used[0] ** 0.5):
                self.spread, self.dispersions = spread, dispersions
                self.means = noise.means(sample, spread)
                used = spread, 0 * slopes
            if _is_close(slopes, used[1]):
                break
            used, self.tangents, self.slopes = (used[0], slopes), fitted, slopes
            readings = latent + (self.means.values - fitted) * slopes
            self.process = GaussianProcess(prior, readings, self.means.noise.scaled(slopes))
            if (revised := noise.revised(self.process, sample)) is not None:
                self.process = GaussianProcess(prior, readings, revised)
            self.residuals = self._residuals(sample)
            moves = _damped(self.process.fitted - latent, moves, link.step)
            latent = latent + moves

    def _residuals(self, sample: Sample) -> Residuals:
        """Add to each point's own squares that of its mean's residual, so single outputs count.

        A mean far below the fit may be a better place that the model has yet to see. It counts only
        as a mild residual, lest it be explained away.
        """
        process, noise = self.process, self.process.noise.variances
        freedom = np.maximum(1 - process.variances / noise, 0)
        errors = (process.values - process.fitted) / np.sqrt(noise)
        squares = np.maximum(errors, -MILD * np.sqrt(freedom)) ** 2 * self.spread
        # Repeats next to the floor, such as days when nobody waits, say nothing of the noise above.
        above = sample.values > sample.floor * (1 - KNEE)
        own = Residuals.of(sample, guessing=not sample.squares[above].any())
        return Residuals(*np.add(own, np.array([squares, freedom]) * sample.ordinary))


def reading(
    link: Link, variance: Variance, value: Floats, count: int, error: float, prior: Floats
) -> tuple[float, float]:
    """Do the same for one new mean of so many outputs, whose variance is `error` times the shape.

    `prior` has the mean and variance of f there. Return the reading of f, and its variance.
    """
    latent, move = link.start(value, count), np.zeros(1)
    for _ in range(ROUNDS):
        fitted, slope = link.undo(latent)
        read = latent + (value - fitted) * slope
        noise = error * variance.shape(fitted) * slope**2
        wanted = prior[0] + (read - prior[0]) * prior[1] / (prior[1] + noise) - latent
        if abs(wanted) < TOLERANCE * link.step:
            break
        move = _damped(wanted, move, link.step)
        latent = latent + move
    return read.item(), noise.item()


def _damped(wanted: Floats, last: Floats, step: float) -> Floats:
    """Keep moves within a step. One that turns back takes the secant, as the last overshot."""
    turned = (wanted * last < 0) * np.abs(wanted)
    moves = wanted * np.abs(last) / (np.abs(last) + turned + 1e-300) if turned.any() else wanted
    return np.minimum(np.maximum(np.where(turned > 0, moves, wanted), -step), step)


def _is_close(new: Floats, old: Floats) -> bool:
    return bool((np.abs(new - old) <= TOLERANCE * new).all())
