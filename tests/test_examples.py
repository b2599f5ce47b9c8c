"""Each example runs as its first lines say, and its answer is checked."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gmrf.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_staffing_keeps_to_the_budget_and_beats_equal_shifts():
    example = run("staffing.py")
    staff, rng = example["result"].x, np.random.default_rng(0)
    assert np.dot(example["WAGES"], list(staff.values())) <= example["BUDGET"]
    found, equal = (
        np.mean([example["mean_wait"](each, rng) for _ in range(60)])
        for each in (staff, dict.fromkeys(staff, 4))
    )
    assert found < equal


def test_the_clinic_keeps_its_service_levels_and_has_no_doctor_to_spare():
    example = run("service_levels.py")
    staff, rng = example["result"].x, np.random.default_rng(0)

    def means(staff):
        return np.mean([[*example["one_day"](staff, rng).values()] for _ in range(100)], axis=0)

    _, wait, within_an_hour = means(staff)
    assert wait < 10 and within_an_hour > 0.9
    _, wait, within_an_hour = means(staff | {"doctor": staff["doctor"] - 1})
    assert wait > 10 or within_an_hour < 0.9


@pytest.mark.parametrize(
    ("name", "function", "axes"),
    [("staffing.py", "mean_wait", "SHIFTS"), ("service_levels.py", "one_day", "WAGES")],
)
def test_a_simpy_model_draws_the_same_numbers_whatever_the_staff(name, function, axes):
    example, draws = runpy.run_path(str(EXAMPLES / name)), []

    class Recording:
        def __init__(self):
            self.rng = np.random.default_rng(1)
            draws.append([])

        def __getattr__(self, kind):
            draws[-1].append(kind)
            return getattr(self.rng, kind)

    for count in (2, 8):
        example[function](dict.fromkeys(example[axes], count), Recording())
    assert draws[0] == draws[1] != []


def test_a_simulator_in_c(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    comment = (EXAMPLES / "newsvendor.c").read_text().replace("\\\n *", "")
    build, search = map(shlex.split, re.findall(r"(?m)^ \* {5}(.*)", comment))
    subprocess.run(build, check=True)
    assert main([*search[1:], "--json"]) == 0
    x = json.loads(capfd.readouterr().out)["x"]
    assert 85 <= x["bread"] <= 115 and 20 <= x["cake"] <= 38  # near the critical fractiles
    # The same customers come, whether or not the cake runs out.
    few, more = (
        np.loadtxt(subprocess.check_output(["./newsvendor", *stock, "50", "1"]).splitlines())
        for stock in (["200", "5"], ["200", "60"])
    )
    assert np.corrcoef(few, more)[0, 1] > 0.9


def test_a_dask_cluster():
    printed = subprocess.check_output([sys.executable, EXAMPLES / "cluster.py"], text=True)
    a, b = json.loads(re.search(r"x: (.*)", printed)[1])
    assert (a - 17) ** 2 / 20 + abs(b - 36) < 3


def test_spatial_variances_agree_with_a_dense_inverse():
    example = run("spatial_variances.py")
    precision, measured = example["prior_precision"](7, 11), [3, 40, 41]
    before, chosen, after = example["survey"](precision, measured, more=3)
    for variances, cells in (before, measured), (after, measured + chosen):
        gained = np.bincount(cells, minlength=77) / example["NOISE_VARIANCE"]
        dense = np.linalg.inv(precision.toarray() + np.diag(gained))
        np.testing.assert_allclose(variances, dense.diagonal(), rtol=1e-8)


def test_the_latent_fields_deviance_and_gradient_agree_with_dense_algebra():
    example = runpy.run_path(str(EXAMPLES / "latent_field.py"))
    model, _ = example["survey"](7, 60, (0.3, 2.0, 9.0), np.random.default_rng(0))
    B, logs = model.B.toarray(), np.array([-0.5, 0.3, 1.0])

    def dense(logs):
        a, b, c = np.exp(logs)
        prior = a * np.eye(49) + b * example["laplacian"](7).toarray()
        covariance = B @ np.linalg.solve(prior, B.T) + np.eye(len(B)) / c
        return np.linalg.slogdet(covariance)[1] + model.y @ np.linalg.solve(covariance, model.y)

    value, gradient = model.deviance(logs)
    slopes = [(dense(logs + step) - dense(logs - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    np.testing.assert_allclose([value, *gradient], [dense(logs), *slopes], rtol=1e-6)


def test_the_latent_fields_intervals_cover_it():
    assert 0.93 < run("latent_field.py")["covered"] < 0.97


def test_housing_keeps_to_the_budget_and_beats_nine_plans_in_ten():
    example = run("housing.py")
    problem, result = example["problem"], example["result"]
    assert problem.constraint.A @ result.x <= problem.constraint.ub
    assert problem.mean(result.x) < np.quantile([*map(problem.mean, result.design.points)], 0.1)
