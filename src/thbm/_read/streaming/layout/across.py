"""Patterns as the headings of columns, such as 101, x101 or n_1_0_1."""

from __future__ import annotations

import re
from collections import defaultdict

from thbm._base.cells import MOST_LISTS
from thbm._base.names import folded
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.counts import numbers_in
from thbm._read.streaming.layout.names import NOT_COUNT
from thbm._read.streaming.layout.roles import PatternColumns
from thbm._read.streaming.sheet import Options, Row
from thbm._read.streaming.values import is_total_label, pattern_digits

_HEADING = re.compile(r"(\D*)(\d(?:[ ,.\-_/|]?\d)*)(\D*)")
# Few enough for a sparse table of many lists, and too many to be numbers with no other digits.
_ENOUGH_HEADINGS = 4


def pattern_headings(header: Row) -> list[dict[int, str]]:
    """The digits by column, for each set of headings that differ in nothing but a pattern."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for column, heading in enumerate(header):
        if match := _HEADING.fullmatch(folded(heading)):
            families[match[1], match[3]][column] = match[2]
    found = (_patterns(numbers, bare=not any(words)) for words, numbers in families.items())
    return list(filter(None, found))


def patterns_across(
    layout: Layout, options: Options, marked: list[int], taken: list[int]
) -> PatternColumns | None:
    """`marked` are the columns that could be lists, and `taken` those with another purpose."""
    found = [each for each in pattern_headings(layout.names) if each.keys().isdisjoint(taken)]
    if not found or options.count is not None or options.identifier is not None:
        return None
    headings = found[0]
    is_whole = len(set(headings.values())) >= 2 ** max(map(len, headings.values())) - 1
    # Lists may be numbered 01, 10 and 11, and so may questions beside the lists.
    has_only_marks = all(max(numbers_in(layout, c), default=0) <= 1 for c in headings)
    if has_only_marks and len(layout.sample) > 1 and not (is_whole and len(headings) > 3):
        return None
    if sum(c not in headings and len(layout.tally(c)) > 1 for c in marked) >= 3:
        return None
    if len(found) > 1:
        raise layout.sheet.error(
            f"headings such as {layout.quoted([min(each) for each in found])} could each be"
            " patterns; delete all but the counts"
        )
    if not is_whole:
        _refuse_a_misspelt_heading(layout, headings, taken)
    return PatternColumns(headings)


def _refuse_a_misspelt_heading(layout: Layout, headings: dict[int, str], taken: list[int]) -> None:
    explained = {*headings, *taken, *layout.called(NOT_COUNT)}
    for column in range(max(min(headings) - 1, 0), min(max(headings) + 2, len(layout.names))):
        is_total = is_total_label(layout.names[column])
        if column not in explained and not is_total and numbers_in(layout, column):
            raise layout.sheet.error(
                f"some patterns have no column, and {layout.quoted([column])} may be one of them;"
                " correct its heading, or delete it"
            )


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
