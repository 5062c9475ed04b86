"""The people at risk in each stratum, and the years observed, from a file or a frame."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from thbm._base.errors import shown
from thbm._base.keys import Values, label
from thbm._base.names import folded, trimmed
from thbm._base.words import counted, people, quoted
from thbm._read.streaming.counting.bands import Bands
from thbm._read.streaming.counting.stream import Stream
from thbm._read.streaming.formats.frames import frame_sheet, is_frame
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.header import layout_with_names
from thbm._read.streaming.layout.names import AT_RISK, YEARS
from thbm._read.streaming.numbers import readings, usual_decimal_mark
from thbm._read.streaming.sheet import Options, Row
from thbm._read.streaming.sources import choose_sheet, open_sheets, reading_errors
from thbm._read.streaming.values import BadValue, is_empty, is_total_label

# From the first number up to, but not including, the second.
_Range = tuple[float, float]


class AtRisk(NamedTuple):
    people: dict[Values, float]
    years: dict[Values, float] | None  # None without a column for them
    name: str  # the file's
    note: str


def read_at_risk(
    source: object,
    columns: Sequence[str],
    bands: Mapping[str, Sequence[float]],
    strata: Collection[Values],
) -> AtRisk:
    """Values are spelt as in `strata`. Without `columns`, all but the numbers' are the strata's."""
    with ExitStack() as files, reading_errors():
        if is_frame(source):
            sheet = frame_sheet(source, None)
            sheet.name = "the people at risk"
        else:
            sheet = choose_sheet(open_sheets(source, files, Options()), Options())
        return _Reader(layout_with_names(sheet, columns), columns, bands, strata).read()


class _Reader:
    def __init__(
        self,
        layout: Layout,
        names: Sequence[str],
        bands: Mapping[str, Sequence[float]],
        strata: Collection[Values],
    ) -> None:
        self._layout = layout
        columns = [layout.require(name) for name in names]
        self._years = self._only_column(YEARS, columns, "the years observed")
        count = self._only_column(AT_RISK, columns, "the people at risk")
        if count is None:
            raise layout.sheet.error(
                f"none of the columns {quoted(layout.names)} is named for the people at risk;"
                " call theirs 'population'"
            )
        self._people = count
        others = [c for c in range(len(layout.names)) if c not in (count, self._years)]
        self._columns = columns or others
        if len(self._columns) != len(next(iter(strata))):
            raise layout.sheet.error(
                f"the columns {quoted(layout.names)} do not match strata such as"
                f" {shown(label(next(iter(strata))))}; give a column for each of their values"
            )
        self._bands = {layout.require(name): Bands(edges) for name, edges in bands.items()}
        self._spellings = {
            column: {folded(key[at] or ""): key[at] for key in strata}
            for at, column in enumerate(self._columns)
        }

    def _only_column(self, pattern: str, taken: list[int], what: str) -> int | None:
        found = [column for column in self._layout.called(pattern) if column not in taken]
        if len(found) > 1:
            raise self._layout.sheet.error(
                f"{self._layout.quoted(found)} could each hold {what}; keep one"
            )
        return found[0] if found else None

    def read(self) -> AtRisk:
        layout, stream = self._layout, Stream(self._layout)
        at_risk: dict[Values, float] = defaultdict(float)
        person_years: dict[Values, float] = defaultdict(float)
        covered: dict[Values, list[tuple[int, list[_Range]]]] = defaultdict(list)
        for index, row in self._rows(stream):
            key, ranges, count, years = self._meaning(index, row)
            for earlier, others in covered[key]:
                if all(a[0] < b[1] and b[0] < a[1] for a, b in zip(ranges, others, strict=True)):
                    raise layout.cell_error(
                        index,
                        self._columns[0],
                        f"{shown(label(key))} has these people already, in row"
                        f" {earlier + layout.sheet.first_number}; give each group once",
                    )
            covered[key].append((index, ranges))
            at_risk[key] += count
            person_years[key] += count * years
        for key, groups in covered.items():
            self._refuse_gaps(key, [ranges for _, ranges in groups])
        rows = counted(sum(map(len, covered.values())), "row")
        note = (
            f"Read {people(sum(at_risk.values()))} people at risk from the column"
            f" {layout.quoted([self._people])}, in {rows}"
            + ("." if layout.sheet.in_memory else f" of {layout.sheet.name}.")
        )
        mean_years = {key: person_years[key] / (count or 1) for key, count in at_risk.items()}
        return AtRisk(
            dict(at_risk),
            None if self._years is None else mean_years,
            layout.sheet.name,
            " ".join([note, *stream.left_out.sentences()]),
        )

    def _refuse_gaps(self, key: Values, groups: list[list[_Range]]) -> None:
        """A missing group would raise its band's incidence. Single numbers cannot show a gap."""
        banded = [at for at, column in enumerate(self._columns) if column in self._bands]
        for at, ranges in zip(banded, zip(*groups, strict=True), strict=True):
            if any(high == math.nextafter(low, math.inf) for low, high in ranges):
                continue
            reached, end = self._range(str(key[at]), self._bands[self._columns[at]])
            for low, high in sorted(ranges):
                if low > reached:
                    break
                reached = max(reached, high)
            if reached < (end if end < math.inf else max(high for _, high in ranges)):
                raise self._layout.sheet.error(
                    f"{shown(label(key))} has no row for {reached:.12g}; add one, with 0 if nobody"
                    " is at risk"
                )

    def _rows(self, stream: Stream) -> Iterator[tuple[int, Row]]:
        for indices, rows in stream:
            for index, row in zip(indices, rows, strict=True):
                strangers = [row[c] for c in self._columns if not self._is_in_the_data(row, c)]
                if is_empty(row) or self._layout.repeats_header(row):
                    stream.left_out.add("not data", [index])
                elif any(map(is_total_label, strangers)):
                    stream.left_out.add("a total", [index])
                else:
                    yield index, row

    def _is_in_the_data(self, row: Row, column: int) -> bool:
        return folded(row[column]) in self._spellings[column]

    def _meaning(self, index: int, row: Row) -> tuple[Values, list[_Range], float, float]:
        values, ranges, years = [], [], 1.0
        try:
            for column in self._columns:
                cell = row[column]
                if not trimmed(cell):
                    raise BadValue("the stratum is blank; fill it in")
                if column in self._bands:
                    ranges.append(self._range(cell, self._bands[column]))
                    values.append(_band_of(cell, ranges[-1], self._bands[column]))
                else:
                    values.append(self._spellings[column].get(folded(cell)) or trimmed(cell))
            column = self._people
            count = self._count(row[column])
            if self._years is not None:
                column = self._years
                years = readings(row[column], self._layout.sheet)[0]
                if years <= 0:
                    raise BadValue(f"the years must be above 0, not {shown(row[column])}")
        except BadValue as bad:
            raise self._layout.cell_error(index, column, *bad.problem) from None
        return tuple(values), ranges, count, years

    def _range(self, cell: str, bands: Bands) -> _Range:
        """Of a band's own name, a single number, or a group such as 15-19, <5 or 85+."""
        ends = [*bands.edges, math.inf]
        if trimmed(cell) in bands.names:
            at = bands.names.index(trimmed(cell))
            return ends[at], ends[at + 1]
        text = folded(cell)
        if match := re.fullmatch(r"(\d{1,15}) ?(?:[-\u2013\u2014]|to) ?(\d{1,15})", text):
            return float(match[1]), float(match[2]) + 1
        if match := re.fullmatch(r"(\d{1,15}) ?(?:\+|and over)", text):
            return float(match[1]), math.inf
        if match := re.fullmatch(r"(?:< ?|under )(\d{1,15})", text):
            return min(ends[0], 0), float(match[1])
        number = readings(cell, self._layout.sheet)[0]
        return number, math.nextafter(number, math.inf)

    def _count(self, cell: str) -> float:
        sheet = self._layout.sheet
        numbers = readings(cell, sheet)
        if len(numbers) > 1 and usual_decimal_mark(sheet) in cell:
            raise BadValue(
                f"{shown(cell)} could be {numbers[0]:.12g} or {numbers[1]:.12g}; write it as a"
                " whole number, in digits alone"
            )
        if numbers[-1] < 0:
            raise BadValue(f"{shown(cell)} is negative; correct it")
        return numbers[-1]


def _band_of(cell: str, covers: _Range, bands: Bands) -> str:
    first, last = bands.of(covers[0]), bands.of(math.nextafter(covers[1], -math.inf))
    if first != last or covers[0] >= covers[1]:
        raise BadValue(
            f"{shown(cell)} does not lie within one of the bands {quoted(bands.names)}; split the"
            " row, or choose bands that match"
        )
    return first
