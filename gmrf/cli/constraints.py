"""The argument of --constraint: a linear inequality in the names of the variables."""

import math
import re
from collections.abc import Sequence

from scipy.optimize import LinearConstraint

_EXAMPLE = "write a linear one, such as '2*a + b <= 10' or 'a + b == 5'"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def parse_constraint(text: str, names: Sequence[str]) -> list[LinearConstraint]:
    """Return a constraint for each comparison in the text, which may chain them: 1 <= a <= b."""
    name = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    term = re.compile(
        rf"\s*(?P<sign>[+-]?)\s*(?:"
        rf"(?:(?P<before>{_NUMBER})\s*\*?\s*)?(?P<name>{name})(?!\w)"
        rf"(?:\s*\*\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*"
    )
    comparison = re.compile(r"<=|>=|==?|≤|≥")
    sides = [[0.0] * (len(names) + 1)]  # each side's coefficients, then its constant
    signs: list[str] = []
    at, first = 0, True
    while first or at < len(text):
        if (found := term.match(text, at)) and (first or found["sign"]):
            factors = [float(found[part] or 1) for part in ("before", "after", "constant")]
            column = names.index(found["name"]) if found["name"] else -1
            sides[-1][column] += math.prod(factors) * (-1 if found["sign"] == "-" else 1)
            first = False
        elif not first and (found := comparison.match(text, at)):
            signs.append(found[0])
            sides.append([0.0] * (len(names) + 1))
            first = True
        elif text[at : at + 1] in ("<", ">"):
            raise ValueError(f"--constraint {text!r}: use <= or >=, which include the limit")
        else:
            raise ValueError(
                f"--constraint {text!r}: cannot read {text[at:].strip() or 'its end'!r}; "
                f"{_EXAMPLE}, in the variables {', '.join(names)}"
            )
        at = found.end()
    if not signs:
        raise ValueError(f"--constraint {text!r} compares nothing; {_EXAMPLE}")

    constraints = []
    for left, sign, right in zip(sides, signs, sides[1:], strict=False):
        *row, constant = (a - b for a, b in zip(left, right, strict=True))
        if not any(row) or not all(map(math.isfinite, [*row, constant])):
            raise ValueError(f"--constraint {text!r} limits no variable; {_EXAMPLE}")
        low = -math.inf if sign in ("<=", "≤") else -constant
        high = math.inf if sign in (">=", "≥") else -constant
        constraints.append(LinearConstraint([row], low, high))
    return constraints
