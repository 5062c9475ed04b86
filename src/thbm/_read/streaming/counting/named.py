"""Patterns from a column that spells out each row's lists, as in "police; ngo"."""

from __future__ import annotations

from thbm._base.errors import shown
from thbm._base.names import folded
from thbm._data.list_choice import choose_lists
from thbm._read.streaming.counting.stream import ORDER_OF_APPEARANCE, Labels, Stream
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.several import MOST_COMBINATIONS, NO_LIST, Sources, means_no_list
from thbm._read.streaming.sheet import Options
from thbm._read.streaming.values import MISSING, BadValue


class NamedLists:
    """Takes a pass of its own, for a cell is split by the names that the other cells hold."""

    def __init__(self, layout: Layout, column: int, options: Options) -> None:
        self._options = options
        labels, stream, seen = Labels("list", MOST_COMBINATIONS), Stream(layout), set()
        for indices, rows in stream:
            for index, row in zip(indices, rows, strict=True):
                if row[column] not in seen and stream.excuse(row) is None:
                    seen.add(row[column])
                    try:
                        labels.code(self._text(row[column]))
                    except BadValue as bad:
                        raise layout.cell_error(index, column, *bad.problem) from None
        sources, place = Sources(labels.names, options.lists, True), layout.sheet.name
        self.notices = list(sources.notices(place))
        if options.lists is None:
            self.notices.append(ORDER_OF_APPEARANCE)
        self.lists = choose_lists(
            options.lists, sources.names, place, "lists", take_all=options.all_lists
        )
        self._digits = {
            folded(text): "".join("1" if at in own else "0" for at in range(len(sources.names)))
            for text, own in zip(labels.names, sources.of_cell, strict=True)
        }

    def digits(self, cell: str) -> str:
        """One for each list that the column names."""
        try:
            return self._digits[folded(self._text(cell))]
        except KeyError:
            raise BadValue(f"{shown(cell)} names no list; correct it") from None

    def _text(self, cell: str) -> str:
        if means_no_list(cell, self._options.no):
            return NO_LIST
        if folded(cell) in MISSING:
            raise BadValue(f"{shown(cell)} names no list; fill it in")
        return cell
