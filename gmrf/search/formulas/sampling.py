"""Sampling for formulas that have an sd in them."""

from gmrf.search.sampling import Sizes
from gmrf.search.sampling.independent import IndependentSampling

FEWEST = 2  # replications that say anything of a variance


class RepeatedSampling(IndependentSampling):
    """Unless the user sizes the visits, each has at least two replications."""

    def __init__(self, replications: tuple[int, int] | None) -> None:
        super().__init__(replications)
        self.first_visit = replications[0] if replications else FEWEST

    def sizes(self, total: int, axes: int) -> Sizes:
        usual = super().sizes(total, axes)
        return usual._replace(least=max(usual.least, FEWEST), most=max(usual.most, FEWEST))
