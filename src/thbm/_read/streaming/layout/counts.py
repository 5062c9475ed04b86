"""Which column holds the counts, if any. To miss it would read a table of 8,965 people as 7."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from operator import itemgetter

from thbm._base.errors import InputError, Option
from thbm._base.names import folded
from thbm._read.streaming.layout.candidates import mark_columns
from thbm._read.streaming.layout.columns import Layout, fitted
from thbm._read.streaming.layout.names import COUNT, NOT_COUNT, PERHAPS_COUNT, PERSON
from thbm._read.streaming.layout.roles import PatternRows
from thbm._read.streaming.sheet import Options
from thbm._read.streaming.values import UNKNOWN, Marks, count_or_none, pattern_digits

# With more columns of labels than this, the rows of any sheet differ, and that shows nothing.
_MOST_LABELS = 50
_ENOUGH_ROWS = 200
# How many repeats chance would have to give for their absence to show a table. People's patterns
# are seldom equally common, so less is needed where they are.
_REPEATS, _REPEATS_IF_BALANCED = 6, 1.5
# Counts that do not parse, such as <5, 47* and 20 (87%).
_WITH_SIGNS = r"[<\u2264] ?\d+|\d+ ?[;*\u2020]+"
_WITH_WORDS = r"[<>~\u2264]? ?\d+( ?\(.*\)|[^\w%]+| \D+)?"
_WITH_A_DIGIT = r"\D*\d.*"


def find_count(
    layout: Layout, shape: PatternRows, taken: list[int], options: Options, marks: Marks
) -> int | None:
    """Among the columns that have no other purpose. Refuses where one may or may not be it."""
    others = sorted(set(range(len(layout.names))).difference(shape.columns, taken))
    named = [column for column in layout.called(COUNT) if column in others]
    if not named:
        if suspects := _under_other_names(layout, shape, others, options):
            raise _may_hold_counts(layout, suspects, "")
        return None
    if len(named) > 1 or _numbers_the_rows(layout, named[0]):
        raise _may_hold_counts(layout, named, "")
    if rows := _rows_that_count_lists(layout, shape, named[0], options, marks):
        patterns_recur = len(_patterns(layout, shape)) < len(layout.sample)
        if layout.called(PERSON) or (patterns_recur and rows > 2):
            raise _may_hold_counts(layout, named, ", though it matches each row's number of lists")
        shape.notices.append(
            f"{layout.quoted(named)} matches each row's number of lists. Check that it counts"
            " people."
        )
    elif keys := _identifiers_beside(layout, shape, named[0], options):
        shape.notices.append(
            f"Each row was counted as {layout.quoted(named)} people, though"
            f" {layout.quoted(keys)} gives each its own identifier. If a row is one person, turn"
            " off the count option."
        )
    return named[0]


def _identifiers_beside(
    layout: Layout, shape: PatternRows, count: int, options: Options
) -> list[int]:
    """A table may number its rows too, so they are only a sign where patterns recur."""
    size = len(layout.sample)
    if len(_patterns(layout, shape)) == size or set(numbers_in(layout, count)) <= {1}:
        return []
    given = options.identifier
    columns = layout.called(PERSON) if given is None else [layout.require(given)]
    return [column for column in columns if len(layout.tally(column)) >= 0.9 * size]


def numbers_in(layout: Layout, column: int) -> list[int]:
    return [n for cell in layout.values(column) if (n := count_or_none(cell)) is not None]


def _may_hold_counts(layout: Layout, columns: list[int], doubt: str) -> InputError:
    return layout.sheet.error(
        f"{layout.quoted(columns)} may hold counts{doubt}. If so, name the column with ",
        Option("count", ...),
        "; if each row is one person, add ",
        Option("count", False),
    )


def _patterns(layout: Layout, shape: PatternRows) -> Counter[object]:
    """The sample's rows, by their cells for the lists."""
    return Counter(map(itemgetter(*shape.columns), layout.sample))


def _numbers_the_rows(layout: Layout, column: int) -> bool:
    """A few counts may run 1, 2, 3 by chance, but hardly many, or in the first column."""
    numbers = numbers_in(layout, column)
    steps = sum(abs(later - earlier) == 1 for earlier, later in pairwise(numbers))
    running = steps >= 0.8 * (len(numbers) - 1) or sorted(numbers) == [*range(1, len(numbers) + 1)]
    distinct = len(set(numbers)) >= 0.8 * len(numbers)
    return running and distinct and (len(numbers) > 8 or (column == 0 and len(numbers) > 1))


def _rows_that_count_lists(
    layout: Layout, shape: PatternRows, count: int, options: Options, marks: Marks
) -> int:
    """Those seen to say how many lists have a person, if all do bar a few slips; otherwise 0."""

    def lists_in(cell: str) -> int:
        if shape.names_lists:
            return len(re.split("[;,|+&/]", cell) if re.search("[;,|+&/]", cell) else cell.split())
        if shape.pattern is not None:
            return (pattern_digits(cell) or "").count("1")
        meaning = marks.meaning(cell)
        if meaning is None and (options.filled or shape.labels):
            return folded(cell) not in UNKNOWN
        return bool(meaning)

    if rows := _rows_with_their_sum(layout, count, shape.columns, lists_in):
        return rows
    # It may take in lists that were not chosen. No such list has a person whose count is used up.
    rests = [
        (count_or_none(row[count]) or 0) - sum(lists_in(row[column]) for column in shape.columns)
        for row in layout.sample
    ]
    used_up = [row for row, rest in zip(layout.sample, rests, strict=True) if rest == 0]
    possible = sum(0 <= rest < len(layout.names) for rest in rests) >= 0.9 * len(rests)
    if not (shape.marked and used_up and possible):
        return 0
    more = [
        column
        for column in set(mark_columns(layout, marks)).difference(shape.columns, [count])
        if 10 * sum(lists_in(row[column]) for row in used_up) <= len(used_up)
    ]
    return _rows_with_their_sum(layout, count, shape.columns + more, lists_in) if more else 0


def _rows_with_their_sum(
    layout: Layout, count: int, columns: list[int], lists_in: Callable[[str], int]
) -> int:
    matches = misses = 0
    for (number, *cells), rows in _tallied(layout, [count, *columns]):
        stated, lists = count_or_none(number), sum(map(lists_in, cells))
        # A 1 beside one list means the same either way, and a sorted file may start with those.
        if lists and stated is not None and (stated, lists) != (1, 1):
            matches += rows if stated == lists else 0
            misses += 0 if stated == lists else rows
        if matches + misses >= _ENOUGH_ROWS:
            break
    return matches if matches >= 9 * misses else 0


def _tallied(layout: Layout, columns: list[int]) -> Iterator[tuple[tuple[str, ...], int]]:
    """The cells of those columns, each with its number of rows in a batch."""
    for _, batch in layout.data_batches():
        rows = (fitted(row, len(layout.names)) for row in batch)
        yield from Counter(map(itemgetter(*columns), rows)).items()


def _under_other_names(
    layout: Layout, shape: PatternRows, others: list[int], options: Options
) -> list[int]:
    size, patterns = len(layout.sample), _patterns(layout, shape)
    once_each = len(patterns) == size
    balanced = max(patterns.values()) * len(patterns) <= 1.5 * size
    alone = layout.whole and len(others) == 1 and len(patterns) * 2 >= size
    labels = list(filter(layout.repeats_values, others))

    def rows_differ(without: int | None) -> bool:
        """In a table of counts, each pattern occurs once under each label."""
        key = itemgetter(*shape.columns, *(label for label in labels if label != without))
        return len(set(map(key, layout.sample))) == size

    tabular = once_each or (
        (balanced or _is_sparse(layout, shape, options))
        and len(labels) <= _MOST_LABELS
        and rows_differ(None)
    )
    strata = [layout.require(name) for name in options.splitting_columns]

    def is_tabulated(column: int) -> bool:
        """Whether no pattern recurs under the other labels, though among people several would."""
        keys = [*strata, *(label for label in labels if label != column)]
        if not keys or len(set(map(itemgetter(*keys, *shape.columns), layout.sample))) < size:
            return False
        neighbours = _pairs(Counter(map(itemgetter(*keys), layout.sample)))
        expected = neighbours * _pairs(patterns) / max(math.comb(size, 2), 1)
        return expected >= (_REPEATS_IF_BALANCED if balanced else _REPEATS)

    suspects = []
    for column in others:
        if column in layout.called(NOT_COUNT):
            continue
        if column in layout.called(PERHAPS_COUNT):
            form = _WITH_A_DIGIT
        elif alone or once_each or (tabular and (column not in labels or rows_differ(column))):
            form = _WITH_WORDS if once_each and size > 2 else _WITH_SIGNS
        elif len(labels) <= _MOST_LABELS and is_tabulated(column):
            form = _WITH_SIGNS
        else:
            continue
        numeric = sum(
            repeats
            for cell, repeats in layout.tally(column).items()
            if count_or_none(cell) is not None or re.fullmatch(form, cell.strip(), re.DOTALL)
        )
        if 2 * numeric > size and not _numbers_the_rows(layout, column):
            suspects.append(column)
    return suspects


def _pairs(rows: Counter[object]) -> int:
    """Of rows that are alike."""
    return sum(math.comb(alike, 2) for alike in rows.values())


def _is_sparse(layout: Layout, shape: PatternRows, options: Options) -> bool:
    """With over three lists, a table of counts by stratum leaves most patterns out of most."""
    if shape.lists or shape.pattern is None or options.lists:
        return len(options.lists or shape.lists) > 3
    return any(len(pattern_digits(cell) or "") > 3 for cell in layout.tally(shape.pattern))
