"""Formulas against NumPy, and what they refuse."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmrf
from gmrf.formulas.formulas import Formulas
from gmrf.space.space import Space

SPACE = Space.from_bounds(
    {
        "a": (-2, 3),
        "b c": (0, 1, 0.1),
        "lab": gmrf.Choice(["own", "shared", None, 2]),
        "size": gmrf.Levels([1, 2, 8]),
        "rate": gmrf.Real(0.01, 100, log=True),
    }
)
POINTS = np.random.default_rng(0).integers(SPACE.shape, size=(12, 5))
A, BC, LAB, SIZE, RATE = SPACE.table(POINTS).T
MEANS = dict(zip(["yield", "µ"], np.random.default_rng(1).normal(size=(2, 12)), strict=True))
LEAVES = {"a": A, "`b c`": BC, "size": SIZE, "rate": RATE, "(lab == 'own')": LAB == "own", **MEANS}
UNARY = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "ceil": np.ceil}
UNARY |= {"floor": np.floor, "-": np.negative, "+": np.positive}
BINARY = {"({} + {})": np.add, "({}-{})": np.subtract, "({} * {})": np.multiply}
BINARY |= {"({} / {})": np.divide, "(({}) ** {})": np.power, "min({}, {})": np.minimum}
BINARY |= {"max({},\n{})": np.maximum, "({} < {})": np.less, "({}<={})": np.less_equal}
BINARY |= {"({} > {})": np.greater, "({} >= {})": np.greater_equal, "({} == {})": np.equal}
BINARY |= {"({} != {})": np.not_equal}


def value(text, **others):
    formula = Formulas([("f", text), *others.items()], SPACE)["f"]
    return formula(POINTS, [MEANS[term.output] for term in formula.inputs])


def applied(form, function, *parts):
    """Return a text, NumPy's values, and where every step of the way was finite."""
    with np.errstate(all="ignore"):
        values = function(*(part[1] for part in parts)).astype(float)
    finite = np.all([np.isfinite(values), *(part[2] for part in parts)], axis=0)
    return form.format(*(part[0] for part in parts)), values, finite


def grown(parts):
    one = st.builds(
        lambda f, x: applied(f + "({})", UNARY[f], x), st.sampled_from(list(UNARY)), parts
    )
    two = st.builds(
        lambda f, x, y: applied(f, BINARY[f], x, y), st.sampled_from(list(BINARY)), parts, parts
    )
    return one | two


ALWAYS = np.ones(12, dtype=bool)
NAMES = st.sampled_from([(name, v.astype(float), ALWAYS) for name, v in LEAVES.items()])
NUMBERS = st.floats(0, 1e3).map(lambda x: (repr(x), np.full(12, x), ALWAYS))


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.recursive(NAMES | NAMES | NUMBERS, grown, max_leaves=12))
def test_a_formula_gives_what_numpy_does(case):
    text, expected, finite = case
    try:
        found = value(text)
    except ValueError:
        assert not finite.any()  # a part with only numbers in it has no value
    else:
        np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-9)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*"()+-*/,<=.'`a2 \n\0é[:", "**", "min", "sd", "lab", "e5"])))
def test_any_text_is_read_or_refused_with_its_place(words):
    text = "".join(words)
    try:
        formula = Formulas([("f", text)], SPACE)["f"]
    except ValueError as error:
        assert "at character" in str(error)
    else:
        assert formula(POINTS, np.ones((len(formula.inputs), 12))).shape == (12,)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  -a ** 2 + 2 ** 3 ** 2 - 8 / 4 / 2 - 1_0 * .5e1", -(A**2) + 461),
        ("-1 < a <= 2 != size", (A > -1) & (A <= 2) & (SIZE != 2)),
        ("max(a, size, 1.5)", np.maximum(np.maximum(A, SIZE), 1.5)),
        ("(lab == None) + 2 * (2 == lab)", np.equal(LAB, None) + 2 * (LAB == 2)),
        ('"shared" != lab', LAB != "shared"),
        ("`b c` == 0.3", BC == 0.3),
        ("mean(a) + sd(a)", A),
        ("(" * 50 + "a" + ")" * 50, A),
        (" + ".join(["a"] * 1000), 1000 * A),
        ("min(1 / a, 5) > 0", np.where(A == 0, np.nan, A > 0)),
    ],
    ids=lambda case: case[:30] if isinstance(case, str) else "",
)
def test_precedence_labels_and_division_by_zero(text, expected):
    np.testing.assert_array_equal(value(text), expected.astype(float))


def test_formulas_that_double_each_other_stay_small():
    doubling = {f"g{k}": f"g{k + 1} + g{k + 1}" for k in range(200)}
    np.testing.assert_array_equal(value("g0", **doubling, g200="a"), 2.0**200 * A)


@pytest.mark.parametrize(
    ("text", "problem", "marked"),
    [
        ("__import__('os')", "no function", "__import__"),
        ("a.real", "not allowed", "."),
        ("a[0]", "not allowed", "["),
        ("lambda: 1", "not allowed", ":"),
        ("a ^ 2", r"power with \*\*", "^"),
        ("a // 2", "not allowed", "a // 2"),
        ("max(*a)", "two or more", "max(*a)"),
        ("max(a, **a)", "not allowed", "max(a, **a)"),
        ("abs(a)(a)", "not allowed", "abs(a)(a)"),
        ("1, 2", "a comma", ","),
        ("a if a else 2", "no if", "i"),
        ("2a", "sign", "a"),
        ("1 + 9**9**9", "too large", "9**9**9"),
        ("a + 1e999", "too large", "1e999"),
        ("a + 1 / 0", "no value", "1 / 0"),
        ("(" * 51 + "a" + ")" * 51, "50 levels", "("),
        ("-" * 51 + "a", "50 levels", "a"),
        ("-" * 9000 + "a", "levels of nesting", "-" * 70),
        ("a**" * 51 + "a", "50 levels", "a"),
        ("a" * 10_001, "10,000 characters", "a"),
        ("2 * f", "cycle, since f needs f", "f"),
        ("2 * g", "cycle, since [fg] needs [fg] needs", None),
        ("sd(y - mean(y))", "one replication", "y - mean(y)"),
        ("2 * lab", "not numbers", "lab"),
        ("'own'", "no number", "'own'"),
        ("lab == 'onw'", "did you mean 'own'", "'onw'"),
        ("lab < 'own'", "not numbers", "lab"),
        ("y == 'own'", "compared with a variable", "y == 'own'"),
    ],
    ids=lambda case: str(case)[:20],
)
def test_a_refusal_shows_the_place(text, problem, marked):
    with pytest.raises(ValueError, match=problem) as caught:
        Formulas([("f", text), ("g", "f + 1")], SPACE)
    _, line, marks = str(caught.value).splitlines()
    assert marked in (None, line[marks.index("^") : len(marks)])


@pytest.mark.parametrize(
    ("text", "linear"),
    [("a * y / size - mean(y > 1)", True), ("y * z", False), ("1 / y", False), ("sd(y)", False)],
)
def test_which_formulas_are_linear_in_the_means(text, linear):
    assert Formulas([("f", text)], SPACE)["f"].linear == linear
