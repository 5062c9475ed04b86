"""The columns whose cells could say who is on a list: those of marks, and those of patterns."""

from __future__ import annotations

from collections import Counter

from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.names import COUNT, NOT_COUNT, PATTERN
from thbm._read.streaming.values import (
    UNKNOWN,
    Marks,
    count_or_none,
    is_total_label,
    pattern_digits,
)

# Of the marks and the words for unknown, in one column.
_MOST_SPELLINGS = 16


def mark_columns(layout: Layout, marks: Marks) -> list[int]:
    """The columns that could be lists.

    One with a few bad values still counts. If it did not, some other 0/1 column could silently take
    its place.
    """
    labels = set(filter(is_total_label, {cell for row in layout.sample for cell in row[:2]}))
    totals = [row for row in layout.sample if not labels.isdisjoint(row[:2])]
    most_cells = len(layout.sample) // 2 + len(totals) + _MOST_SPELLINGS
    columns = [c for c in layout.not_called(NOT_COUNT) if len(layout.tally(c)) <= most_cells]
    cells = set().union(*map(layout.tally, columns))
    word_of = {cell: marks.word(cell) for cell in cells}
    known = {cell for cell, word in word_of.items() if word and marks.meaning(cell) is not None}
    others = {cell for cell, word in word_of.items() if word not in UNKNOWN} - known
    found = []
    for column in columns:
        tally = layout.tally(column)
        if 0 < len(totals) < len(layout.sample):
            tally = tally - Counter(row[column] for row in totals)
        good = sum(tally[cell] for cell in known.intersection(tally))
        bad = others.intersection(tally) if good else set()
        if not good or len(bad) > good or sum(map(tally.__getitem__, bad)) > good:
            continue
        numeric = sum(count_or_none(word) is not None for word in {word_of[c] for c in bad}) > 1
        # N beside S or E is a region, and F beside M a sex.
        initials = bad and {word_of[cell] for cell in known.intersection(tally)} in ({"n"}, {"f"})
        if not numeric and not initials:
            found.append(column)
    return found


def pattern_columns(layout: Layout) -> list[int]:
    named = layout.called(PATTERN)
    # A long file may be sorted so that its sample holds only the short forms, such as 1 for 001.
    return (
        [c for c in named if _holds_patterns(layout, c)]
        or [c for c in layout.not_called(f"{COUNT}|{NOT_COUNT}") if _holds_patterns(layout, c)]
        or [c for c in named if pattern_digits(layout.sample[0][c])]
    )


def _holds_patterns(layout: Layout, column: int) -> bool:
    tally, misses, longest = layout.tally(column), 0, 0
    if max(map(len, tally)) < 3:
        return False
    for cell, repeats in tally.items():
        digits = pattern_digits(cell)
        if digits:
            longest = max(longest, len(digits))
        elif 2 * (misses := misses + repeats) > len(layout.sample):
            return False
    return longest >= 3


def two_digit_patterns(layout: Layout, taken: list[int]) -> list[int]:
    """01, 10 and 11 could be months or codes, unless the sheet has nothing else but counts."""
    rest = list(set(layout.not_called(COUNT)).difference(taken, layout.blank_columns()))
    if len(rest) != 1 or rest[0] in layout.called(NOT_COUNT):
        return []
    patterned = sum(len(pattern_digits(cell) or "") == 2 for cell in layout.values(rest[0]))
    return rest if 2 * patterned >= len(layout.sample) else []
