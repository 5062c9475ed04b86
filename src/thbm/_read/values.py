"""Typed values as text; and patterns, counts and decimals as people write them."""

from __future__ import annotations

import functools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from thbm._base.cells import MOST_LISTS
from thbm._base.errors import InputError, shown
from thbm._base.names import folded
from thbm._base.ranges import Count, limits_of
from thbm._base.suppression import IF_SUPPRESSED, read_hidden
from thbm._read.columns import BadValue
from thbm._read.sheet import Row, Sheet

# From these on, a type no longer holds every whole number, so that neighbours are rounded together.
DOUBLE_LIMIT = 2.0**53
SINGLE_LIMIT = 2.0**24
_IN_NO_PATTERN = re.compile("[2-9a-wyzA-WYZ]")
# What keeps a spreadsheet from changing a cell: '001, or ="001".
_WRAPPING = re.compile(r'^(?:\'|\+|=")|"$')
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<by>[ ,.'\u2019_])(?:[0-9]{2,3}(?P=by))*[0-9]{3})"
    r"(?P<decimals>(?!(?P=by))[.,]0+)?"
)
_MOST_DIGITS = 40
# What stands before a pattern, the pattern, and what stands after: n_1_0_1, or visit1_101.
_PATTERN_HEADINGS = [
    re.compile(r"(\D*)(\d(?:[ ,.\-_/|]?\d)*)(\D*)"),
    re.compile(r"(.*\d\D+)([01]{2,})(\D*)"),
]
# Few enough for a sparse table of many lists, and too many to be numbers with no other digits.
_ENOUGH_HEADINGS = 4


def as_text(value: object, limit: float = DOUBLE_LIMIT) -> str:
    """A float from `limit` on gets an exponent, with which it identifies nobody."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        limit = SINGLE_LIMIT if isinstance(value, np.float32) else limit
        if limit <= math.fabs(value) < math.inf:
            return np.format_float_scientific(float(value), min_digits=1)
        return str(int(value)) if value.is_integer() else "" if math.isnan(value) else str(value)
    if isinstance(value, Decimal) and value.is_finite() and value == int(value):
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    text = str(value)
    # The last is a masked element of a NumPy array.
    return "" if value is None or text in ("<NA>", "NaT", "--") else text


def as_texts(values: Sequence[Any], limit: float = DOUBLE_LIMIT) -> list[str]:
    kinds = set(map(type, values)) - {str}
    if not kinds:
        return list(values)
    # Equal values of two kinds, such as True and 1, would share a text.
    if len(kinds - {type(None)}) <= 1 and kinds <= {bool, int, float, type(None)}:
        text_of = {value: as_text(value, limit) for value in set(values)}
        return list(map(text_of.__getitem__, values))
    return [as_text(value, limit) for value in values]


def pattern_digits(text: str) -> str | None:
    """The digits of 101, x101, 1-0-1, '001, ="001" or 101.0."""
    if _IN_NO_PATTERN.search(text):
        return None
    word = re.sub(r"^(?:'|x|=\")|\"$", "", folded(text))
    if re.fullmatch(r"[01](?:[ ,\-_/|][01]){2,}", word):
        return word[::2]
    match = re.fullmatch(r"([01]+)(?:[.,]0+)?", word)
    return match[1] if match else None


@functools.lru_cache(maxsize=4096)
def parse_count(text: str, thousands: str | None = None) -> tuple[int, str]:
    """The count, and the dot or comma that was taken for a thousands separator without proof."""
    if text.isascii() and text.isdigit() and len(text) < _MOST_DIGITS:
        return int(text), ""
    word = _WRAPPING.sub("", folded(text))
    if not word:
        raise BadValue(f"the count is blank; fill it in. {IF_SUPPRESSED}")
    if re.match(r"[-\u2212(] ?[0-9]", word):
        raise BadValue(f"the count {shown(text)} is negative; correct it. {IF_SUPPRESSED}")
    if len(word) < _MOST_DIGITS:
        match = _GROUPED.fullmatch(word)
        if match and (match["by"] not in ".," or thousands in (None, match["by"])):
            by = match["by"]
            doubtful = by in ".," and not (thousands or match["decimals"] or word.count(by) > 1)
            return int(match["whole"].replace(by, "")), by if doubtful else ""
        if match := re.fullmatch(r"([0-9]+)(?:[.,]0*)?", word):
            return int(match[1]), ""
        # R writes 100000 as 1e+05.
        if re.fullmatch(r"[0-9]([.,][0-9]+)?e\+?[0-9]{1,2}", word):
            number = float(word.replace(",", "."))
            if number.is_integer():
                return int(number), ""
    problem = f"the count {shown(text)} is not a whole number; write it out in digits"
    raise BadValue(problem if re.fullmatch(r"[\d.,]*\d", word) else f"{problem}. {IF_SUPPRESSED}")


def count_or_none(text: str, thousands: str | None = None) -> int | None:
    try:
        return parse_count(text, thousands)[0]
    except BadValue:
        return None


def hidden_count(text: str, suppressed: Count | None) -> Count | None:
    """The range that a cell holds or stands for, if it has no plain count."""
    return None if text.isdigit() else read_hidden(_WRAPPING.sub("", folded(text)), suppressed)


def limits_or_none(suppressed: Count | None, text: str) -> tuple[int, int] | None:
    with suppress(BadValue, InputError):
        hidden = hidden_count(text, suppressed)
        return limits_of(parse_count(text)[0] if hidden is None else hidden)
    return None


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def readings(text: str, sheet: Sheet, thousands: str | None = None) -> list[float]:
    """None, one, or two for such as 1,250, with the mark read as decimal and then as thousands."""
    word = _WRAPPING.sub("", folded(text)).replace("\N{MINUS SIGN}", "-")
    if match := re.fullmatch(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}", word):
        mark = match[1]
        decimal, grouped = float(word.replace(",", ".")), float(word.replace(mark, ""))
        if thousands is not None:
            return [grouped if mark == thousands else decimal]
        return [decimal] if mark == "." and sheet.has_types else [decimal, grouped]
    if re.fullmatch(r"-?([0-9]{1,30}([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]{1,2})?", word):
        return [float(word.replace(",", "."))]
    count = count_or_none(word, thousands)
    return [] if count is None else [float(count)]


def pattern_headings(header: Row) -> list[dict[int, str]]:
    """The digits by column, for each set of headings that differ in nothing but a pattern."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for column, heading in enumerate(map(folded, header)):
        for form in _PATTERN_HEADINGS:
            if match := form.fullmatch(heading):
                families[match[1], match[3]][column] = match[2]
    found = (_patterns(numbers, bare=not any(words)) for words, numbers in families.items())
    return list(filter(None, found))


def _patterns(numbers: dict[int, str], bare: bool) -> dict[int, str] | None:
    patterns = {}
    for column, number in numbers.items():
        # A bare 1.0 is a number.
        spaced = not bare and re.fullmatch(r"[01](\D[01])+", number)
        if (digits := number[::2] if spaced else pattern_digits(number)) is None:
            return None
        patterns[column] = digits
    lengths = set(map(len, patterns.values()))
    width, distinct = max(lengths), len({int(digits, 2) for digits in patterns.values()} - {0})
    # Only a heading that is all digits can lose its leading zeros.
    even = len(lengths) == 1 or (bare and len(set(patterns.values())) == len(patterns))
    enough = distinct >= _ENOUGH_HEADINGS or (width, distinct) == (2, 3)
    return patterns if even and enough and width <= MOST_LISTS else None
