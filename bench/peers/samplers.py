"""Optuna's TPE and GPSampler, with their defaults."""

import math
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna import distributions
from scipy.special import log_ndtr

from bench.looks import CONFIDENCE
from bench.peers.limited import trials_of
from bench.peers.trials import Simulate, Trace, Trials, feasible
from gmrf import Choice
from gmrf._types import Floats, Ints
from gmrf.problems import Problem


def _distribution(axis: Any) -> distributions.BaseDistribution:
    if isinstance(axis, tuple):
        return distributions.IntDistribution(*axis)
    if isinstance(axis, Choice):
        return distributions.CategoricalDistribution(axis.values)
    return distributions.FloatDistribution(axis.low, axis.high, log=axis.log)


def _scaled(axis: Any, values: Floats) -> Floats:
    """Return values as GPSampler's model takes them. It gives each integer a cell."""
    if isinstance(axis, tuple):
        return (values - axis[0] + 0.5) / (axis[1] - axis[0] + 1)
    if isinstance(axis, Choice):
        return np.array([axis.values.index(value) for value in values], dtype=float)
    values, low, high = map(np.log if axis.log else np.asarray, (values, axis.low, axis.high))
    return (values - low) / (high - low)


def _study(problem: Problem, sampler: optuna.samplers.BaseSampler) -> tuple[optuna.Study, dict]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    axes = {f"x{k}": _distribution(axis) for k, axis in enumerate(problem.bounds)}
    return optuna.create_study(sampler=sampler), axes


def _tell(study: optuna.Study, trial: optuna.Trial, value: float, trials: Trials) -> None:
    for k, excess in enumerate(trials.excess):
        trial.set_constraint(f"limit {k}", excess)
    study.tell(trial, value)


def tpe(
    problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int, crn: bool = False
) -> Trace:
    """Run TPE. An infeasible trial is worst of all, and is free.

    With `crn` a repeated point is free too, so a run also ends once it has repeated itself as
    often as its budget has trials.
    """
    study, axes = _study(problem, optuna.samplers.TPESampler(seed=seed))
    trials, tried = trials_of(problem, simulate, batch, np.random.default_rng(seed), crn), 0
    while max(len(trials.trace), tried - len(trials.trace)) < budget // batch:
        trial = study.ask(axes)
        x = tuple(trial.params[name] for name in axes)
        allowed = problem.constraint is None or feasible(problem, x)
        _tell(study, trial, trials.run(x) if allowed else math.inf, trials)
        tried += allowed
    return trials.trace


def _predict(problem: Problem, sampler: object, excesses: Floats, points: Ints) -> Floats:
    """Return the sampler's posterior means, or more than any where the limits are in doubt.

    It sorts the axes by name, and it negates and standardises the outputs.
    """
    import torch

    columns = [
        _scaled(problem.bounds[k], points[:, k]) for k in sorted(range(len(points.T)), key=str)
    ]
    scaled = torch.from_numpy(np.column_stack(columns))
    (mean, _), *limited = (
        [moment.detach().numpy() for moment in model.posterior(scaled)]
        for model in [*sampler._gprs_cache_list, *(sampler._constraints_gprs_cache_list or [])]
    )
    ends = excesses.mean(axis=0) / np.maximum(excesses.std(axis=0), 1e-10)
    chance = sum(
        log_ndtr((slack - end) / np.sqrt(variance + 1e-12))
        for (slack, variance), end in zip(limited, ends, strict=True)
    )
    return np.where(chance >= math.log(CONFIDENCE), -mean, 1e6 - chance)


def gp_sampler(problem: Problem, simulate: Simulate, budget: int, seed: int, batch: int) -> Trace:
    """Run GPSampler on a problem with no constraint but limits."""
    sampler = optuna.samplers.GPSampler(seed=seed)
    study, axes = _study(problem, sampler)
    trials = trials_of(problem, simulate, batch, np.random.default_rng(seed))
    trial, excesses = study.ask(axes), []
    for _ in range(budget // batch):
        _tell(study, trial, trials.run(tuple(trial.params[name] for name in axes)), trials)
        excesses.append(trials.excess)
        trial = study.ask(axes)  # which fits the model, though Optuna has no public way to it
        if trials.at_mark():
            predict = partial(_predict, problem, sampler, np.array(excesses))
            trials.advise(problem, predict if sampler._gprs_cache_list else None)
    return trials.advised
