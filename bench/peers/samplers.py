"""Optuna's TPE and GPSampler, with their defaults."""

import math
from functools import partial

import numpy as np
import optuna

from bench.peers.trials import Simulate, Trace, Trials, feasible
from gmrf._types import Floats, Ints
from gmrf.problems import Problem


def _study(problem: Problem, sampler: optuna.samplers.BaseSampler) -> tuple[optuna.Study, dict]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    axes = {
        f"x{k}": optuna.distributions.IntDistribution(*ends)
        for k, ends in enumerate(problem.bounds)
    }
    return optuna.create_study(sampler=sampler), axes


def tpe(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int, crn: bool = False
) -> Trace:
    """Run TPE. An infeasible trial is worst of all, and is free.

    With `crn` a repeated point is free too, so a run also ends once it has repeated itself as
    often as its budget has trials.
    """
    study, axes = _study(problem, optuna.samplers.TPESampler(seed=seed))
    trials, tried = Trials(simulate, batch, np.random.default_rng(seed), crn), 0
    while max(len(trials.trace), tried - len(trials.trace)) < budget // batch:
        trial = study.ask(axes)
        x = tuple(trial.params[name] for name in axes)
        allowed = feasible(problem, x)
        study.tell(trial, trials.run(x) if allowed else math.inf)
        tried += allowed
    return trials.trace


def _predict(problem: Problem, model: object, points: Ints) -> Floats:
    """Return the sampler's posterior means. It gives each integer a cell, and it maximises."""
    import torch

    low, high = np.transpose(problem.bounds)
    mean, _ = model.posterior(torch.from_numpy((points - low + 0.5) / (high - low + 1)))
    return -mean.detach().numpy()


def gp_sampler(problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int) -> Trace:
    """Run GPSampler on a problem with no constraint."""
    sampler = optuna.samplers.GPSampler(seed=seed)
    study, axes = _study(problem, sampler)
    trials = Trials(simulate, batch, np.random.default_rng(seed))
    trial = study.ask(axes)
    for _ in range(budget // batch):
        study.tell(trial, trials.run(tuple(trial.params[name] for name in axes)))
        trial = study.ask(axes)  # which fits the model, though Optuna has no public way to it
        if trials.at_mark():
            models = sampler._gprs_cache_list
            trials.advise(problem, partial(_predict, problem, models[0]) if models else None)
    return trials.advised
