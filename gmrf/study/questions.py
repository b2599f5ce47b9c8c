"""What a search can be asked at any time: its answer, its rivals, and its model's estimates."""

from typing import cast

import numpy as np

from gmrf._types import Floats, Ints
from gmrf.rules import Answer, DefaultRules, Memory, Outlook, Rival
from gmrf.space.lattice import Point
from gmrf.study import methods
from gmrf.study.results import records, rivals
from gmrf.study.results.formulas import replayed
from gmrf.study.results.result import Posterior, sample_answer
from gmrf.study.scheduler import Scheduler


class Questions(Scheduler):
    """Puts questions to the rules. No answer changes the search."""

    def glance(self) -> Answer | None:
        """Return the incumbent with its sample's statistics, at next to no cost."""
        if not self.ledger.observations.total:
            return None
        latest = self._decision or self.ledger.round
        return sample_answer(self.ledger.observations, latest.best, latest.gap)

    def rivals(self) -> list[Rival]:
        """Return the rows of `result.rivals`, in the lattice's terms and the minimised sign."""
        self.status()
        return self._answer(True)[1]

    def posterior(self) -> Posterior:
        """Return the posterior at every point, in the user's sign."""
        self._require_posterior()
        best, mean, *spread = self._consult(lambda rules: rules.field(self._latest_memory()))
        return Posterior(self.space.x(best), -mean if self.plan.maximize else mean, *spread)

    def predict(self, points: list[Point], output: str | None = None) -> tuple[Floats, Floats]:
        """Return an output's posterior mean, in the user's sign, and its error at each point."""
        memory, coordinates = self._question(points)
        formulas, name = self.ledger.formulas, output or self.plan.objective or ""
        formula = formulas.formulas[name] if formulas and name in formulas.formulas.names else None
        if formula and not formula.inputs:
            return formula(coordinates), np.zeros(len(points))
        if output in (None, self.plan.objective):
            mean, stderr = self._consult(lambda rules: rules.predict(memory, coordinates))
            return self.ledger.sign * mean, stderr
        if output in (limited := self.plan.judged[1:]) and self.plan.method == methods.DEFAULT:
            outlook, row = self.outlook(points), limited.index(output)
            return outlook.mean[row], outlook.stderr[row]
        known = dict(zip(limited, self.ledger.limited, strict=True))
        methods.require(self.plan.method, "output")
        if formulas and formula and name not in known:
            seen, terms = replayed(formulas.formulas, name, self.ledger)
            if self.plan.method == methods.DEFAULT:
                return self._consult_default(
                    lambda rules: rules.predict_output(memory, seen, coordinates, terms)
                )
        else:
            seen = known[name] if name in known else records.observations(self.ledger, name)
        return self._consult(
            lambda rules: cast(DefaultRules, rules).predict_output(memory, seen, coordinates)
        )

    def outlook(self, points: list[Point]) -> Outlook:
        """Return the posterior of each limited output at each point."""
        memory, coordinates = self._question(points)
        if not self.plan.options.limits:
            return Outlook(*np.empty((3, 0, len(points))))
        return self._consult_default(lambda rules: rules.outlook(memory, coordinates))

    def differences(self, points: list[Point]) -> tuple[Floats, Floats]:
        """Return how much worse each point is than the first, and the standard error of that."""
        memory, coordinates = self._question(points)
        return self._consult_default(lambda rules: rules.differences(memory, coordinates))

    def residuals(self) -> list[Floats]:
        """Return each modelled output's errors, in deviations, with each point left out in turn."""
        memory = self._question([])[0]
        return [each.residuals for each in self._consult_default(lambda rules: rules.check(memory))]

    def samples(self, point: Point) -> dict[str, tuple[float, float]]:
        """Return the sample mean of each named output at a point, and its standard error."""
        return records.samples(self.ledger, point)

    def _answer(self, consult: bool) -> tuple[Answer | None, list[Rival]]:
        """Return the answer and its rivals: by the rules, or else by their samples."""
        plan, ledger, memory, glance = self.plan, self.ledger, self._latest_memory(), self.glance()
        if glance is None:
            return None, []
        answer = self._consult(lambda rules: rules.answer(memory)) if consult else glance
        if consult and plan.method == methods.DEFAULT:
            return answer, self._consult_default(
                lambda rules: rivals.modelled(plan, ledger, answer, rules, memory)
            )
        return answer, list(answer.compared) or rivals.sampled(plan, ledger, answer)

    def _question(self, points: list[Point]) -> tuple[Memory, Ints]:
        self._require_posterior()
        coordinates = np.array(points, dtype=np.int64).reshape(len(points), len(self.space.axes))
        return self._latest_memory(), coordinates

    def _require_posterior(self) -> None:
        if not self.ledger.observations.total:
            raise ValueError("there is no posterior before the first output: tell some first")
        self.status()

    def _latest_memory(self) -> Memory:
        return self.memory if self._decision is None else self._decision.memory
