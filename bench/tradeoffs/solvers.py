"""Ways to find a curve. Each yields its settings after each of some rising budgets."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import gmrf
from bench.problems.case import Point
from bench.tradeoffs.curves import Curve

SEPARATE = 5  # searches, at levels that cut the range into equal parts

Fronts = Iterator[list[Point]]


def _search(curve: Curve, level: float, budget: int, rng: Any, **options: Any) -> Any:
    case = curve.case

    def simulate(x, n, rng):
        outputs = case.simulate(tuple(x.values()), n, rng)
        return {name: outputs[name] for name in outputs if name not in case.formulas}

    options |= {"objective": "cost", "limits": {curve.output: (None, level)}, "rng": rng}
    options |= {"formulas": case.formulas or None, "max_replications": budget}
    return gmrf.minimize(simulate, case.variables, vectorized=True, **options)


def front(curve: Curve, budgets: Sequence[int], seed: int, **options: Any) -> Fronts:
    """Run one search with `tradeoff`, whose own limit is half way along."""
    options["tradeoff"] = {curve.output: (curve.low, curve.high)}
    for budget in budgets:
        rows = _search(curve, (curve.low + curve.high) / 2, budget, seed, **options).front
        yield list(zip(*(rows[name].tolist() for name in curve.case.variables), strict=True))


def separate(curve: Curve, budgets: Sequence[int], seed: int) -> Fronts:
    """Share the budget among searches under single limits."""
    levels = np.linspace(curve.low, curve.high, SEPARATE, endpoint=False)
    for budget in budgets:
        found = (
            _search(curve, level, budget // SEPARATE, [seed, k]) for k, level in enumerate(levels)
        )
        yield [tuple(result.x.values()) for result in found]


def optuna_front(
    sampler: str, batch: int, curve: Curve, budgets: Sequence[int], seed: int
) -> Fronts:
    """Run a sampler on two objectives, each the mean of a batch, and take its `best_trials`."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"population_size": 20} if sampler == "NSGAII" else {}  # 50 leaves few generations
    made = getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed, **options)
    study = optuna.create_study(directions=["minimize", "minimize"], sampler=made)
    case, rng = curve.case, np.random.default_rng(seed)

    def objective(trial):
        x = tuple(trial.suggest_int(name, *ends) for name, ends in case.variables.items())
        outputs = case.simulate(x, batch, rng)
        return outputs["cost"].mean(), outputs[curve.output].mean()

    for budget in budgets:
        with warnings.catch_warnings(action="ignore"):
            study.optimize(objective, n_trials=budget // batch - len(study.trials))
        yield [tuple(trial.params[name] for name in case.variables) for trial in study.best_trials]


OURS = {"front": front, "front:crn": partial(front, crn=True), "separate": separate}
PEERS = {
    f"{sampler.lower()}-{batch}": partial(optuna_front, sampler, batch)
    for sampler, batches in (("TPE", (3, 10, 20)), ("NSGAII", (3, 10)), ("GP", (10,)))
    for batch in batches
}
