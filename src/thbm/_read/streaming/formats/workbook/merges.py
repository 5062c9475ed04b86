"""What the cells under a merge read as. Only the first has a value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from thbm._read.streaming.formats.workbook.survey import Block
from thbm._read.streaming.sheet import NO_VALUE, Options
from thbm._read.streaming.values import Marks, count_filled, count_or_none

_HEADING_ROWS = 50


class Merges:
    """Follows one pass down a sheet. `names_people` knows the headings of identifiers."""

    def __init__(
        self, blocks: Iterable[Block], options: Options, names_people: Callable[[str], bool]
    ) -> None:
        self._marks, self._filled = Marks(options.yes, options.no), options.filled
        self._names_people = names_people
        self._starting: dict[int, list[Block]] = defaultdict(list)
        for block in blocks:
            self._starting[block.top].append(block)
        self._open: list[tuple[Block, str]] = []
        self._identifiers: set[int] = set()

    @property
    def has_open_mark(self) -> bool:
        return any(self._marks.meaning(text) for _, text in self._open)

    def reaches(self, index: int) -> bool:
        """Whether `write` has any need of this row."""
        may_head = bool(self._starting) and index < _HEADING_ROWS
        return may_head or bool(self._open) or index in self._starting

    def write(self, index: int, row: list[str]) -> None:
        for block in self._starting.get(index, ()):
            if 0 <= block.left < len(row):
                self._open.append((block, row[block.left]))
        for block, text in self._open:
            if index > block.top:
                self._write_below(row, block.left, text)
            self._write_across(row, block, text)
        self._open = [(block, text) for block, text in self._open if block.bottom > index]
        if index < _HEADING_ROWS:
            self._identifiers.update(at for at, cell in enumerate(row) if self._names_people(cell))

    def _write_below(self, row: list[str], column: int, text: str) -> None:
        """A label holds for each row that it covers. A mark or a number might hold for one only."""
        meaning = self._marks.meaning(text)
        if column in self._identifiers and text and any(row):
            # This is more of the person above, whom its marks would count a second time.
            row[:] = [NO_VALUE if self._marks.meaning(cell) else cell for cell in row]
            row[column] = text
        elif column not in self._identifiers and (meaning or (text and any(row))):
            is_label = meaning is None and count_or_none(text) is None
            row[column] = row[column] or (text if is_label else NO_VALUE)

    def _write_across(self, row: list[str], block: Block, text: str) -> None:
        # Where any filled cell is a mark, only a title may spread across columns.
        is_mark = self._marks.meaning(text) or (self._filled and text and count_filled(row) > 1)
        for at in range(block.left, min(block.right + 1, len(row))):
            # A value that the merge hides is not the one that its author sees.
            if row[at] != text and (row[at] or (is_mark and at > block.left)):
                row[at] = NO_VALUE
