"""Asking and telling on SimOpt's budget, with the recommendations that it expects."""

from typing import Any

import numpy as np

from gmrf._types import Floats
from gmrf.simopt._box import Box
from gmrf.simopt._contexts import Context, Released, Vector
from gmrf.study.optimizer import Optimizer, study_of


def output_names(problem: Any) -> list[str]:
    """Return names for the objective and for each stochastic constraint."""
    return ["objective", *(f"constraint {k}" for k in range(problem.n_stochastic_constraints))]


class Search:
    """One macroreplication, which may go on from one optimiser to another on a wider box."""

    def __init__(self, context: Context | Released, box: Box, problem: Any) -> None:
        self._context, self._box, self._names = context, box, output_names(problem)
        self._simulated: set[Vector] = set()
        self.recommended: Vector = tuple(problem.factors["initial_solution"])
        context.log(self.recommended)

    def run(self, optimizer: Optimizer, until: float) -> None:
        """Search until the optimiser is done, or has had `until` replications."""
        context, study = self._context, study_of(optimizer)
        # A wider real axis moves its points in their last digits. Each keeps its solution.
        vectors = {study.space.point(x): x for x in sorted(self._simulated)}

        def vector(point: tuple[int, ...]) -> Vector:
            return vectors.get(point) or self._box.vector(study.space.values(point))

        while study.ledger.spent < until and (requests := optimizer.ask()):
            for request in requests:
                point = study.space.point(request.x)
                self._simulated.add(x := vector(point))
                study.tell(point, [*map(self._output, context.simulate(x, request.replications))])
            # Deciding whether it is done also settles the incumbent, which is then free to read.
            done, answer = optimizer.done, study.glance()
            if answer is not None:
                x = vector(study.space.point(optimizer.result().x) if done else answer.best)
                if x != self.recommended:
                    self.recommended = x
                    context.log(x)

    def _output(self, row: Floats) -> Any:
        """Return one replication as a study takes it. One with anything but numbers has failed."""
        if not np.isfinite(row).all():
            return None
        return dict(zip(self._names, row.tolist(), strict=True)) if len(row) > 1 else float(row[0])
