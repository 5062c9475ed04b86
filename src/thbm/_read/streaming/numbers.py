"""Numbers that need not be whole, such as ages and years."""

from __future__ import annotations

import re

from thbm._base.errors import shown
from thbm._base.names import folded
from thbm._read.streaming.sheet import Sheet
from thbm._read.streaming.values import BadValue, parse_count


def readings(text: str, sheet: Sheet, thousands: str | None = None) -> list[float]:
    """One number; or two for such as 1,250, with the mark read as decimal and then as thousands."""
    word = re.sub(r'^(?:\'|\+|=")|"$', "", folded(text)).replace("\N{MINUS SIGN}", "-")
    if match := re.fullmatch(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}", word):
        mark = match[1]
        decimal, grouped = float(word.replace(",", ".")), float(word.replace(mark, ""))
        if thousands is not None:
            return [grouped if mark == thousands else decimal]
        return [decimal] if mark == "." and sheet.in_memory else [decimal, grouped]
    if re.fullmatch(r"-?([0-9]{1,30}([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]{1,2})?", word):
        return [float(word.replace(",", "."))]
    try:
        return [float(parse_count(word, thousands)[0])]
    except BadValue:
        raise BadValue(f"{shown(text)} is not a number; correct it") from None


def usual_decimal_mark(sheet: Sheet) -> str:
    """Semicolons separate the columns where commas are needed for decimals."""
    return "," if sheet.delimiter == ";" else "."
