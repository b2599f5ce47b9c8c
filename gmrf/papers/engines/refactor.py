"""GMIA's engine: a factorisation, a selected inverse and two solves at every iteration."""

from gmrf.papers.engines.update import UpdateEngine


class RefactorEngine(UpdateEngine):
    """Takes no steps."""

    def _due(self) -> bool:
        return True
