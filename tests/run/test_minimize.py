import pickle

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import gmrf
from gmrf.study.inputs.options import SearchOptions
from tests.searching import BOX, RULES, assert_same_history, bowl, bowl_mean, bowls


def run(simulate=bowls, search=gmrf.minimize, **options):
    return search(simulate, BOX, **{"vectorized": True, "rng": 7, **options})


def test_the_result_accounts_for_every_call():
    calls = []

    def simulate(x, n, rng):
        calls.append((x.tolist(), bowls(x, n, rng)))
        return calls[-1][1]

    result = run(simulate, method="sgmia", delta=0.02)
    history = result.history
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.method) == (True, 0, "sgmia")
    assert result.gap <= 0.02 < np.nanmin(history["gap"])
    assert history["x"].tolist() == [x for x, _ in calls]
    assert history["replications"].tolist() == [len(outputs) for _, outputs in calls]
    np.testing.assert_allclose(history["mean"], [outputs.mean() for _, outputs in calls])
    assert history["iteration"].tolist() == [0] * 20 + sorted([*range(1, result.nit + 1)] * 2)
    np.testing.assert_array_equal(history["best"][20::2], history["x"][20::2])
    np.testing.assert_array_equal(history["fun"][:20], np.minimum.accumulate(history["mean"][:20]))
    outputs = np.concatenate([outputs for x, outputs in calls if x == result.x.tolist()])
    assert result.fun == pytest.approx(outputs.mean())
    assert result.stderr == pytest.approx(outputs.std(ddof=1) / len(outputs) ** 0.5)
    assert result.nfev == history["replications"].sum()
    assert result.timings.keys() == {"simulate", "fit", "inference"}
    assert min(result.timings.values()) > 0
    assert len(repr(result).splitlines()) < 12
    assert_same_history(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize("budget", [1, 7, 55, 213])
@pytest.mark.parametrize("simulate", [bowl, bowls])
def test_a_budget_is_spent_and_gives_an_answer(method, budget, simulate):
    result = run(simulate, vectorized=simulate is bowls, method=method, max_replications=budget)
    assert (result.success, result.status) == (True, 1)
    assert budget - (10 if simulate is bowls else 1) < result.nfev <= budget
    assert result.history["iteration"][-1] == result.nit
    assert result.x.tolist() in result.history["x"].tolist()
    assert np.isfinite(result.fun)


def test_a_budget_that_ends_before_delta_is_no_success():
    result = run(delta=1e-9, max_iterations=3)
    assert (result.success, result.status, result.nit) == (False, 2, 3)
    assert "delta was not reached" in result.message


def test_a_stop_at_once_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="stopped early") as caught:
        result = run(method="gmia", delta=100)
    assert result.success
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("method", RULES)
def test_maximising_is_minimising_the_negative(method):
    low = run(method=method, max_replications=450)
    high = run(lambda *a: -bowls(*a), gmrf.maximize, method=method, max_replications=450)
    assert (high.fun, high.stderr) == (-low.fun, low.stderr)
    assert high.prior == (low.prior and low.prior.negated())
    high.history["mean"] *= -1
    high.history["fun"] *= -1
    assert_same_history(high, low)


def test_a_prior_and_cheap_models_are_in_the_users_sign():
    options = {"method": "gmia", "max_iterations": 20}
    prior = gmrf.Prior(5.0, 0.1, (0.2, 0.2))
    for mine, negated in [
        ({"prior": prior}, {"prior": prior.negated()}),
        ({"low_fidelity": [bowl_mean]}, {"low_fidelity": [lambda x: -bowl_mean(x)]}),
    ]:
        high = run(lambda *a: -bowls(*a), gmrf.maximize, **options, **negated)
        assert high.history["x"].tolist() == run(**options, **mine).history["x"].tolist()


def test_the_three_kinds_of_rng_agree_and_seeds_differ():
    results = [
        run(max_iterations=3, rng=rng)
        for rng in (1, np.random.SeedSequence(1), np.random.default_rng(1), 2, None, None)
    ]
    assert len({result.fun for result in results[:3]}) == 1
    assert len({result.fun for result in results[2:]}) == 4


def test_a_batch_has_the_stream_of_its_first_replication():
    options = {"max_iterations": 0, "initial_points": [[2, 2], [3, 3]], "replications": (3, 1)}
    singly = run(lambda x, rng: rng.random(), vectorized=False, **options).design.outputs
    batched = run(lambda x, n, rng: rng.random(n), **options).design.outputs
    assert [outputs[0] for outputs in singly] == [outputs[0] for outputs in batched]
    assert len(np.unique(singly)) == 6


def test_the_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nit == 4:
            raise StopIteration

    result = run(method="gmia", delta=1e-6, callback=callback)
    assert [each.nit for each in seen] == [1, 2, 3, 4]
    assert (result.nit, result.status, result.success) == (4, 5, False)
    for field in ("x", "fun", "stderr", "gap", "nfev"):
        assert seen[-1][field] == pytest.approx(result[field])


def test_an_error_in_the_callback_keeps_its_type_and_carries_the_run():
    with pytest.raises(ZeroDivisionError) as caught:
        run(max_iterations=5, callback=lambda result: 1 / 0)
    assert caught.value.result.nit == 1


def test_the_progress_bar_is_on_standard_error_and_changes_nothing(capsys):
    assert_same_history(run(max_replications=300, progress=True), run(max_replications=300))
    out, err = capsys.readouterr()
    assert not out
    assert "/300 reps" in err
    assert "gap" in err
    run(method="gmia", delta=0.05, progress=True)
    assert capsys.readouterr().err.split("\r")[-1].startswith("100%|")


@pytest.mark.parametrize(
    "options",
    [
        *[{"delta": bad} for bad in (None, 0, -1, np.nan, np.inf, "0.1", True)],
        *[{"max_replications": bad} for bad in (0, 2.5, np.inf, "9")],
        *[{"replications": bad} for bad in ((0, 2), (10,), (1, 2, 3), (2, None), "10")],
        *[{"initial_points": bad} for bad in (-1, 0, [], 2.5, [[0, 1]], [[1, 1, 1]], "a.json")],
        *[{"period": bad} for bad in (0, "often", 1.5)],
        *[{"rng": bad} for bad in (-1, 0.5, "seed")],
        *[{"method": bad} for bad in ("best", None)],
        *[{"prior": bad} for bad in ("flat", 3, gmrf.Prior(0, 1, [0.1]))],
        *[{name: 0} for name in ("q", "workers", "threads", "timeout", "max_seconds")],
        *[{name: 3} for name in ("callback", "executor", "checkpoint", "progress", "low_fidelity")],
        *[{name: "yes"} for name in ("on_error", "estimator", "vectorized", "maximize", "seed")],
        *[{"groups": bad} for bad in (2, [0, 1], [[0], [2]], [[0], [0, 1]], [[]], [["s"]])],
        {"max_iterations": -1},
        {"search_set_size": 1},
        {"screening_size": 2, "q": 3},
        {"period": 5, "method": "gmia"},
        {"callback": lambda: None},
        {"vectorized": True},
    ],
    ids=lambda options: "-".join(map(str, next(iter(options.items()))))[:24],
)
def test_a_bad_option_is_named_before_any_simulation(options):
    name = next(iter(options)).replace("_", ".")
    with pytest.raises((ValueError, TypeError), match=name):
        gmrf.minimize(lambda x, rng: pytest.fail("simulated"), BOX, **{"delta": 0.1, **options})


def test_minimize_takes_the_optimisers_options():
    defaults = dict.fromkeys(SearchOptions.__optional_keys__ - {"method", "max_replications"})
    assert gmrf.minimize(bowl, BOX, max_replications=20, **defaults).nfev == 20
    assert gmrf.Optimizer(BOX, max_replications=20, **defaults).ask()
    assert gmrf.minimize(bowl, BOX, max_replications=2e1).nfev == 20
