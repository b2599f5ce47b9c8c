"""BoTorch's default model with qLogNEI or GIBBON, on a problem with no constraint.

The loop is that of BoTorch's tutorials: a Sobol design, then a fit for each trial, whose
acquisition is maximised over the real box and rounded. The model infers the noise.
"""

import warnings
from functools import partial

import numpy as np
import torch
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.acquisition.max_value_entropy_search import qLowerBoundMaxValueEntropy
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from bench.peers.trials import Simulate, Trace, Trials
from gmrf._types import Floats, Ints
from gmrf.problems import Problem

RESTARTS, RAW_SAMPLES = 10, 512
MAXIMUM_CANDIDATES = 1000  # the points over which GIBBON samples the best value


def search(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int, gibbon: bool
) -> Trace:
    """Run qLogNEI, or GIBBON, after a design of two points for each axis and at least five."""
    torch.manual_seed(seed)
    low, high = np.transpose(problem.bounds)
    sides, d = high - low + 1, low.size
    box = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.float64)
    design = torch.quasirandom.SobolEngine(d, scramble=True, seed=seed).draw(max(5, 2 * d))
    trials, points, values = Trials(simulate, batch, np.random.default_rng(seed)), [], []

    def scaled(some: Ints) -> torch.Tensor:
        return torch.from_numpy((some - low + 0.5) / sides)

    def predict(model: SingleTaskGP, some: Ints) -> Floats:
        return -model.posterior(scaled(some)).mean.detach().numpy().ravel()

    def propose(model: SingleTaskGP) -> torch.Tensor:
        if gibbon:
            candidates = torch.rand(MAXIMUM_CANDIDATES, d, dtype=torch.float64)
            worth = qLowerBoundMaxValueEntropy(model, candidates)
        else:
            worth = qLogNoisyExpectedImprovement(model, scaled(np.array(points)))
        return optimize_acqf(worth, box, q=1, num_restarts=RESTARTS, raw_samples=RAW_SAMPLES)[0][0]

    model = None
    with warnings.catch_warnings(action="ignore"):
        for trial in range(budget // batch):
            u = design[trial] if model is None else propose(model)
            points.append(np.minimum(low + (u.numpy() * sides).astype(int), high))
            values.append([-trials.run(tuple(points[-1].tolist()))])
            if len(points) >= len(design):
                model = SingleTaskGP(scaled(np.array(points)), torch.from_numpy(np.array(values)))
                fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            if trials.at_mark():
                trials.advise(problem, None if model is None else partial(predict, model))
    return trials.advised
