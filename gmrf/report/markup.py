"""The pieces of a page. Each takes plain text, and escapes it."""

import html
from collections.abc import Iterable, Sequence

# In ems of a table: a character, the padding of a cell, and the room beside the first column at
# the least width at which page.css draws columns.
_CHARACTER, _PADDING, _ROOM = 0.65, 1.1, 43


def escape(text: str) -> str:
    """Return text that a browser shows as it is, and a notebook does not take for mathematics."""
    return html.escape(text).replace("$", "<span>$</span>").replace(" ± ", "&nbsp;±&nbsp;")


def element(tag: str, text: str, kind: str = "") -> str:
    """Return a heading or a paragraph, perhaps of a class in the style sheet."""
    return f'<{tag} class="{kind}">{escape(text)}</{tag}>'.replace(' class=""', "", 1)


def facts(pairs: Iterable[tuple[str, str]], kind: str) -> str:
    """Return some text under each of some names."""
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>\n" for k, v in pairs if v)
    return f'<dl class="{kind}">{"".join(items)}</dl>'


def table(rows: Sequence[Sequence[str]], kinds: Sequence[str] = ()) -> str:
    """Return a header and rows, perhaps with a class for each row.

    Each cell carries its column's name, so that a row can stand as a card where columns don't fit.
    """
    words = [" ".join(column).replace("± ", "±_").split() for column in zip(*rows, strict=True)]
    width = sum(_PADDING + _CHARACTER * max(map(len, each)) for each in words[1:])
    lines = [f'<table class="{"few" * (width < _ROOM)}">\n<thead><tr>']
    lines += [*(element("th", name) for name in rows[0]), "</tr></thead>\n<tbody>\n"]
    for row, kind in zip(rows[1:], kinds or [""] * len(rows[1:]), strict=True):
        cells = zip(map(html.escape, rows[0]), map(escape, row), strict=True)
        lines += [f'<tr class="{kind}">', *(f'<td data-name="{n}">{c}</td>' for n, c in cells)]
        lines.append("</tr>\n")
    return "".join([*lines, "</tbody></table>"]).replace("&nbsp;±", " ±")
