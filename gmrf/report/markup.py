"""The pieces of a page. Each takes plain text, and escapes it."""

from collections.abc import Iterable, Sequence
from html import escape


def heading(text: str) -> str:
    """Return the heading of a section."""
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "") -> str:
    """Return a paragraph, perhaps of a class in the style sheet."""
    text = escape(text).replace(" ± ", "&nbsp;±&nbsp;")
    return f'<p class="{kind}">{text}</p>' if kind else f"<p>{text}</p>"


def facts(pairs: Iterable[tuple[str, object]], kind: str = "facts") -> str:
    """Return values, each under its name."""
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(str(v))}</dd></div>" for k, v in pairs)
    return f'<dl class="{kind}">{"".join(items)}</dl>'


def table(rows: Sequence[Sequence[str]], kinds: Sequence[str] = ()) -> str:
    """Return a header and rows, perhaps with a class for each row.

    Each cell carries its column's name, so that on a narrow screen a row can stand as a card.
    """
    header = [escape(cell) for cell in rows[0]]
    lines = ['<div class="scroll"><table>\n<thead><tr>', *(f"<th>{name}</th>" for name in header)]
    lines.append("</tr></thead>\n<tbody>\n")
    for at, row in enumerate(rows[1:]):
        lines.append(f'<tr class="{kinds[at]}">' if kinds and kinds[at] else "<tr>")
        cells = zip(header, map(escape, row), strict=True)
        lines += [*(f'<td data-name="{name}">{cell}</td>' for name, cell in cells), "</tr>\n"]
    return "".join([*lines, "</tbody></table></div>"])
