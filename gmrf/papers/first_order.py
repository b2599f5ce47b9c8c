"""The papers' rules joined to each engine, and the choice among the engines."""

from gmrf.papers.engines.covariance import Covariance
from gmrf.papers.engines.dense import DenseEngine
from gmrf.papers.engines.period import AdaptivePeriod, FixedPeriod, Period
from gmrf.papers.engines.precision import factor_entries
from gmrf.papers.engines.pruned import PrunedEngine
from gmrf.papers.engines.rapid import RapidEngine
from gmrf.papers.engines.refactor import RefactorEngine
from gmrf.papers.engines.spectral import SpectralEngine
from gmrf.papers.engines.woodbury import WoodburyEngine
from gmrf.papers.gmia import Gmia
from gmrf.papers.listed import REPLICATIONS
from gmrf.papers.prior.basis import transform_cost
from gmrf.papers.prior.parameters import Prior, covariance_spectrum
from gmrf.papers.rgmia import Rgmia, search_set_size
from gmrf.rules import Options, Rules, Setting

# The paper fits its first quadratic after this many steps.
WARM_UP, DENSE_WARM_UP = 20, 100

# An iteration's seconds, as `python -m bench.iteration` measures them. Only their ratios matter.
SECONDS_PER_FACTOR_ENTRY = 1.3e-9  # the update engine, where it prunes nothing
SECONDS_PER_TRANSFORM_FLOP = 0.045e-9  # the spectral engine: two or three transforms ...
SECONDS_PER_PAIR = 2e-9  # ... and passes over the factor of the k simulated points
EXPECTED_POINTS = 3000  # at the end of a run, where no budget says otherwise


def _period(options: Options, warm_up: int) -> Period:
    period = options.period
    return FixedPeriod(period) if isinstance(period, int) else AdaptivePeriod(warm_up)


def _boundary(options: Options) -> str:
    return options.prior.boundary if isinstance(options.prior, Prior) else options.prior or "zero"


def gmia(setting: Setting) -> Rules:
    """Return GMIA, which refactors at every iteration."""
    lattice, threads = setting.domain.lattice, setting.options.threads
    return Gmia(setting, lambda prior: RefactorEngine(prior, lattice, threads))


def sgmia(setting: Setting) -> Rules:
    """Return sGMIA."""
    lattice, options = setting.domain.lattice, setting.options
    period = _period(options, WARM_UP)
    return Gmia(setting, lambda prior: WoodburyEngine(prior, lattice, period, options.threads))


def sgmia_dense(setting: Setting) -> Rules:
    """Return sGMIA on the dense inverse."""
    lattice, options = setting.domain.lattice, setting.options
    period = _period(options, DENSE_WARM_UP)
    return Gmia(setting, lambda prior: DenseEngine(prior, lattice, period, options.threads))


def rgmia(setting: Setting) -> Rules:
    """Return rGMIA."""
    lattice, threads = setting.domain.lattice, setting.options.threads
    return Rgmia(setting, lambda prior: RapidEngine(prior, lattice, threads))


def gmia_update(setting: Setting) -> Rules:
    """Return GMIA on an updated factor, with pruned steps."""
    lattice, threads = setting.domain.lattice, setting.options.threads
    return Gmia(setting, lambda prior: PrunedEngine(prior, lattice, threads))


def gmia_spectral(setting: Setting) -> Rules:
    """Return GMIA on transforms."""
    if _boundary(setting.options) == "intrinsic":
        raise ValueError(
            "gmia-spectral works on the prior's covariance, and the intrinsic prior has none: "
            'use prior="free", or method="gmia-update"'
        )

    def engine(prior: Prior) -> SpectralEngine:
        spectrum = covariance_spectrum(prior, setting.domain.lattice)
        return SpectralEngine(Covariance(spectrum, prior.boundary))

    return Gmia(setting, engine)


def spectral_bytes(setting: Setting) -> int:
    """Estimate the memory of a search on the spectral engine."""
    return 8 * (12 + 2 * len(setting.options.low_fidelity)) * setting.domain.lattice.size


def sparse_bytes(setting: Setting) -> int:
    """Estimate the memory of a search on a sparse factor."""
    lattice = setting.domain.lattice
    vectors = spectral_bytes(setting) + 160 * lattice.ndim * lattice.size
    return vectors + (24 * factor_entries(lattice) if lattice.size < 2**40 else 0)


def rgmia_bytes(setting: Setting) -> int:
    """Estimate rGMIA's memory."""
    size, lattice = search_set_size(setting), setting.domain.lattice
    path = 3 * lattice.size // max(lattice.shape)  # the columns from a point to the root
    return sparse_bytes(setting) + size * (24 * size + 12 * path)


def dense_bytes(setting: Setting) -> int:
    """Estimate the memory of sGMIA on the dense inverse."""
    return sparse_bytes(setting) + 8 * setting.domain.lattice.size**2


def fastest_engine(setting: Setting) -> str:
    """Return the method that should run the papers' rules quickest, by a model of their costs."""
    lattice, options = setting.domain.lattice, setting.options
    if _boundary(options) == "intrinsic":
        return "gmia-update"
    if lattice.size >= 2**40:
        return "gmia-spectral"
    points = EXPECTED_POINTS
    if options.max_replications is not None:
        points = options.max_replications // sum(options.replications or REPLICATIONS)
    spectral = (
        SECONDS_PER_TRANSFORM_FLOP * 2 * transform_cost(lattice.shape) * lattice.size
        + SECONDS_PER_PAIR * min(points, lattice.size) ** 2 / 3  # the average over the run
    )
    update = SECONDS_PER_FACTOR_ENTRY * factor_entries(lattice)
    return "gmia-spectral" if spectral < update else "gmia-update"
