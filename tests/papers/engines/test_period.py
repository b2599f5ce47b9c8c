import itertools

import numpy as np
import pytest

from gmrf.papers.engines.period import AdaptivePeriod, FixedPeriod
from gmrf.papers.engines.woodbury import WoodburyEngine
from gmrf.papers.prior.parameters import Prior
from gmrf.space.lattice import Lattice


def chosen_p(full, step_time):
    period = AdaptivePeriod()
    period.full(full)
    for i in itertools.count(1):
        if period.due():
            return i
        period.step(step_time(i))


def quadratic(i):
    return 1 + 0.05 * i + 0.002 * i * i


def test_adaptive_p_minimises_the_average_cost():
    costs = np.cumsum([300, *map(quadratic, range(1, 200))]) / np.arange(1, 201)
    assert chosen_p(300, quadratic) == costs.argmin() + 1


@pytest.mark.parametrize("slow", [3, 19, 20, 35])
def test_one_slow_step_does_not_wreck_the_fit(slow):
    p = chosen_p(300, lambda i: 500 if i == slow else quadratic(i))
    assert p == pytest.approx(chosen_p(300, quadratic), rel=0.25)


def test_a_change_of_pace_is_refitted():
    assert chosen_p(300, lambda i: 1 if i < 50 else 1 + (i - 50)) < 90


def full_iterations(period, **options):
    engine = WoodburyEngine(Prior(0, 1, (0.2, 0.2)), Lattice((12, 9)), period, **options)
    for i in range(100):
        engine.observe(i, 1.0, 0.0)
        engine.moments(0)
    return engine.rebuilds


def test_a_fixed_period_is_kept():
    assert full_iterations(FixedPeriod(10)) == 10


def test_the_engine_goes_by_its_clock():
    slowing = (float(tick) ** 2 for tick in itertools.count())
    assert full_iterations(AdaptivePeriod(), clock=slowing.__next__) == 5
    assert full_iterations(AdaptivePeriod(), clock=lambda: 0.0) == 1


def test_memory_caps_the_period(monkeypatch):
    monkeypatch.setattr("gmrf.linalg.memory.available", lambda: 4 * 8 * 108 * 10)
    assert full_iterations(FixedPeriod(1000)) == 10
