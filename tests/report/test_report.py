"""What the report says, of data whose truth is known."""

import html
import pickle
import re

import numpy as np
import pytest

import gmrf
from gmrf.report.figures import estimate


def desk(guess, limit=4.5, **options):
    """Return the result on staff that cost 1,000 each, with a mean wait of 10 less their number."""
    optimizer = gmrf.Optimizer(
        {"staff": (1, 9)},
        **{"objective": "cost", "limits": {"wait": (None, limit)}, "guess": [[guess]]},
        **{"initial_points": 0, "max_replications": 36, "rng": 1, **options},
    )
    for staff in range(1, 10):
        for noise in (-0.1, -0.05, 0.05, 0.1):
            optimizer.tell([staff], {"cost": 1000 * staff, "wait": 10 - staff + noise})
    return optimizer.result()


@pytest.fixture
def said(monkeypatch):
    """Return a page's text. Its pictures, which take the time, are their titles."""
    titles = lambda panels, size="": " ".join(f"[{panel.title}]" for panel in panels)  # noqa: E731
    monkeypatch.setattr("gmrf.report.pictures._gallery", titles)

    def text(result):
        body = result.report().partition("</style>")[2]
        return " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())

    return text


def test_the_page_opens_with_the_answers_to_a_managers_questions(said):
    text = said(desk(guess=8))
    sentences = [
        r"Use this setting staff 6",
        r"The cost is 6,000 \(lower is better\)",
        r"On average wait is [34]\.\d+ ± 0\.\d+, which meets its limit of at most 4\.5",
        r"Against your guess \(staff=8\), the answer's cost is lower by 2,000, or 25%\.",
        r"The answer had 4 replications\. The figures rest on a model",
        r"the next best that is sure to meet the limits \(staff=7\) is worse by 1,000\.",
        r"The limit on wait keeps out a better setting: at staff=5, cost is better by 1,000",
        r"The effect on wait \[staff\]",
        r"For the analyst",
    ]
    assert re.search(".*".join(sentences), text)
    assert "effect on cost" not in text and not re.search(r"± 0\b(?!\.)", text)


def test_the_answer_is_not_called_worse_than_a_guess_that_breaks_the_limit(said):
    text = said(desk(guess=3)).partition("What else")[0]
    assert re.search(r"Your guess \(staff=3\) breaks the limit on wait: its wait is [67]\.", text)
    assert "The answer meets the limits, and its cost is higher by 3,000" in text
    assert "worse" not in text


def test_the_trade_off_is_drawn_and_listed(said):
    text = said(desk(guess=8, tradeoff={"wait": (2.5, 6.5)}))
    curve = text.partition("The trade-off")[2].partition("its rivals")[0]
    rows = re.findall(r"staff=(\d) \d,000 (?:[-+]\S+ )?(\S+) ± \S+ 4 (\S+)", curve)
    assert "[cost against wait]" in curve and [int(row[0]) for row in rows] == [8, 7, 6, 5, 4]
    for staff, wait, limit in np.array(rows, dtype=float):
        assert wait == pytest.approx(10 - staff, abs=0.1) and wait < limit < wait + 0.2


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({}, "The figures rest on a model"),
        ({"confirm": 40}, "fresh replications. They and the comparisons need no model"),
        ({"method": "select"}, "No figure here needs a model"),
    ],
)
def test_the_page_says_which_figures_need_no_model(said, options, sentence):
    options |= {"max_replications": 80, "rng": 1}
    result = gmrf.maximize(lambda x, rng: x[0] + rng.normal(), [(1, 3)], **options)
    text = said(result)
    assert sentence in text and f" {result.rivals['replications'][0]} " in text
    assert "With 90% confidence, no other" in text


def test_limits_that_no_setting_meets_lead_the_page(said):
    text = said(desk(guess=3, limit=0.5))
    assert text.startswith("No setting is known to meet the limits")
    assert "which breaks its limit of at most 0.5" in text and "meets the limits, and" not in text


@pytest.mark.parametrize(
    ("method", "sentence"),
    [("pgmia", "pgmia does not say how much better"), ("gmia", "better by at least")],
)
def test_a_method_is_said_to_have_no_gap_only_if_it_has_none(said, method, sentence):
    options = {"method": method, "max_replications": 60, "replications": 2, "rng": 1}
    result = gmrf.maximize(lambda x, rng: x[0] + rng.normal(), [(1, 20)], **options)
    assert sentence in said(result) and "may look better than it is" in said(result)


def test_a_search_that_fails_at_once_has_a_page(said):
    def fragile(x, rng):
        return x[0] + rng.normal() if x[0] < 5 else None

    for points, sentence in ([[5]], "no answer yet"), ([[1], [5]], "It cannot yet be said"):
        with pytest.raises(gmrf.SimulationError) as raised:
            gmrf.minimize(fragile, [(1, 9)], initial_points=points, delta=1, rng=1)
        text = said(raised.value.result)
        assert sentence in text and "An error stopped the search" in text


def test_failures_at_the_answer_are_on_the_first_screen(said):
    optimizer = gmrf.Optimizer([(1, 3)], initial_points=0, max_replications=14, rng=1)
    for x in (1, 2, 3):
        optimizer.tell([x], 10 * x + np.array([-1, 0, 0.5, 1]))
    optimizer.tell_failure([1], 2)
    assert re.search("2 of 6 replications failed.*What it gives", said(optimizer.result()))


@pytest.mark.parametrize("spike", [0, 30])
def test_a_model_that_fits_badly_gets_a_warning_on_the_first_screen(said, spike):
    optimizer, rng = gmrf.Optimizer([(0, 79)], initial_points=0, delta=1), np.random.default_rng(0)
    for x in range(80):
        optimizer.tell([x], (x - 30) ** 2 / 100 - 5 + spike * (x == 60) + rng.normal(0, 0.3, 2))
    first, _, rest = said(optimizer.result()).partition("What it gives")
    assert ("The model fits output badly" in first) == ("Not well" in rest) == bool(spike)


def test_a_model_of_a_few_replications_is_not_to_be_trusted(said):
    optimizer = gmrf.Optimizer([(1, 9)], delta=1)
    optimizer.tell([2], [3.0, 4.5])
    assert "too few replications" in said(optimizer.result())


def test_without_a_model_two_lucky_outputs_do_not_make_the_first_rival():
    optimizer = gmrf.Optimizer([(1, 9)], method="pgmia", max_iterations=9, rng=1, initial_points=0)
    for x, outputs in enumerate([[-1, 1] * 50, [-0.8, 1.2] * 50, [0.1, 0.1], [4, 6], [8, 9]], 1):
        optimizer.tell([x], outputs)
    assert optimizer.result().rivals["x0"][:3].tolist() == [1, 2, 3]


def test_a_file_a_pickle_and_a_notebook_have_one_report(tmp_path):
    result = desk(guess=8)
    assert result.report(tmp_path / "r.html") is None and "cost=6000, " in repr(result)
    with pytest.raises(ValueError, match="print it"):
        result.report(tmp_path / "r.pdf")
    shown = pickle.loads(pickle.dumps(result))._repr_html_()
    assert shown in (tmp_path / "r.html").read_text("utf-8") and shown.count("<img") >= 3
    rules = re.findall(r"([^{}]+)\{[^{}]*\}", re.sub(r"/\*.*\*/", "", shown.split("style>")[1]))
    assert all(each.split()[0] == ".gmrf" for rule in rules for each in rule.split(","))


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (106.16789, 0.0543, "106.168 ± 0.054"),
        (1e9 + 0.5, 0.25, "1,000,000,000.50 ± 0.25"),
        (1.23456e-9, 2e-12, "1.2346e-09 ± 2.0e-12"),
        (-0.001, 2, "0.0 ± 2.0"),
        (10_000_005, 0, "10,000,005"),
        (3, float("nan"), "3"),
    ],
)
def test_digits_follow_the_standard_error(value, stderr, text):
    assert estimate(value, stderr) == text
