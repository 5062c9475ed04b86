"""Ties a person's records together by their identifier, with the checks that go with that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from thbm._base.errors import shown
from thbm._base.words import counted
from thbm._read import checks, sources
from thbm._read.columns import Column, Integers, combinations, numbered, stacked
from thbm._read.grid import Grid, Roles
from thbm._read.options import Options
from thbm._read.records import Records, matched, stay_in_their_strata
from thbm._read.refusals import option
from thbm._read.rows import account
from thbm._read.sheet import Doubt
from thbm._read.stand_ins import Identifiers, refuse_by_form
from thbm._read.strata import strata_of

# A sheet's rows and roles, of which one is the identifier.
Listed = tuple[Grid, Roles]


def from_source_column(grid: Grid, roles: Roles, options: Options) -> Records:
    """Of a sheet with a row for each identifier and list."""
    column, notes = _identifiers([(grid, roles)]), list[str]()
    labels = grid.column(roles.membership[0])
    sourced = sources.from_column(labels, column, options, grid.sheet.name, notes)
    if len(column.values) == len(column) and max(map(len, sourced.of_label)) == 1:
        checks.refuse_no_overlap(grid, roles, sourced, options)
    records = _matched([(grid, roles)], column, sourced, options)
    return replace(records, notes=[*account(grid, roles, options), *records.notes, *notes])


def from_lists(sheets: Sequence[Listed], names: list[str], place: str, options: Options) -> Records:
    """Of a sheet for each list. Messages call them together the `place`."""
    notes: list[str] = []
    for (grid, roles), name in zip(sheets, names, strict=True):
        notes += [*account(grid, roles, options, f" as the list {shown(name)}"), *roles.notes]
    sourced = sources.from_names(names, [len(grid) for grid, _ in sheets], options, place, notes)
    records = _matched(sheets, _identifiers(sheets), sourced, options)
    return replace(records, notes=notes + records.notes)


def with_rows_joined(records: Records, column: Column[str], options: Options) -> Records:
    """Where marks give the lists, a person may have a row for each visit or event."""
    if len(column.values) == len(column):
        return records
    nobody = Identifiers(column, np.zeros(len(column), np.uint8)).of_nobody()

    def but_nobody(people: Integers) -> Integers:
        return numbered(np.where(nobody, len(people) + np.arange(len(people)), people))[0]

    people = but_nobody(_people(column, records, options))
    # The identifiers may start again in each stratum.
    if not stay_in_their_strata(records, people):
        people = but_nobody(combinations([column, *records.strata])[0])
    joined = matched(records, people)
    if rows := len(records.cells) - len(joined.cells):
        joined.notes.append(
            Doubt(
                f"Values repeat in {shown(column.name)}, so {counted(rows, 'row')} joined an"
                " earlier one as the same person. Check that no two people share an identifier."
            )
        )
    return joined


def _identifiers(sheets: Sequence[Listed]) -> Column[str]:
    column = stacked([grid.column(roles.identifier or 0) for grid, roles in sheets])
    refuse_by_form(column)
    return column


def _people(identifiers: Column[str], records: Records, options: Options) -> Integers:
    """Each replicate matches its identifiers afresh."""
    if options.replicate is None:
        return identifiers.codes
    return combinations([identifiers, records.strata[0]])[0]


def _matched(
    sheets: Sequence[Listed], column: Column[str], sourced: sources.Sourced, options: Options
) -> Records:
    identifiers, grid = Identifiers(column, sourced.labels.codes), sheets[0][0]
    doubts = list(identifiers.doubts())
    if options.identifier is None and identifiers.are_row_numbers(sourced.labels_in_use()):
        raise grid.error(
            f"{shown(column.name)} runs 1, 2, 3 and so on in every list, so it may only number"
            " the rows; name the column that identifies people, even if it is this one, with"
            f" {option('identifier')}" + ("" if grid.named else f" and {option('header', False)}")
        )
    records = replace(sourced.records(), identifiers=column)
    records.strata = strata_of([grid for grid, _ in sheets], options, records.notes)
    records = matched(records, _people(column, records, options))
    records.notes += [*doubts, *checks.check_matches(sheets, records, options)]
    if options.replicate is None:
        repeats = _repeats(sourced.by_source(identifiers.repeats_by_list))
        # A column that was only guessed may be that of households or incidents.
        records.notes += map(Doubt, repeats) if options.identifier is None else repeats
    return records


def _repeats(rows_by_list: dict[str, int]) -> Iterator[str]:
    for name, rows in rows_by_list.items():
        if rows:
            repeat = "1 row repeats" if rows == 1 else f"{rows:,} rows repeat"
            yield f"In list {shown(name)}, {repeat} an identifier; each person counts once."
