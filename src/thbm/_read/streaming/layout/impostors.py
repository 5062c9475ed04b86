"""Doubts on whether columns of marks, which nobody named, are the lists."""

from __future__ import annotations

from collections.abc import Iterable

from thbm._base.errors import InputError, Option, shown
from thbm._base.names import folded
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.names import ATTRIBUTE, COUNT, NOT_COUNT, PERHAPS_COUNT, PLACE
from thbm._read.streaming.sheet import NO_VALUE, Options
from thbm._read.streaming.values import UNKNOWN, Marks


def check_three(layout: Layout, lists: list[int], taken: list[int]) -> None:
    """A list in words that we do not know could leave its place to some other 0/1 column."""
    refuse_unreadable(layout, range(lists[0], lists[-1]))
    # Lists tend to stand together, so the sign is one two-valued column that breaks their run.
    between = _between(layout, lists, taken) if lists[-1] - lists[0] == len(lists) else []
    suspects = [column for column in between if _is_two_valued(layout, column)]
    suspects += [column for column in layout.called(ATTRIBUTE) if column in lists]
    if suspects:
        raise _unclear(layout, lists, suspects[0], "the three")


def check_all(
    layout: Layout, lists: list[int], taken: list[int], options: Options, marks: Marks
) -> None:
    """With no number of lists to expect, one too many or too few would go unnoticed."""
    refuse_unreadable(layout, layout.not_called(NOT_COUNT))
    suspects = [column for column in layout.called(f"{ATTRIBUTE}|{PLACE}") if column in lists]
    for column in _between(layout, lists, taken):
        has_marks = any(marks.meaning(cell) for cell in layout.values(column))
        if _is_two_valued(layout, column) or (has_marks and column not in layout.called(COUNT)):
            suspects.append(column)
    if suspects:
        raise _unclear(layout, lists, suspects[0], "them")
    counts = [column for column in layout.called(f"{COUNT}|{PERHAPS_COUNT}") if column in lists]
    if counts and options.count is None:
        raise layout.sheet.error(
            f"{layout.quoted(counts[:1])} could be a list or hold counts. If it holds counts,"
            " name it with ",
            Option("count", ...),
            "; if it is a list, name the lists with ",
            Option("lists", ...),
        )


def refuse_unreadable(layout: Layout, columns: Iterable[int]) -> None:
    """A column of errors, or of formulas that were never calculated, could be a list."""
    for column in columns:
        tally = layout.tally(column)
        if 2 * tally[NO_VALUE] > tally.total() - tally[""]:
            index = next(at for at, row in layout.rows() if NO_VALUE in row[column : column + 1])
            raise layout.cell_error(
                index,
                column,
                f"{shown(NO_VALUE)} fills a column that could be a list; correct it, or name the"
                " lists with ",
                Option("lists", ...),
            )


def notice_of_all(layout: Layout, used: list[int]) -> str:
    """A column's name cannot always give it away: `vaccinated` could be a register."""
    unused = [
        column
        for column in layout.not_called(NOT_COUNT)
        if column not in used and not _is_spacer(layout, column)
    ]
    return (
        "Every column of marks was taken as a list. Check that none records something else,"
        " such as an outcome"
        + (f", and that no list is among {layout.quoted(unused)}." if unused else ".")
    )


def check_first_row(layout: Layout, lists: list[int], marks: Marks) -> None:
    """Two lists called x and y have a header that passes for a person."""
    first, *rest = ({marks.word(row[column]) for column in lists} for row in layout.sample)
    if rest and first.difference(*rest, ["", "0", "1"]):
        raise layout.sheet.error(
            "cannot tell whether the first row is a header or a person;"
            " give the lists names that are not marks, or add ",
            Option("header", False),
        )


def check_labels_above(layout: Layout, labels: dict[int, str], marks: Marks) -> None:
    """Where labels are the marks and no row names each column, a person passes for the header."""
    above = layout.sheet.rows(layout.first_data - 1)
    for index, row in enumerate(above):
        cells = {c: marks.word(row[c]) for c in labels if c < len(row) and folded(row[c])}
        others = [word for column, word in cells.items() if word != labels[column]]
        if len(others) < len(cells) and all(marks.meaning(word) is False for word in others):
            problem = "this row could be a person; put a header above it that names every column"
            raise layout.cell_error(index, min(cells), problem)


def check_rows_above(layout: Layout, lists: list[int], marks: Marks) -> None:
    """Among ticks with no header, the first people pass for titles, or for the header."""
    above = layout.sheet.rows(layout.first_data)
    for index, row in enumerate(above):
        filled = [column for column in lists if column < len(row) and folded(row[column])]
        if 0 < len(filled) < len(lists) and all(marks.meaning(row[column]) for column in filled):
            raise layout.cell_error(
                index,
                filled[0],
                "this row could be a person; if the file has no header, add ",
                Option("header", False),
            )


def _between(layout: Layout, lists: list[int], taken: list[int]) -> list[int]:
    """The columns among the lists that nothing else explains."""
    explained = {*lists, *taken, *layout.called(f"{ATTRIBUTE}|{PLACE}|{NOT_COUNT}")}
    inside = range(lists[0], lists[-1])
    return [c for c in inside if c not in explained and not _is_spacer(layout, c)]


def _is_two_valued(layout: Layout, column: int) -> bool:
    return len(set(map(folded, layout.values(column))) - UNKNOWN) <= 2


def _is_spacer(layout: Layout, column: int) -> bool:
    unnamed = layout.names[column] == f"column {column + 1}"
    return unnamed and not any(map(folded, layout.values(column)))


def _unclear(layout: Layout, lists: list[int], suspect: int, which: str) -> InputError:
    return layout.sheet.error(
        f"the columns {layout.quoted(lists)} look like the lists,"
        f" but it is not clear whether {shown(layout.names[suspect])} is one; name {which} with ",
        Option("lists", ...),
    )
