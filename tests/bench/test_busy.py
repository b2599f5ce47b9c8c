import numpy as np

from bench import busy
from bench.problems.catalogue import instance


def test_the_clock_keeps_every_worker_going_to_the_end_of_the_budget():
    problem = instance("inventory_100")
    history = busy.clocked(problem, 16, 90, seed=1).history
    assert (history["iteration"] == 0).sum() >= 16
    assert 85 <= history["replications"].sum() <= 90
    curve = busy.gaps(problem, 16, 90, seed=1)
    assert curve[-1] == problem.mean(history["best"][-1]) - problem.optimum


def test_a_gap_is_read_around_its_replications():
    assert busy.around(np.arange(200.0)[None], 100).tolist() == [99.5]
