"""Counts people in a sheet whose rows are patterns, or people with their patterns.

Rows are looked up in C, a batch at a time, and a row is interpreted only if its pattern, its count
or its stratum is new. The three are remembered apart, for together they may never recur.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from thbm._base.errors import InputError, shown
from thbm._base.names import trimmed
from thbm._read.streaming.counting.filled import FilledCells
from thbm._read.streaming.counting.late import BlankColumns
from thbm._read.streaming.counting.meanings import Interpreter, Meaning
from thbm._read.streaming.counting.memory import Memory
from thbm._read.streaming.counting.stream import (
    EMPTY,
    HEADER_AGAIN,
    ON_NO_LIST,
    TOTAL,
    Batch,
    Stream,
    Tally,
    merged,
)
from thbm._read.streaming.counting.totals import Subtotals, check_total_row
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.digits import Digits
from thbm._read.streaming.layout.names import IDENTIFIER
from thbm._read.streaming.layout.roles import PatternRows
from thbm._read.streaming.layout.surveys import is_in_heading
from thbm._read.streaming.sheet import Options, Row
from thbm._read.streaming.values import Marks, count_or_none, is_empty, is_left_open

_MOST_REMEMBERED = 50_000
_FEW_KINDS = 1000


class RowCounter:
    def __init__(self, layout: Layout, shape: PatternRows, options: Options, marks: Marks) -> None:
        self._layout, self._shape, self._options = layout, shape, options
        self._columns = shape.columns
        # Filled cells arrive as 1 and 0, whatever the user's own words are.
        words = Marks((), ()) if options.filled else marks
        self._interpreter = Interpreter(layout, shape, options, words)
        self._marks, self._stream = marks, self._new_stream()
        self._blank = BlankColumns(self._stream, shape.undecided, self._may_be_a_mark)
        self._patterns = Memory(shape.columns, "")
        self._counts = Memory([shape.count], 1)
        self._strata = Memory(self._interpreter.by, 0)
        self._memories: list[Memory[Any]] = [self._patterns, self._counts, self._strata]
        # While rows are of few kinds, one look-up of the whole is quicker than three of its parts.
        self._kinds = Memory([*shape.columns, shape.count, *self._interpreter.by], (0, "", 1))
        self._unlisted: set[str] = set()  # the remembered digits that are all 0
        self._knows_blank = False  # whether an empty row would pass for a person on no list
        # By stratum and then by digits.
        self._people: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        self._rows = 0
        self._unlabelled_total: tuple[Row, InputError] | None = None

    def count(self) -> Tally:
        shape, options, interpreter = self._shape, self._options, self._interpreter
        filled = FilledCells(self._stream, self._columns, options, self._marks)
        batches = filled if options.filled else self._batches()
        doubts = list(shape.notices)
        if shape.count is None:
            self._count_batches(batches)
        else:
            doubts += self._count_with_subtotals(batches, shape.count)
        doubts += [*(filled.verdict() if options.filled else ()), *interpreter.verdict()]
        doubts += self._check_sums()
        if interpreter.named:
            lists = interpreter.named.lists
            doubts += interpreter.named.notices
        elif shape.pattern is None:
            lists = {n: [*map(self._columns.index, cs)] for n, cs in shape.lists.items()}
        else:
            places = {d: (index, shape.pattern) for d, index in interpreter.first_rows.items()}
            digits = Digits(self._layout, places)
            lists = digits.choose(options.lists, self._by_digits())
            doubts += digits.notices(len(lists))
        doubts += self._missing_counts(len(lists))
        strata = interpreter.strata
        notes = [*self._account(), *doubts, *strata.notices(), *self._repeated_identifiers()]
        people = [self._people.pop(stratum, {}) for stratum in range(len(strata.keys) or 1)]
        return Tally(list(lists), merged(people, interpreter.first_rows, lists), strata.keys, notes)

    def _batches(self) -> Iterable[Batch]:
        """Where the headings are the marks, only another column can give a second header away."""
        others = [c for c in range(len(self._layout.names)) if c not in self._columns]
        if not (self._shape.labels and others):
            return self._stream
        return (self._without_headers(*batch, others[0]) for batch in self._stream)

    def _without_headers(self, indices: Sequence[int], rows: list[Row], column: int) -> Batch:
        layout, kept = self._layout, {}
        for index, row in zip(indices, rows, strict=True):
            if row[column] == layout.names[column] and layout.repeats_header(row):
                self._stream.left_out.add(HEADER_AGAIN, [index])
            else:
                kept[index] = row
        return list(kept), list(kept.values())

    def _new_stream(self) -> Stream:
        """Where a person's row may be a lone cell of words, it must not pass for a note."""
        shape = self._shape
        may_pass = shape.count is not None or shape.labels or shape.names_lists
        is_worded = self._options.filled or shape.labels
        is_self_named = is_worded and self._layout.has_headings_as_marks(shape.marked)
        pattern_of = self._interpreter.pattern_of if may_pass else None
        return Stream(self._layout, pattern_of, shape.marked if is_self_named else ())

    def _may_be_a_mark(self, column: int, cell: str) -> bool:
        if column in self._columns:
            return self._marks.meaning(cell) is None
        is_label = self._shape.labels or is_in_heading(cell, self._layout.names[column])
        return bool(is_label) or self._marks.meaning(cell) is not None

    def _count_with_subtotals(self, batches: Iterable[Batch], count: int) -> list[str]:
        def people_in(cells: Row) -> dict[str, int]:
            digits, people = self._interpreter.pattern_in(cells[1:]), count_or_none(cells[0])
            return {digits: people} if digits and people else {}

        used = [count, *self._columns]
        subtotals = Subtotals(self._layout, used, self._interpreter.by, people_in)
        self._count_batches(subtotals.set_aside(indices, rows) for indices, rows in batches)
        if subtotals.rows and subtotals.are_totals(self._by_digits()):
            self._stream.left_out.add(TOTAL, list(subtotals.rows))
        else:
            self._count_batches([(list(subtotals.rows), list(subtotals.rows.values()))])
        is_split = any(map(self._stream.left_out.has, (EMPTY, HEADER_AGAIN)))
        return list(subtotals.check_groups(self._by_digits(), self._new_stream(), is_split))

    def _count_batches(self, batches: Iterable[Batch]) -> None:
        for indices, rows in batches:
            self._blank.check(rows)
            if max(map(len, self._memories)) > _MOST_REMEMBERED:
                self._forget()
            may_mislead = self._knows_blank and _any_is_empty(rows)
            left = range(len(rows)) if may_mislead else self._count_quickly(rows)
            if left:
                self._count_quickly(self._count_new_rows(left, indices, rows))
        self._forget()

    def _count_quickly(self, rows: list[Row]) -> Sequence[int]:
        """Gives the positions of the rows that it left uncounted, as some hold something new."""
        if self._shape.count is None and not self._interpreter.by:
            return self._patterns.tally(rows)
        left: Sequence[int] = range(len(rows))
        if are_few := len(self._kinds) < _FEW_KINDS:
            left = self._kinds.tally(rows)
            rows = [rows[at] for at in left]
        try:
            patterns = self._patterns.recall(rows)
            counts, strata = self._counts.recall(rows), self._strata.recall(rows)
        except KeyError:
            return left
        if are_few:
            for row, kind in zip(rows, zip(strata, patterns, counts, strict=True), strict=True):
                self._kinds.learn(row, kind)
        people = self._people
        for stratum, digits, count in zip(strata, patterns, counts, strict=True):
            people[stratum][digits] += count
        self._rows += len(rows)
        if self._unlisted:
            self._stream.left_out.add(ON_NO_LIST, [], sum(map(patterns.count, self._unlisted)))
        return []

    def _forget(self) -> None:
        """Adds the rows that have only been tallied."""
        self._counts.forget()
        self._strata.forget()
        plain = [((0, digits, 1), rows) for digits, rows in self._patterns.forget()]
        for (stratum, digits, count), rows in [*plain, *self._kinds.forget()]:
            self._people[stratum][digits] += count * rows
            self._rows += rows
            if digits in self._unlisted:
                self._stream.left_out.add(ON_NO_LIST, [], rows)

    def _count_new_rows(
        self, positions: Sequence[int], indices: Sequence[int], batch: list[Row]
    ) -> list[Row]:
        """Of the rows at those positions, counts any that holds something new. Gives the others."""
        rows = [batch[at] for at in positions]
        familiar = map(all, zip(*(memory.knows(rows) for memory in self._memories), strict=True))
        others = []
        for at, row, is_familiar in zip(positions, rows, familiar, strict=True):
            if is_familiar and not (self._knows_blank and is_empty(row)):
                others.append(row)
            elif meaning := self._interpret(indices[at], row):
                self._add(indices[at], row, meaning)
        return others

    def _add(self, index: int, row: Row, meaning: Meaning) -> None:
        self._people[meaning.stratum][meaning.digits] += meaning.people or 0
        self._rows += 1
        if meaning.people is not None:
            self._counts.learn(row, meaning.people)
        self._strata.learn(row, meaning.stratum)
        if "1" not in meaning.digits:
            self._stream.left_out.add(ON_NO_LIST, [index])
            # Rows on no list stay new until enough have been listed.
            if self._stream.left_out.wants_examples(ON_NO_LIST):
                return
            self._unlisted.add(meaning.digits)
            self._knows_blank |= is_empty(row[column] for column in self._columns)
        self._patterns.learn(row, meaning.digits)

    def _interpret(self, index: int, row: Row) -> Meaning | None:
        """None for a row that is not data, which is left out with its reason."""
        stream, count = self._stream, self._shape.count
        blank = is_empty([row[column] for column in self._columns])
        # A total's stratum may be blank, which must not pass for an unknown one.
        no_stratum = not all(trimmed(row[column]) for column in self._interpreter.by)
        if (blank or no_stratum) and (reason := stream.excuse(row)):
            stream.left_out.add(reason, [index])
            return None
        # A row with a stratum and a pattern is a person's, whatever is wrong with the stratum.
        is_person = self._interpreter.by and not no_stratum and self._interpreter.pattern_of(row)
        may_be_total = index == stream.last_row and (blank or count is None) and not is_person
        try:
            if may_be_total and count is not None and not is_left_open(row[count]):
                problem = "this count has no pattern; label it Total, or fill in the row"
                raise self._layout.cell_error(index, count, problem)
            return self._interpreter.meaning(index, row)
        except InputError as error:
            reason = stream.excuse(row)
            if reason is None:
                if not may_be_total:
                    raise
                reason, self._unlabelled_total = TOTAL, (row, error)
            stream.left_out.add(reason, [index])
            return None

    def _by_digits(self) -> Counter[str]:
        people: dict[str, int] = defaultdict(int)
        for in_stratum in self._people.values():
            for digits, count in in_stratum.items():
                people[digits] += count
        return Counter(people)

    def _check_sums(self) -> Iterator[str]:
        row, error = self._unlabelled_total or (self._stream.total_row, None)
        if row is not None:
            yield from check_total_row(row, self._shape, self._by_digits(), error)

    def _missing_counts(self, lists: int) -> Iterator[str]:
        patterns = sum(map(len, self._people.values()))
        telling = 3 if lists == 2 else 7
        if self._shape.count is None and self._rows == patterns and patterns >= telling:
            yield "Each pattern occurs exactly once. Check that a column of counts is not missing."

    def _account(self) -> list[str]:
        has_digits = self._shape.pattern is not None and not self._shape.names_lists
        roles = {"patterns" if has_digits else "lists": self._columns}
        how = ", one person to a row"
        if self._shape.count is not None:
            roles["counts"], how = [self._shape.count], ", each with a count"
        roles |= self._interpreter.strata.roles(self._interpreter.by)
        return self._stream.account(self._rows, how, roles)

    def _repeated_identifiers(self) -> Iterator[str]:
        given, layout = self._options.identifier, self._layout
        columns = layout.called(IDENTIFIER) if given is None else [layout.require(given)]
        if columns and self._shape.count is None:
            # A person is in every replicate.
            within = [] if self._options.replicate is None else self._interpreter.by[:1]
            values = [
                tuple(trimmed(row[column]) for column in (columns[0], *within))
                for row in layout.sample
                if trimmed(row[columns[0]])
            ]
            if len(set(values)) < len(values):
                yield (
                    f"Values repeat in {shown(layout.names[columns[0]])},"
                    " but each row was counted as one person."
                    " Merge any rows that belong to the same person."
                )


def _any_is_empty(rows: list[Row]) -> bool:
    """Most files fill their first column, which is far quicker to check than whole rows."""
    if all(map(str.strip, map(itemgetter(0), rows))):
        return False
    return not all(map(str.strip, map("".join, rows)))
