"""Where the search is put together: the one place that reads which options were given."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from gmrf._types import Ints
from gmrf.data.observations import Observations
from gmrf.gp.cheap_models import CheapModels
from gmrf.gp.fits import FromOutputs
from gmrf.gp.inputs import InputTransform
from gmrf.gp.kernel import hyperpriors
from gmrf.gp.model import OutputModel
from gmrf.gp.noise_models import CommonStreams, IndependentStreams, NoiseModel
from gmrf.rules import Setting
from gmrf.search.formulas.fits import fitter_of
from gmrf.search.formulas.sampling import RepeatedSampling
from gmrf.search.goals import Goal
from gmrf.search.goals.limited import UnderLimits
from gmrf.search.goals.minimum import Minimum
from gmrf.search.goals.tradeoff import Aim, AsGiven, TradeOff
from gmrf.search.sampling import Sampling
from gmrf.search.sampling.common import CommonSampling
from gmrf.search.sampling.exact import ExactSampling, ProbingSampling
from gmrf.search.sampling.independent import IndependentSampling
from gmrf.search.stop import DeltaStop, NoStop, Stop

BOWL = 0.5  # the depth of the objective's prior mean: users put the bounds around the optimum


class Parts:
    """The variants that a search's options call for."""

    def __init__(self, setting: Setting) -> None:
        options, lattice = setting.options, setting.domain.lattice
        self.transform, self.cheap = InputTransform(lattice), CheapModels(options.low_fidelity)
        self.parameters = len(hyperpriors(self.transform, 0)[0])  # that each fit has to learn
        noise: NoiseModel = IndependentStreams()
        spreads = setting.formulas and any(term.variance for term in setting.formulas.terms)
        self._fresh = (RepeatedSampling if spreads else IndependentSampling)(options.replications)
        self.sampling: Sampling = self._fresh
        if options.crn:
            noise = CommonStreams(self.transform)
            self.sampling = CommonSampling(options.replications)

        learnt = partial(FromOutputs, self.transform, noise)
        self.plain = learnt(CheapModels(()), _lowest)  # for an output that steers nothing
        self.goal: Callable[[Sequence[OutputModel], int], Goal] = Minimum
        wholes = [learnt(self.cheap, _lowest, bowl=BOWL)]
        if options.limits:
            self.goal = partial(UnderLimits, limits=options.limits, confidence=options.confidence)
            wholes = [learnt(self.cheap, _at_the_incumbent)]
            for limit in options.limits:
                _, low, high = limit.opened(0, 1)  # the end that would matter to a share
                level, sign = (high, 1.0) if high < math.inf else (low, -1.0)
                wholes.append(learnt(CheapModels(()), partial(_fixed, level), sign))
        self.fitters = [fitter_of(setting, *each, self.plain) for each in enumerate(wholes)]

        # A slightly different fit can turn a claim that limits are met. So under limits an answer
        # is fitted anew, and the same data give the same one however they came about.
        self.answers_anew = bool(options.limits)

        self.aim: Aim = AsGiven()
        if options.tradeoff:
            self.aim = TradeOff(options.limits, options.tradeoff, options.confidence)

        self.stop: Stop = NoStop()
        if options.delta or options.delta_share:
            self.stop = DeltaStop(options.delta_at, lattice.size)

    def sampling_for(self, goal: Goal) -> Sampling:
        """Return the sampling that suits what the outputs have shown."""
        seen = [output.observations for output in goal.outputs]
        if all(each.is_exact for each in seen):
            return ExactSampling(self.sampling)
        if seen[0].total > len(seen[0]) and not any(each.norms.any() for each in seen):
            return ProbingSampling(self.sampling)
        # Common streams sharpen differences. A level is known only as well as the number of
        # distinct streams allows, and so is an event that most streams do not show.
        fresh = goal.level_in_doubt or _often_ties(seen[0])
        return self._fresh if fresh else self.sampling


def _often_ties(output: Observations) -> bool:
    tied = output.norms[output.count > 1] == 0
    return output.is_binary or 0 < tied.size < 3 * tied.sum()


def _lowest(output: Observations, incumbent: Ints) -> None:
    return None


def _at_the_incumbent(output: Observations, incumbent: Ints) -> float:
    return output.mean.item(output.rows[tuple(incumbent.tolist())])


def _fixed(level: float, output: Observations, incumbent: Ints) -> float:
    return level
