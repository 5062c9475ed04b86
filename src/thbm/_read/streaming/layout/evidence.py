"""Questions that no one cell can settle: what a blank means, an x, and 1.658."""

from __future__ import annotations

from collections.abc import Iterator

from thbm._base.errors import Option, Part, shown
from thbm._base.names import trimmed
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import Row
from thbm._read.streaming.values import Marks


class MarkEvidence:
    """Remembers the first row with each word, in each column of marks."""

    def __init__(self, layout: Layout, marks: Marks, columns: list[int]) -> None:
        self._layout, self._marks = layout, marks
        self._words: dict[int, dict[str, int]] = {column: {} for column in columns}
        self._crosses_alone = False  # whether some row has nothing but crosses and blanks

    def add(self, index: int, row: Row) -> None:
        in_row = set()
        for column, words in self._words.items():
            in_row.add(word := self._marks.word(row[column]))
            words.setdefault(word, index)
        if len(in_row) > 1 and all(map(self._marks.is_cross, in_row - {""})):
            self._crosses_alone = True

    def verdict(self) -> Iterator[str]:
        """Notices of what was assumed. Raises InputError where that would be a guess."""
        yield from self._crosses()
        yield from self._blanks()

    def _crosses(self) -> Iterator[str]:
        """Beside blanks an x means yes, but beside ticks it may mean no."""
        marks, mixed = self._marks, []
        everywhere = {word: None for words in self._words.values() for word in words}
        for column, words in self._words.items():
            # If no cell at all is blank or no, a whole column of x may be the noes.
            beside = everywhere if all(map(marks.meaning, everywhere)) else words
            cross = next(filter(marks.is_cross, words), None)
            ticks = [word for word in beside if marks.meaning(word) and not marks.is_cross(word)]
            if not (cross and ticks):
                continue
            if not self._has_its_own_no(column):
                raise self._layout.cell_error(
                    words[cross],
                    column,
                    f"beside {shown(ticks[0])}, {shown(cross)} may mean not on the list; add ",
                    Option("no", [cross]),
                    " if it does, and otherwise ",
                    Option("yes", [cross]),
                )
            mixed.append(column)
        if mixed:
            yield (
                f"In {self._layout.quoted(mixed)}, both an x and another mark were read as on the"
                " list. Check that the x means that."
            )

    def _has_its_own_no(self, column: int) -> bool:
        """A word; or blanks, if they are too many for omissions or someone has only crosses."""
        marks, words = self._marks, self._words[column]
        if any(marks.meaning(word) is False for word in words if word):
            return True
        sample = list(map(marks.word, self._layout.values(column)))
        are_many = sample.count("") > sum(map(marks.is_cross, sample))
        return "" in words and (are_many or self._crosses_alone)

    def _blanks(self) -> Iterator[str]:
        """A blank means no only where no is never written out; otherwise it may mean unknown."""
        marks = self._marks
        if marks.meaning("") is not None:
            return
        says_no = {c for c, words in self._words.items() if False in map(marks.meaning, words)}
        gapped = [column for column, words in self._words.items() if "" in words]
        for column in sorted(gapped, key=lambda column: self._words[column][""]):
            words = self._words[column]
            if column in says_no or (says_no and not any(map(marks.is_tick, words))):
                raise self._layout.cell_error(
                    words[""],
                    column,
                    "the cell is blank, though other cells say no outright; fill it in, or add ",
                    Option("no", [""]),
                    " if a blank means not on the list",
                )
        if gapped:
            yield f"Blanks in {self._layout.quoted(gapped)} were read as not on the list."


class CountEvidence:
    """Remembers the first cell with each way of writing a count."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._forms: dict[str, tuple[int, int, str]] = {}

    def add(self, index: int, column: int, cell: str, people: int, separator: str) -> None:
        cell = trimmed(cell)
        self._forms.setdefault(_form_of(cell, people, separator), (index, column, cell))

    def verdict(self) -> Iterator[str]:
        """Notices of what was assumed. Raises InputError where that would be a guess."""
        yield from self._separators()
        if "exponent" in self._forms:
            cell = self._forms["exponent"][2]
            yield f"Counts such as {cell} were taken as exact. Check that they were not rounded."

    def _separators(self) -> Iterator[str]:
        """1.658 may be a count, or a weight that is no count at all."""
        forms = self._forms
        doubtful = [form for form in forms if form[0] in ".,"]
        if not doubtful:
            return
        separator, (index, column, cell) = doubtful[0][0], forms[doubtful[0]]
        if (
            (separator == "." and self._layout.sheet.delimiter != ";")
            or any(form[0] != separator for form in doubtful)
            or "long" in forms
            or forms.keys() - {"other"} == {separator + "000"}
        ):
            problem = f"{shown(cell)} could be a decimal number"
            raise self._layout.cell_error(index, column, problem, *self._remedy(separator))
        yield f"In counts such as {cell}, {shown(separator)} was read as a thousands separator."

    def _remedy(self, separator: str) -> list[Part]:
        if self._layout.sheet.in_memory:
            return ["; give the counts as whole numbers, without separators"]
        return [
            f". If {shown(separator)} separates thousands, add ",
            Option("thousands", separator),
            "; if it marks decimals, ",
            Option("thousands", "," if separator == "." else "."),
        ]


def _form_of(cell: str, count: int, separator: str) -> str:
    """How a count is written, as evidence on whether a dot or comma separates thousands."""
    if separator:
        return f"{separator}000" if cell.endswith("000") else separator
    if "e" in cell.lower():
        return "exponent"
    if not cell.isdigit() or count == 0:
        return "other"
    return "long" if count >= 1000 else "short"
