"""Where the search is put together: the one place that reads which options were given."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.inputs import InputTransform
from gmrf.gp.means import Scaling
from gmrf.gp.noise_models import CommonStreams, IndependentStreams, NoiseModel
from gmrf.gp.output import OutputModel
from gmrf.rules import Limit, Setting
from gmrf.search.goals import Goal
from gmrf.search.goals.limited import UnderLimits
from gmrf.search.goals.minimum import Minimum
from gmrf.search.sampling import OWN_SHARE, Sampling
from gmrf.search.sampling.common import BOOST, CommonSampling
from gmrf.search.sampling.exact import ExactSampling, ProbingSampling
from gmrf.search.sampling.independent import IndependentSampling
from gmrf.search.stop import DeltaStop, NoStop, Stop

BOWL = 0.5  # the depth of the objective's prior mean: users put the bounds around the optimum
# A level, unlike a difference, is known only as well as the number of common streams allows. So
# under limits the incumbent's share of them is this many times the usual one.
LIMITED_BOOST = 6


class Aim(NamedTuple):
    """How one output is modelled. `focus` gives its scaling, and the level that matters most."""

    focus: Callable[[Observations, Ints], tuple[Scaling, float]]
    noise: NoiseModel  # before any fit
    cheap: CheapModels
    bowl: float


class Parts:
    """The variants that a search's options call for."""

    def __init__(self, setting: Setting) -> None:
        options, lattice = setting.options, setting.domain.lattice
        self.transform, cheap = InputTransform(lattice), CheapModels(options.low_fidelity)
        noise: NoiseModel = IndependentStreams()
        self.sampling: Sampling = IndependentSampling(options.replications)
        if options.crn:
            share = OWN_SHARE * (LIMITED_BOOST if options.limits else BOOST)
            noise = CommonStreams(self.transform)
            self.sampling = CommonSampling(options.replications, share)

        self.goal: Callable[[Sequence[OutputModel]], Goal] = Minimum
        self.aims = [Aim(partial(_lowest, options.delta), noise, cheap, BOWL)]
        if options.limits:
            self.goal = partial(UnderLimits, limits=options.limits, confidence=options.confidence)
            self.aims = [Aim(partial(_incumbent, options.delta), noise, cheap, 0.0)]
            for limit in options.limits:
                self.aims.append(Aim(partial(_limit, limit), noise, CheapModels(()), 0.0))

        self.stop: Stop = DeltaStop(options.delta, lattice.size) if options.delta else NoStop()

    def sampling_for(self, goal: Goal) -> Sampling:
        """Return the sampling that suits what the outputs have shown."""
        seen = [output.observations for output in goal.outputs]
        if all(output.exact for output in goal.outputs):
            return ExactSampling(self.sampling)
        if seen[0].total > len(seen[0]) and not any(each.squares.any() for each in seen):
            return ProbingSampling(self.sampling)
        return self.sampling


def _lowest(delta: float | None, output: Observations, centre: Ints) -> tuple[Scaling, float]:
    return Scaling.of(output, delta, 1.0, math.nan), -math.inf


def _incumbent(delta: float | None, output: Observations, centre: Ints) -> tuple[Scaling, float]:
    scaling = Scaling.of(output, delta, 1.0, math.nan)
    return scaling, float(scaling.values(output.mean[output.rows[tuple(centre.tolist())]]))


def _limit(limit: Limit, output: Observations, centre: Ints) -> tuple[Scaling, float]:
    ends = (1.0, limit.high) if limit.high < math.inf else (-1.0, -limit.low)
    scaling = Scaling.of(output, None, *ends)  # the sign is such that high values break the limit
    return scaling, scaling.limit
