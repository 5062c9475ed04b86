"""The people at risk in each stratum, and the years observed, from a file or a frame."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from thbm._base.errors import shown
from thbm._base.keys import Values, label
from thbm._base.names import folded
from thbm._base.splitting import band_names
from thbm._base.words import counted, people, quoted
from thbm._read.body import TOTAL, Body, left_out_notes
from thbm._read.columns import BadValue, Column
from thbm._read.formats.files import open_sheets
from thbm._read.formats.frames import frame_sheet, is_frame
from thbm._read.header import header_with_names
from thbm._read.options import Options
from thbm._read.separate import Book
from thbm._read.sheet import Sheet
from thbm._read.strata import band_of
from thbm._read.trim import trim
from thbm._read.values import readings
from thbm._read.words import is_total_label

_AT_RISK = (
    r"(total[ _])?(population|pop)([ _]size)?|((people|persons|population|n)[ _.\-])?at[ _.\-]?risk"
    r"|people|persons|inhabitants|residents|counts?|n|einwohner|bev.lkerung|poblaci.n|habitant(e)?s"
)
_YEARS = r"years([ _](observed|at[ _]risk))?"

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
    options = Options(by=columns, bands=bands)
    if is_frame(source):
        sheet = frame_sheet(source)
        sheet.name = "the people at risk"
    else:
        sheet = Book(open_sheets(source, options), options).likeliest()
    body = trim(sheet, options, lambda top: header_with_names(top, columns))
    by, count, years = _roles(body, columns, next(iter(strata)))
    spellings = [{folded(key[at] or ""): key[at] for key in strata} for at in range(len(by))]
    for at, known in zip(by, spellings, strict=True):
        totals = {c for c in body.column(at).values if is_total_label(c) and folded(c) not in known}
        body = body.without(body.column(at).among(totals), TOTAL)

    edges = {body.require(name): tuple(own) for name, own in bands.items()}
    values = [
        body.column(at).mapped(partial(_value, known, edges.get(at), sheet))
        for at, known in zip(by, spellings, strict=True)
    ]
    counts = body.column(count).each(partial(_count, sheet), np.float64)
    spans = 1 if years is None else body.column(years).each(partial(_years, sheet), np.float64)
    rows_of: dict[Values, list[int]] = defaultdict(list)
    for row in range(len(body)):
        rows_of[tuple(column[row] for column in values)].append(row)
    ranges = {at: body.column(at).mapped(partial(_range, edges[at], sheet)) for at in edges}
    at_risk, mean_years, person_years = {}, {}, counts * spans
    for key, rows in rows_of.items():
        _refuse_overlaps(body, by[0], key, rows, list(ranges.values()))
        for at, column in ranges.items():
            band = _range(edges[at], sheet, str(key[by.index(at)]))
            _refuse_gaps(sheet, key, band, [column[row] for row in rows])
        at_risk[key] = float(counts[rows].sum())
        mean_years[key] = float(person_years[rows].sum() / (at_risk[key] or 1))

    note = (
        f"Read {people(counts.sum())} people at risk from the column {body.quoted([count])},"
        f" in {counted(len(body), 'row')}{'' if is_frame(source) else f' of {sheet.name}'}."
    )
    notes = " ".join([note, *left_out_notes(body.left_out, sheet), *sheet.notes])
    return AtRisk(at_risk, None if years is None else mean_years, sheet.name, notes)


def _roles(body: Body, names: Sequence[str], stratum: Values) -> tuple[list[int], int, int | None]:
    """The columns of the strata, of the people, and of any years."""
    by = [body.require(name) for name in names]

    def only_column(pattern: str, what: str) -> int | None:
        if len(found := [at for at in body.called(pattern) if at not in by]) > 1:
            raise body.error(f"{body.quoted(found)} could each hold {what}; keep one")
        return found[0] if found else None

    years = only_column(_YEARS, "the years observed")
    if (count := only_column(_AT_RISK, "the people at risk")) is None:
        raise body.error(
            f"none of the columns {quoted(body.names)} is named for the people at risk;"
            " call theirs 'population'"
        )
    by = by or body.others([count, years])
    if len(by) != len(stratum):
        raise body.error(
            f"the columns {quoted(body.names)} do not match strata such as"
            f" {shown(label(stratum))}; give a column for each of their values"
        )
    return by, count, years


def _refuse_overlaps(
    body: Body, at: int, key: Values, rows: list[int], ranges: list[Column[_Range]]
) -> None:
    for earlier, row in combinations(rows, 2):
        if all(c[row][0] < c[earlier][1] and c[earlier][0] < c[row][1] for c in ranges):
            raise body.column(at).error(
                row,
                f"{shown(label(key))} has these people already, in row"
                f" {body.rows[earlier] + body.sheet.first_number}; give each group once",
            )


def _refuse_gaps(sheet: Sheet, key: Values, band: _Range, ranges: list[_Range]) -> None:
    """A missing group would raise its band's incidence. Single numbers cannot show a gap."""
    if any(high == math.nextafter(low, math.inf) for low, high in ranges):
        return
    reached, end = band
    for low, high in sorted(ranges):
        if low > reached:
            break
        reached = max(reached, high)
    if reached < (end if end < math.inf else max(high for _, high in ranges)):
        raise sheet.error(
            f"{shown(label(key))} has no row for {reached:.12g}; add one, with 0 if nobody is at"
            " risk"
        )


def _value(
    spellings: dict[str, str | None], edges: tuple[float, ...] | None, sheet: Sheet, cell: str
) -> str:
    if not cell:
        raise BadValue("the stratum is blank; fill it in")
    if edges is None:
        return spellings.get(folded(cell)) or cell
    low, high = _range(edges, sheet, cell)
    if low >= high or band_of(low, edges) != band_of(math.nextafter(high, -math.inf), edges):
        raise BadValue(
            f"{shown(cell)} does not lie within one of the bands {quoted(band_names(edges))};"
            " split the row, or choose bands that match"
        )
    return band_of(low, edges)


def _range(edges: tuple[float, ...], sheet: Sheet, cell: str) -> _Range:
    """Of a band's own name, a single number, or a group such as 15-19, <5 or 85+."""
    ends, text = [*edges, math.inf], re.sub(r" years?\b", "", folded(cell))
    if cell in band_names(edges):
        at = band_names(edges).index(cell)
        return ends[at], ends[at + 1]
    if match := re.fullmatch(r"(\d{1,15}) ?(?:[-\u2013\u2014]|to) ?(\d{1,15})", text):
        return float(match[1]), float(match[2]) + 1
    if match := re.fullmatch(r"(\d{1,15}) ?(?:\+|and over)", text):
        return float(match[1]), math.inf
    if match := re.fullmatch(r"(?:< ?|under )(\d{1,15})", text):
        return min(ends[0], 0), float(match[1])
    if numbers := readings(text, sheet):
        return numbers[0], math.nextafter(numbers[0], math.inf)
    raise BadValue(
        f"{shown(cell)} is not a number, or a group written as 15-19, <5 or 85+; correct it, or"
        " label it Total if it is one"
    )


def _count(sheet: Sheet, cell: str) -> float:
    numbers = readings(cell, sheet)
    if not numbers:
        raise BadValue(f"{shown(cell)} is not a number; correct it")
    if len(numbers) > 1 and sheet.decimal_mark in cell:
        raise BadValue(
            f"{shown(cell)} could be {numbers[0]:.12g} or {numbers[1]:.12g}; write it as a whole"
            " number, in digits alone"
        )
    if numbers[-1] < 0:
        raise BadValue(f"{shown(cell)} is negative; correct it")
    return numbers[-1]


def _years(sheet: Sheet, cell: str) -> float:
    years = readings(cell, sheet)
    if not years or years[0] <= 0:
        raise BadValue(f"the years must be above 0, not {shown(cell)}")
    return years[0]
