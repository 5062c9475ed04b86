"""Each group's table, by the reader's own steps, so that options and refusals are those of `read`.

The reader sees one column of numbers in place of the keys, so that it finds no meaning in a key
such as a blank or "Total", nor in a heading such as site_id.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from thbm._analysis.groups import frames
from thbm._analysis.groups.frames import Frame, Series
from thbm._analysis.groups.keys import Groups
from thbm._base.errors import InputError, Option, shown
from thbm._read import checks, sources, totals
from thbm._read.columns import Column, Integers, combinations
from thbm._read.formats.frames import sheet_of_columns
from thbm._read.grid import TOTAL, Grid, Records, Roles
from thbm._read.keywords import ReadOptions
from thbm._read.matching import matched, with_rows_joined
from thbm._read.options import Options, checked_options
from thbm._read.rows import records_of, rows_of_records
from thbm._read.sheet import Doubt, Sheet
from thbm._read.stand_ins import Identifiers, refuse_by_form
from thbm._read.steps import _grid_and_roles

_KEY = "(the key)"
# In a longer frame the roles of the columns are found from so many rows at each end and between.
_READ_IN_FULL, _AT_EACH_END, _BETWEEN = 50_000, 500, 2000


@dataclass(frozen=True)
class Tables:
    """The occupied cells of every group, in the order of the groups. Most cells may be empty."""

    lists: list[str]
    groups: Integers
    cells: Integers  # as binary numbers
    people: Integers
    doubts: list[str]


class _Layout(NamedTuple):
    grid: Grid
    roles: Roles
    options: Options


def reading_options(**given: Any) -> Options:
    for name in ("sheet", "encoding", "delimiter", "header"):
        if given.get(name) is not None:
            raise InputError(Option(name), " applies only to a file")
    if given.pop("unknown_strata", "refuse") != "refuse":
        raise InputError(
            Option("unknown_strata"),
            " needs thbm.read and thbm.fit_strata; here a null key is a group of its own",
        )
    if unknown := given.keys() - {"by", "bands", *ReadOptions.__annotations__}:
        raise TypeError(f"fit_groups() got an unexpected keyword argument {min(unknown)!r}")
    return checked_options(**given | {"by": given["by"] or []})


def count_groups(frame: Frame, groups: Groups, options: Options) -> Tables:
    if not len(frame):
        return Tables([], groups.of_rows, groups.of_rows, groups.of_rows, [])
    keys = groups.keys.columns
    # As replicates, groups match their identifiers afresh.
    options = replace(options, replicate=_KEY, by=())
    if used := list(filter(options.names, keys)):
        raise InputError(f"{shown(used[0])} is given for two purposes, one of them as a key")
    numbers = frames.series(_KEY, groups.of_rows, frame)
    columns = dict(
        (_KEY, numbers) if name in keys else (name, frame[name]) for name in frame.columns
    )
    if len(frame) > _READ_IN_FULL:
        # What a sample seems to show is for the whole frame to settle.
        with suppress(InputError):
            if tables := _by_distinct_rows(columns, groups, options):
                return tables
    layout = _layout(_CodedSheet(columns), options)
    records = _records(*layout)
    (numbered,) = records.strata
    of_records = np.array(numbered.values, np.int32).take(numbered.codes)
    return _tables(layout, records, _occupied(of_records, records.cells, records.counts))


class _CodedSheet(Sheet):
    """Has the frame's library code a column, so that only its distinct values become text."""

    first_number = 0

    def __init__(self, columns: dict[str, Series]) -> None:
        self._columns = list(columns.values())
        natives = [column.to_native() for column in self._columns]
        self._texts = sheet_of_columns("the records", list(columns), natives)
        self.header = self._texts.header
        super().__init__(self._texts.name, self._texts.widths)

    def cells(self, column: int, rows: Integers) -> list[str]:
        return self._texts.cells(column, rows)

    def column(self, column: int, rows: Integers) -> Column[str]:
        series = self._columns[column]
        if not len(rows) or not frames.can_be_coded(series):
            return super().column(column, rows)
        codes, firsts = frames.combinations([series if len(rows) == self.height else series[rows]])
        return Column(codes, self.cells(column, rows.take(firsts))).mapped(str)


def _layout(sheet: Sheet, options: Options) -> _Layout:
    grid, roles, options = _grid_and_roles(sheet, options)
    return _Layout(totals.without_totals(grid, roles, options), roles, options)


def _groups(grid: Grid, roles: Roles) -> Column[Any]:
    return grid.column(roles.strata[0])


def _records(grid: Grid, roles: Roles, options: Options) -> Records:
    """As `table_records`, for any number of groups, of which one may well add up the others."""
    if roles.source is not None and roles.identifier is not None:
        return _of_identifiers(grid, roles, options)
    records, rows = records_of(grid, roles, options), rows_of_records(grid, roles)
    records.strata = [_groups(grid, roles).take(rows)]
    if roles.identifier is not None:
        return with_rows_joined(records, grid.column(roles.identifier), options)
    if not roles.counts:
        records.notes += checks.check_patterns_recur(records)
        records.notes += checks.check_repeats(grid, records, options)
    elif len(_occupied(records.strata[0].codes, records.cells)[0]) < len(rows):
        # Counts are added up within a group, so none may be a total of others.
        if (subtotals := totals.subtotals(grid, roles, records, rows)).any():
            return _records(grid.without(subtotals, TOTAL), roles, options)
        records.notes += totals.check_groups(grid, roles, records, rows)
    return records


def _of_identifiers(grid: Grid, roles: Roles, options: Options) -> Records:
    """Of a row for each person and list."""
    identifiers, groups = grid.column(roles.identifier or 0), _groups(grid, roles)
    labels, notes = grid.column(roles.membership[0]), list[str]()
    refuse_by_form(identifiers)
    sourced = sources.from_column(labels, identifiers, options, grid.sheet.name, notes)
    if len(identifiers.values) == len(grid) and max(map(len, sourced.of_label)) == 1:
        checks.refuse_no_overlap(grid, roles, sourced, options)
    whole = Identifiers(identifiers, sourced.labels.codes)
    notes += whole.doubts()
    if options.identifier is None and whole.are_row_numbers(sourced.labels_in_use()):
        raise InputError(
            f"{shown(identifiers.name)} runs 1, 2, 3 and so on in every list, so it may only number"
            " the rows; name the column that identifies people, even if it is this one, with ",
            Option("identifier", ...),
        )
    people, firsts = combinations([identifiers, groups])
    if len(firsts) > len(identifiers.values):
        notes.append(
            Doubt(
                f"Some values of {shown(identifiers.name)} are in several groups, and were counted"
                " in each. Check that no person's records are split between groups, which would"
                " raise the estimates."
            )
        )
    records = matched(replace(sourced.records(), strata=[groups]), people)
    return replace(
        records, notes=[*notes, *checks.check_matches([(grid, roles)], records, options)]
    )


def _by_distinct_rows(
    columns: dict[str, Series], groups: Groups, options: Options
) -> Tables | None:
    """The reader judges each combination of marks once. None if it must see every row."""
    height = len(groups.of_rows)
    ends = np.arange(_AT_EACH_END)
    between = np.random.default_rng(0).integers(height, size=_BETWEEN)
    sample = np.unique(np.concatenate([ends, between, height - 1 - ends]))
    layout = _layout(_CodedSheet({name: each[sample] for name, each in columns.items()}), options)
    (grid, roles, options), series = layout, list(columns.values())
    used = [series[at] for at in (*roles.membership, *roles.counts)]
    unused = grid.others(roles.membership, roles.counts, roles.strata)
    # A column that is blank in the sample may yet be a list.
    is_open = options.lists is None and any(map(grid.is_blank, unused))
    is_plain = len(grid) == len(sample) and all(map(frames.can_be_coded, used))
    if roles.across or roles.identifier is not None or is_open or not is_plain:
        return None
    codes, firsts = frames.combinations(used)
    sheet = _CodedSheet({name: each[firsts] for name, each in columns.items()})
    records = records_of(Grid(sheet, grid.names, np.arange(len(firsts))), roles, options)
    counts = None if records.counts is None else records.counts.take(codes)
    occupied = _occupied(groups.of_rows, records.cells.take(codes), counts)
    # Where patterns recur in a group, counts may include totals. Where none does, people may be
    # counts that the sample did not show.
    if unused and bool(roles.counts) == (len(occupied[0]) < height):
        return None
    if not roles.counts:
        sampled = records_of(grid, roles, options)
        sampled.strata = [_groups(grid, roles)]
        records.notes += checks.check_repeats(grid, sampled, options)
    return _tables(layout, records, occupied)


def _occupied(
    groups: Integers, cells: Integers, counts: Integers | None = None
) -> tuple[Integers, Integers, Integers]:
    """Each group and cell that has a record, in order, and its people."""
    digits = int(cells.max()).bit_length()
    possible = int(groups.max()) + 1 << digits
    keys = np.left_shift(groups, digits, dtype=np.int64)
    keys |= cells
    if possible <= len(keys):
        records = np.bincount(keys)
        distinct = np.flatnonzero(records)
        people = (records if counts is None else np.bincount(keys, counts)).take(distinct)
    elif counts is None:
        distinct, people = np.unique(keys, return_counts=True)
    else:
        distinct, places = np.unique(keys, return_inverse=True)
        people = np.bincount(places, counts)
    # Sums of floats are exact far beyond the limit on a table's people.
    return distinct >> digits, distinct & (1 << digits) - 1, people.astype(np.int64)


def _tables(
    layout: _Layout, records: Records, occupied: tuple[Integers, Integers, Integers]
) -> Tables:
    (grid, roles, options), lists, (groups, cells, people) = layout, records.lists, occupied
    notes = [*records.notes, *roles.notes, *checks.check_replicates(grid, roles)]
    notes += checks.check_marks(grid, roles, Records(lists, cells, people), options)
    if roles.source is not None and options.lists is None:
        lists, cells = _in_alphabetical_order(lists, cells)
    listed = (cells > 0) & (people > 0)
    doubts = [str(note) for note in notes if isinstance(note, Doubt)]
    return Tables(lists, groups[listed], cells[listed], people[listed], doubts)


def _in_alphabetical_order(lists: list[str], cells: Integers) -> tuple[list[str], Integers]:
    """The reader's order is that of appearance, which another group's rows could change."""
    ordered, moved = sorted(lists, key=str.casefold), np.zeros_like(cells)
    for name in ordered:
        moved = moved << 1 | cells >> (len(lists) - 1 - lists.index(name)) & 1
    return ordered, moved
