"""A few kinds of block, set as text or HTML. All escaping of users' words happens here."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

TEXT_WIDTH = 88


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


def printable(text: str) -> str:
    """Without control characters, which could break a line or drive a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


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
