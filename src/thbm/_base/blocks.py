"""Blocks set as text, Markdown or HTML, and rows as CSV. All escaping of users' words is here."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

TEXT_WIDTH = 88
# Controls, line breaks, the two marks that reverse text, and what UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202d\u202e\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Sequence[str]]
    align: str  # "<" or ">" for each column
    header: Sequence[str] | None = None


Block = Heading | Paragraph | Bullets | Grid


def headed_bullets(heading: str, items: Sequence[str]) -> list[Block]:
    """Returns nothing, not even the heading, if there are no items."""
    return [Heading(heading), Bullets(items)] if items else []


def printable(text: str) -> str:
    """Blanks what could break a line or drive a terminal. Spaces and joiners stay as they are."""
    return _UNPRINTABLE.sub(" ", text)


def to_text(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(printable(text) + "\n")
            case Paragraph(text):
                parts.append(_wrapped(text) + "\n\n")
            case Bullets(items) if items:
                parts.append("\n".join(_wrapped(item, "- ") for item in items) + "\n\n")
            case Grid():
                parts.append(_text_grid(block) + "\n\n")
    return "".join(parts).rstrip()


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        TEXT_WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _text_grid(grid: Grid) -> str:
    rows = [[printable(cell) for cell in row] for row in [grid.header, *grid.rows] if row]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, grid.align, widths, strict=True)
        )
        for row in rows
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def to_markdown(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"### {_markdown(text)}")
            case Paragraph(text):
                parts.append(_markdown(text))
            case Bullets(items) if items:
                parts.append("\n".join(f"- {_markdown(item)}" for item in items))
            case Grid(rows, align, header):
                lines = [
                    [_markdown(cell) for cell in row]
                    for row in [header or [""] * len(align), *rows]
                ]
                lines.insert(1, [":--" if side == "<" else "--:" for side in align])
                parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join(parts) + "\n"


def _markdown(text: str) -> str:
    """Escapes inline markup, and whatever would make a web or mail address into a link."""
    escaped = re.sub(r"[\\`*_\[\]|$~#!@]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text))
    return html.escape(escaped, quote=False)


def to_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """One line per row, under the keys of the first. Missing values are left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_csv_cell, keys) for keys in rows[:1])
    writer.writerows([_csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula, also after splitting on semicolons.
        return re.sub(r"(^|;)(?=\s*[=+\-@])", r"\1'", printable(value))
    return "" if value != value else value


def to_html(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(_element("h3", text))
            case Paragraph(text):
                parts.append(_element("p", text))
            case Bullets(items) if items:
                parts.append(f"<ul>{''.join(_element('li', item) for item in items)}</ul>")
            case Grid(rows, align, header):
                head = f"<thead>{_html_row('th', header, align)}</thead>" if header else ""
                body = "".join(_html_row("td", row, align) for row in rows)
                parts.append(f"<table>{head}<tbody>{body}</tbody></table>")
    # The class keeps a notebook's MathJax from reading dollar signs in a list's name.
    return '<div class="thbm tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"


def _html_row(tag: str, row: Sequence[str], align: str) -> str:
    styles = [f' style="text-align:{"left" if side == "<" else "right"}"' for side in align]
    cells = (_element(tag, cell, style) for cell, style in zip(row, styles, strict=True))
    return f"<tr>{''.join(cells)}</tr>"
