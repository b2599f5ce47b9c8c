"""The arguments of --var and --constraint."""

import math

import pytest

from gmrf import Choice, Levels, Real
from gmrf.cli.constraints import parse_constraint
from gmrf.cli.variables import parse_variables


@pytest.mark.parametrize(
    ("argument", "bounds"),
    [
        ("s=1:100", {"s": (1, 100)}),
        (" s = -5 : +5 ", {"s": (-5, 5)}),
        ("rate=8:9.8:.1", {"rate": (8, 9.8, 0.1)}),
        ("s=5", {"s": Levels([5])}),
        ("s=1,2,4.5", {"s": Levels([1, 2, 4.5])}),
        ("mode=very low,a;b,8", {"mode": Levels(["very low", "a;b", "8"])}),
        ("opens=08:00,09:30", {"opens": Levels(["08:00", "09:30"])}),
        ("code=007,010", {"code": Levels(["007", "010"])}),
        ("rule=choice: fifo, edd", {"rule": Choice(["fifo", "edd"])}),
        ("site=Choice:3,1,2", {"site": Choice([3, 1, 2])}),
        ("rate=real:-1:2.5", {"rate": Real(-1, 2.5)}),
        ("rate=log:1e-4:1", {"rate": Real(1e-4, 1, log=True)}),
        ("mode=log:on,log:off", {"mode": Levels(["log:on", "log:off"])}),
        ("kind=real,fake", {"kind": Levels(["real", "fake"])}),
        ("kind=choice:a,choice:b", {"kind": Levels(["choice:a", "choice:b"])}),
        ("=1+1=1:3", {"=1+1": (1, 3)}),
        ("<b>=a=1,a=2", {"<b>": Levels(["a=1", "a=2"])}),
    ],
)
def test_forms(argument, bounds):
    assert parse_variables([argument]) == bounds


@pytest.mark.parametrize(
    "argument",
    [
        *("s", "1:100", "=1:3", "s=", "s=1-100", "s=1..100", "s=1:", "s=1:2:3:4", "s=1:inf"),
        *("s=1:1e999", "s=0,5:2,5", "s=(1,100)", "s=a,,b", "s=a,a", "s=1,1.0", "s\n=1:2"),
        *("s=choice:", "s=choice:a,a", "s=real:1", "s=real:0:1:2", "s=real:0,5:2", "s=log:0:1"),
        "s=1:" + "9" * 5000,
    ],
    ids=lambda argument: argument[:20],
)
def test_a_bad_variable_is_refused_by_name(argument):
    with pytest.raises(ValueError, match=r"^--var "):
        parse_variables([argument])


def test_a_name_given_twice():
    with pytest.raises(ValueError, match="twice"):
        parse_variables(["s=1:2", "s=3:4"])


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("2*a + ab <= 10", [(-math.inf, [2, 1, 0], 10)]),
        ("-a+2.5ab-1>=day shift*3", [(1, [-1, 2.5, -3], math.inf)]),
        ("a + a = 4", [(4, [2, 0, 0], 4)]),
        ("1 <= a <= ab", [(-math.inf, [-1, 0, 0], -1), (-math.inf, [1, -1, 0], 0)]),
    ],
)
def test_linear_constraints(text, rows):
    parsed = parse_constraint(text, ["a", "ab", "day shift"])
    assert [(c.lb[0], c.A[0].tolist(), c.ub[0]) for c in parsed] == rows


@pytest.mark.parametrize(
    "text", ["", "a", "a <=", "a < 3", "a*b <= 3", "c <= 3", "a b <= 3", "1 <= 2", "1e999a <= 2"]
)
def test_a_bad_constraint_is_refused_by_name(text):
    with pytest.raises(ValueError, match=r"^--constraint "):
        parse_constraint(text, ["a", "b"])
