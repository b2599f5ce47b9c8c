"""From a formula's text to its operations in postfix order. Nothing is run as code.

Python's parser sees only the signs and brackets, with underscores in place of every name, number
and label. So any word can be a name, and a place in its tree is a place in the text.
"""

import ast
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

LONGEST, DEEPEST = 10_000, 50
# The number of arguments of each function. None is two or more.
FUNCTIONS = dict.fromkeys(["mean", "sd", "abs", "sqrt", "exp", "log", "ceil", "floor"], 1) | {
    "min": None,
    "max": None,
}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_CONSTANTS = {"True": True, "False": False, "None": None}
_TOKEN = re.compile(
    r"""(?P<number>([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w* | `[^`]+`)
    | (?P<label>'[^']*' | "[^"]*")
    | (?P<sign>[<>=!]= | [-+*/(),<>])
    | (?P<space>\s+)
    | (?P<other>.)""",
    re.VERBOSE,
)
_ALLOWED = f"a formula has numbers, names, + - * / **, comparisons and {', '.join(FUNCTIONS)}"
_HINTS = {
    "^": "write a power with **",
    "=": "compare with ==",
    "`": "a name in backticks needs one at each end",
    **dict.fromkeys("'\"", "a label needs a quote at each end"),
}
_LOGIC = ("if", "and", "or")
_AROUND = 35  # characters that a refusal shows on either side of the place


class Operation(NamedTuple):
    """A number, name or label; or what to do with the last `arity` values."""

    kind: str  # "number", "name", "label", "compare", "negate", a sign or a function
    value: Any  # of a number, name or label, or the relations of a chain of comparisons
    arity: int
    start: int
    end: int


class Source(NamedTuple):
    """A formula as it was given."""

    name: str
    text: str

    def refusal(self, problem: str, start: int, end: int) -> ValueError:
        """Return an error that shows a place in the text."""
        first, end = max(start - _AROUND, 0), min(max(end, start + 1), start + 2 * _AROUND)
        before, after = "..." * (first > 0), "..." * (end + _AROUND < len(self.text))
        line = "".join(c if c.isprintable() else " " for c in self.text[first : end + _AROUND])
        marks = " " * (len(before) + start - first) + "^" * (end - start)
        return ValueError(
            f"in the formula {self.name!r}, at character {start + 1}: {problem}\n"
            f"    {before}{line}{after}\n    {marks}"
        )


def parse(source: Source) -> list[Operation]:
    """Return the operations, or raise ValueError."""
    if len(source.text) > LONGEST:
        problem = f"it has over {LONGEST:,} characters: split it into several formulas"
        raise source.refusal(problem, LONGEST, LONGEST)
    return list(_Parser(source).operations())


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._words: dict[int, Operation] = {}  # by their starts
        self._indent = len(source.text) - len(source.text.lstrip())

    def operations(self) -> Iterator[Operation]:
        outline, size = "".join(self._outline())[self._indent :], len(self._source.text)
        try:
            tree = ast.parse(outline, mode="eval")
        except SyntaxError as error:
            at = min(self._indent + error.offset - 1, size) if error.offset else size
            problem = "a value, a sign or a bracket is missing, or out of place"
            if any(word.value in _LOGIC for word in self._words.values() if word.kind == "name"):
                problem = "there is no if, and or or: multiply by a comparison, as in 90 * (a > 2)"
            elif at in self._words:
                problem += "; a name with spaces goes in backticks"
            raise self._source.refusal(problem, at, at) from None
        except (RecursionError, MemoryError):
            problem = "it has too many levels of nesting: split it into several formulas"
            raise self._source.refusal(problem, 0, size) from None
        return self._visit(tree.body, 0)

    def _outline(self) -> Iterator[str]:
        """Yield the text with its words blanked out, and take note of those."""
        depth, word_end = 0, -1
        for match in _TOKEN.finditer(self._source.text):
            kind, text, (start, end) = match.lastgroup, match.group(), match.span()
            depth += (text == "(") - (text == ")")
            if depth > DEEPEST:
                raise self._too_deep(start, end)
            if kind == "other":
                hint = _HINTS.get(text, f"{_ALLOWED}; a name with other signs goes in backticks")
                raise self._source.refusal(f"{text!r} is not allowed: {hint}", start, end)
            if kind in ("sign", "space"):
                yield text if kind == "sign" else " " * len(text)
                continue
            if start == word_end:
                raise self._source.refusal("a sign such as * is missing", start, end)
            value: Any = text[1:-1] if text[0] in "`'\"" else text
            if text in _CONSTANTS:
                kind, value = "label", _CONSTANTS[text]
            value = float(text) if kind == "number" else value
            self._words[start], word_end = Operation(str(kind), value, 0, start, end), end
            yield "_" * len(text)

    def _visit(self, node: ast.expr, depth: int) -> Iterator[Operation]:
        if depth > DEEPEST:
            raise self._too_deep(*self._span(node))
        chain = []  # a + b + c is one level, however long
        while isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
            chain.append(node)
            node = node.left
        if chain:
            yield from self._visit(node, depth)
        else:
            operands, kind, value = self._read(node)
            for operand in operands:
                yield from self._visit(operand, depth + 1)
            if kind:
                yield Operation(kind, value, len(operands), *self._span(node))
        for link in reversed(chain):
            yield from self._visit(link.right, depth + isinstance(link.op, ast.Pow))
            yield Operation(_SIGNS[type(link.op)], None, 2, *self._span(link))

    def _read(self, node: ast.expr) -> tuple[list[ast.expr], str, Any]:
        """Return the operands of a node that is allowed, and what it does with them."""
        match node:
            case ast.Name():
                return [], *self._words[self._span(node)[0]][:2]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return [node.operand], "negate" if isinstance(node.op, ast.USub) else "", None
            case ast.Compare():
                relations = tuple(_RELATIONS[type(each)] for each in node.ops)
                return [node.left, *node.comparators], "compare", relations
            case ast.Call(func=ast.Name(), keywords=[]):
                return node.args, self._function(node), None
            case ast.Tuple(elts=[first, *_]):
                problem = "a comma only parts a function's arguments: write 1200 or 1.5"
                raise self._source.refusal(problem, *[self._span(first)[1]] * 2)
        raise self._source.refusal(f"this is not allowed: {_ALLOWED}", *self._span(node))

    def _function(self, call: ast.Call) -> str:
        start, end = self._span(call.func)
        name = self._source.text[start:end]
        if name not in FUNCTIONS:
            problem = f"there is no function {name!r}, only {', '.join(FUNCTIONS)}"
            raise self._source.refusal(problem, start, end)
        if len(call.args) != (FUNCTIONS[name] or max(len(call.args), 2)):
            wanted = "one argument" if FUNCTIONS[name] else "two or more arguments"
            raise self._source.refusal(f"{name} takes {wanted}", *self._span(call))
        return name

    def _span(self, node: ast.expr) -> tuple[int, int]:
        return self._indent + node.col_offset, self._indent + (node.end_col_offset or 0)

    def _too_deep(self, start: int, end: int) -> ValueError:
        problem = f"it has over {DEEPEST} levels of nesting: split it into several formulas"
        return self._source.refusal(problem, start, end)
