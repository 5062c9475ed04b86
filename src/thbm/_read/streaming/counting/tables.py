"""Counts people in a sheet whose rows are whole tables, with a column for each pattern."""

from __future__ import annotations

from collections import Counter, defaultdict

from thbm._base.errors import shown
from thbm._base.words import counted
from thbm._read.streaming.counting.strata import Stratifier
from thbm._read.streaming.counting.stream import TOTAL, Stream, Tally, merged
from thbm._read.streaming.counting.totals import COUNTED_TWICE, Subtotals, sum_of_others
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.digits import Digits
from thbm._read.streaming.layout.evidence import CountEvidence
from thbm._read.streaming.layout.roles import PatternColumns
from thbm._read.streaming.sheet import Options, Row
from thbm._read.streaming.values import BadValue, count_or_none, is_left_open, parse_count


class TableCounter:
    def __init__(self, layout: Layout, shape: PatternColumns, options: Options) -> None:
        self._layout, self._patterns, self._options = layout, shape.patterns, options
        self._strata = Stratifier(options)
        self._by = self._strata.columns_in(layout)
        self._evidence = CountEvidence(layout)
        # A row with counts is never the footer, so that a total is checked against the others.
        self._stream = Stream(layout, self._counts_in)
        self._people: dict[int, Counter[str]] = defaultdict(Counter)
        self._everyone: Counter[str] = Counter()
        self._tables: dict[int, Counter[str]] = {}  # by row, if the sheet is short
        self._rows = 0

    def count(self) -> Tally:
        places = self._places()
        subtotals = Subtotals(self._layout, list(self._patterns), self._by, self._people_in)
        for batch in self._stream:
            for index, row in zip(*subtotals.set_aside(*batch), strict=True):
                self._add(index, row)
        if subtotals.rows and subtotals.are_totals(self._everyone):
            self._stream.left_out.add(TOTAL, list(subtotals.rows))
        else:
            for index, row in subtotals.rows.items():
                self._add(index, row)
        doubts = [*subtotals.check_groups(self._everyone, Stream(self._layout, self._counts_in))]
        if (total := sum_of_others(self._tables)) is not None:
            raise self._layout.cell_error(total, min(self._patterns), COUNTED_TWICE, "; delete it")
        digits = Digits(self._layout, places)
        lists = digits.choose(self._options.lists, self._everyone)
        doubts += [*self._evidence.verdict(), *digits.notices(len(lists))]
        if self._rows > len(self._people):
            doubts.append(
                "Rows were added up. If each is a table of its own, name their column of labels"
                " with the by option."
            )
        if absent := 2 ** max(map(len, places)) - 1 - sum("1" in each for each in places):
            doubts.append(f"Nobody was counted in {counted(absent, 'pattern')} with no column.")
        roles = {"counts": list(self._patterns), **self._strata.roles(self._by)}
        account = self._stream.account(self._rows, ", with patterns as headings", roles)
        people = [self._people[stratum] for stratum in range(len(self._strata.keys) or 1)]
        notes = [*account, *doubts, *self._strata.notices()]
        return Tally(list(lists), merged(people, places, lists), self._strata.keys, notes)

    def _counts_in(self, row: Row) -> str:
        """The patterns that it has counts for, run together."""
        if len(row) <= max(self._patterns):
            return ""
        return "".join(self._people_in([row[column] for column in self._patterns]))

    def _places(self) -> dict[str, tuple[int, int]]:
        header, seen = self._layout.first_data - 1, set()
        for column, digits in self._patterns.items():
            if int(digits, 2) in seen:
                problem = f"the pattern {shown(digits)} heads two columns; delete one"
                raise self._layout.cell_error(header, column, problem)
            seen.add(int(digits, 2))
        return {digits: (header, column) for column, digits in self._patterns.items()}

    def _people_in(self, cells: Row) -> dict[str, int]:
        counts = zip(self._patterns.values(), map(count_or_none, cells), strict=True)
        return {digits: count for digits, count in counts if count}

    def _add(self, index: int, row: Row) -> None:
        reason = self._stream.excuse(row)
        # A row called Total that has counts and gets this far adds up no others.
        if reason and not (reason == TOTAL and self._counts_in(row)):
            self._stream.left_out.add(reason, [index])
            return
        people = self._read(index, row)
        stratum = self._strata.code(self._layout, self._by, index, row) if self._by else 0
        self._people[stratum].update(people)
        self._everyone.update(people)
        self._rows += 1
        if self._layout.whole and (listed := {d: n for d, n in people.items() if n and "1" in d}):
            self._tables[index] = Counter(listed)

    def _read(self, index: int, row: Row) -> dict[str, int]:
        people = {}
        for column, digits in self._patterns.items():
            if "1" not in digits and is_left_open(row[column]):
                continue
            try:
                people[digits], separator = parse_count(row[column], self._options.thousands)
            except BadValue as bad:
                raise self._layout.cell_error(index, column, *bad.problem) from None
            self._evidence.add(index, column, row[column], people[digits], separator)
        return people
