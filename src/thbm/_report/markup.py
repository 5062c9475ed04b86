"""The page's frame, and the elements that blocks do not cover."""

from __future__ import annotations

import base64
import html
from collections.abc import Callable, Iterable

from thbm._base.blocks import printable
from thbm._report.images import image

# Narrow enough that a plot's text can still be read when a phone shrinks it.
INCHES_WIDE = 6.5
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 52rem;
  margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: anywhere; }
h1 { font-size: 1.8rem; line-height: 1.2; }
h2 { font-size: 1.25rem; border-bottom: 1px solid #ccc; margin-top: 2.2rem; }
h3 { font-size: 1rem; margin-bottom: .5rem; }
h2, h3, h3 + p { break-after: avoid; }
ul { padding-left: 1.2rem; }
.thbm { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .88rem;
  margin: .9rem 0; }
th, td { padding: .15rem .55rem; border-bottom: 1px solid #e4e4e4; vertical-align: top;
  overflow-wrap: break-word; }
th { border-color: #888; vertical-align: bottom; }
thead + tbody td { white-space: nowrap; }
thead + tbody td:first-child { white-space: normal; }
tr, li { break-inside: avoid; }
.finding { background: #f3f7fa; border-left: 4px solid #0072b2; padding: .1rem 1.1rem; }
.finding p:first-child { font-size: 1.15rem; }
.summed tbody tr:last-child { font-weight: 600; }
figure { margin: 1rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption, .footnote, table + p { color: #555; font-size: .9rem; }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap; }
@media screen and (max-width: 36rem) {
  body { padding: 0 .7rem; margin-top: 1rem; }
  h1 { font-size: 1.45rem; }
  .finding { padding: .1rem .7rem; }
  /* A shadow shows that a table scrolls, and its cover hides that at the table's end. */
  table:has(thead) { display: block; overflow-x: auto;
    background: linear-gradient(to left, #fff 50%, #fff0) right / 2rem 100% no-repeat local,
      linear-gradient(to left, #0004, #0000) right / .7rem 100% no-repeat; }
}
@page { margin: 18mm; }
@media print {
  html { font-size: 13px; }
  body { font-size: 1rem; max-width: none; margin: 0; padding: 0; }
  .thbm { overflow: visible; }
  table { break-inside: avoid; }
  table:has(tr:nth-child(20)) { break-inside: auto; }
  thead + tbody td { white-space: normal; }
}
"""
# Even markup that slipped through could then neither run nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, parts: Iterable[str]) -> str:
    body = "\n".join([element("h1", title), *parts])
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{element('title', title)}\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )


def element(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(printable(text))}</{tag}>"


def division(style: str, *markup: str) -> str:
    return f'<div class="{style}">{"".join(markup)}</div>'


def figure(draw: Callable[..., object], inches: tuple[float, float], caption: str) -> str:
    data = base64.b64encode(image(draw, "svg", inches)).decode()
    picture = f'<img alt="{html.escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{picture}{element('figcaption', caption)}</figure>"
