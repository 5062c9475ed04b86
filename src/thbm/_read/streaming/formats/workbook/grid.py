"""A sheet's rows as text, with what its survey found written in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING

from thbm._read.streaming.formats.cells import DOUBLE_LIMIT, SPREADSHEET_LIMIT, cell_text
from thbm._read.streaming.formats.workbook.merges import Merges
from thbm._read.streaming.formats.workbook.survey import Block, Survey
from thbm._read.streaming.sheet import NO_VALUE
from thbm._read.streaming.values import count_filled

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


class Grid:
    def __init__(
        self, values: CalamineSheet, survey: Survey, merges: Callable[[list[Block]], Merges]
    ) -> None:
        self._values = values
        self._flaws = _by_row(survey.cells_without_value())
        self._doubts = _by_row(survey.doubtful_cells())
        # calamine gives rows from the first, but columns only from the first that has a value.
        flawed = {column for columns in self._flaws.values() for column in columns}
        first, last = (values.start or (0, 0))[1], (values.end or (0, -1))[1]
        self._left = min([first, *flawed])
        self._margin = [""] * (first - self._left)
        self._width = max([last, *flawed]) + 1 - self._left
        self.height = max([(values.end or (-1, 0))[0], *self._flaws, *self._doubts]) + 1
        blocks = [
            block._replace(left=block.left - self._left, right=block.right - self._left)
            for block in survey.merges
        ]
        self._merges = partial(merges, blocks)

    def rows(self) -> Iterator[list[str]]:
        merges = self._merges()
        doubted: set[int] = set()
        # One row more shows a merged mark that runs past the last value.
        unending = chain(self._values.iter_rows(), repeat([]))
        for index, values in enumerate(islice(unending, self.height + 1)):
            if index == self.height and not merges.has_open_mark:
                return
            row = self._texts(values)
            if index in self._flaws or index in self._doubts or merges.reaches(index):
                row += [""] * (self._width - len(row))
                self._write_flaws(index, row, doubted)
                merges.write(index, row)
            yield row

    def _texts(self, values: Sequence[object]) -> list[str]:
        if values.count("") == len(values):
            return [""] * self._width
        row = [*self._margin, *map(cell_text, values, repeat(SPREADSHEET_LIMIT))]
        if "e+15" in "".join(row) and self._keeps_sixteen_digits:
            return [*self._margin, *map(cell_text, values)]
        return row

    @cached_property
    def _keeps_sixteen_digits(self) -> bool:
        """A spreadsheet writes 0 for the sixteenth, but other programs need not."""
        return any(
            isinstance(value, float) and SPREADSHEET_LIMIT <= value < DOUBLE_LIMIT and value % 10
            for value in chain.from_iterable(self._values.iter_rows())
        )

    def _write_flaws(self, index: int, row: list[str], doubted: set[int]) -> None:
        """`doubted` gathers the columns in which doubtful formulas have been written."""
        columns = [column - self._left for column in self._flaws.get(index, ())]
        doubts = [column - self._left for column in self._doubts.get(index, ())]
        doubts = [at for at in doubts if 0 <= at < self._width]
        # The unused end of a template has nothing but the formulas that were filled down.
        is_bare = count_filled(row) == count_filled([row[at] for at in doubts])
        if not (is_bare and doubted.issuperset(doubts)):
            columns += doubts
            doubted.update(doubts)
        for at in columns:
            row[at] = NO_VALUE


def _by_row(places: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    columns = defaultdict(list)
    for row, column in places:
        columns[row].append(column)
    return columns
