"""What every test problem offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from gmrf._types import Floats

Limits = dict[str, tuple[float | None, float | None]]


class Problem(ABC):
    """A simulator on a box of integers, to be minimised, whose means are known.

    `best` is a point of least mean and `optimum` is that mean. `constraint`, `low_fidelity`,
    `objective` and `limits` suit the options of those names in `gmrf.minimize`, and are None where
    there is none.

    All but the restaurants draw the same random numbers at every point, so that equal generators
    give common random numbers.
    """

    description = ""  # one line
    constraint: LinearConstraint | None = None
    low_fidelity: list[Callable[[ArrayLike], float]] | None = None
    objective: str | None = None
    limits: Limits | None = None

    def __init__(self, name: str, bounds: Sequence[tuple[int, int]], best: Sequence[int]) -> None:
        self.name = name
        self.bounds = list(bounds)
        self.best = tuple(best)

    def __repr__(self) -> str:
        return f"<problem {self.name}>"

    @cached_property
    def optimum(self) -> float:
        """The least mean."""
        return self.mean(self.best)

    def simulate(self, x: ArrayLike, n: int, rng: np.random.Generator) -> Floats:
        """Return the outputs of n independent replications at x."""
        return self._simulate(self._point(x), n, rng)

    def mean(self, x: ArrayLike) -> float:
        """Return the exact mean of the output at x."""
        return float(self._mean(self._point(x)))

    def _point(self, x: ArrayLike) -> tuple[int, ...]:
        values = np.asarray(x).tolist()
        if not (
            isinstance(values, list)
            and len(values) == len(self.bounds)
            and all(
                isinstance(value, int | float) and low <= value <= high and value == int(value)
                for value, (low, high) in zip(values, self.bounds, strict=True)
            )
        ):
            raise ValueError(f"{self.name} takes whole numbers within {self.bounds}, not {x!r}")
        return tuple(map(int, values))

    @abstractmethod
    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _mean(self, x: tuple[int, ...]) -> float: ...


class Limited(Problem):
    """A problem with named outputs. `mean` is the objective's, and `best` meets the limits."""

    objective: str
    limits: Limits

    def __init__(
        self,
        name: str,
        bounds: Sequence[tuple[int, int]],
        best: Sequence[int],
        objective: str,
        limits: Limits,
    ) -> None:
        super().__init__(name, bounds, best)
        self.objective, self.limits = objective, limits

    def simulate(  # type: ignore[override]
        self, x: ArrayLike, n: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return each output of n independent replications at x."""
        return self._outputs(self._point(x), n, rng)

    def means(self, x: ArrayLike) -> dict[str, float]:
        """Return the exact mean of each output at x."""
        return {name: float(mean) for name, mean in self._means(self._point(x)).items()}

    def meets_limits(self, x: ArrayLike) -> bool:
        """Say whether the exact means at x are within the limits."""
        means = self.means(x)
        return all(
            (low is None or low <= means[name]) and (high is None or means[name] <= high)
            for name, (low, high) in self.limits.items()
        )

    def _simulate(self, x: tuple[int, ...], n: int, rng: np.random.Generator) -> Floats:
        return self._outputs(x, n, rng)[self.objective]

    def _mean(self, x: tuple[int, ...]) -> float:
        return self._means(x)[self.objective]

    @abstractmethod
    def _outputs(
        self, x: tuple[int, ...], n: int, rng: np.random.Generator
    ) -> dict[str, Floats]: ...

    @abstractmethod
    def _means(self, x: tuple[int, ...]) -> dict[str, float]: ...


@lru_cache(maxsize=64)
def poisson_probabilities(rate: float) -> Floats:
    """Return P(N = 0), P(N = 1), ... for a Poisson count, as far as rounding can tell them."""
    counts = np.arange(1, int(rate + 10 * rate**0.5) + 20)
    logs = np.concatenate([[0.0], np.cumsum(np.log(rate / counts))])
    weights: Floats = np.exp(logs - logs.max())
    return weights / weights.sum()
