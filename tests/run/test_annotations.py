"""From Python 3.14 annotations are lazy, and may name what is imported only for a type checker."""

import pickle
import runpy
import sys

import pytest

import gmrf
from gmrf.cli import main

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="see `make environments`")

MODEL = """
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.random import Generator
    from scipy.optimize import OptimizeResult

def simulate(x, rng: Generator) -> float:
    return abs(x["s"] - 3) + rng.normal()

def watch(*, intermediate_result: OptimizeResult):
    raise StopIteration

def allowed(x: OptimizeResult, *, least=2):
    return x["s"] >= least

def short(rng: Generator): ...
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


@pytest.mark.parametrize("workers", [1, 2])
def test_a_simulator_and_a_callback(model, workers):
    names = runpy.run_path(model)
    options = {"method": "gmia-update", "max_iterations": 5, "workers": workers, "rng": 1}
    result = gmrf.minimize(names["simulate"], {"s": (1, 9)}, callback=names["watch"], **options)
    assert result.nit == 1
    with pytest.raises(TypeError, match="must take"):
        gmrf.minimize(names["short"], {"s": (1, 9)}, **options)


def test_a_pickled_optimizer(model):
    optimizer = gmrf.Optimizer({"s": (1, 9)}, delta=1, constraint=runpy.run_path(model)["allowed"])
    with pytest.raises(ValueError, match="not feasible"):
        pickle.loads(pickle.dumps(optimizer)).tell({"s": 1}, 0.0)


def test_the_command_line(model, monkeypatch):
    monkeypatch.syspath_prepend(model.parent)
    assert main(["run", f"{model}:simulate", "--var", "s=1:9", "--max-replications", "30"]) == 0
