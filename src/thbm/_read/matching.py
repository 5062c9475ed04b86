"""Ties a person's records together by their identifier, with the checks that go with that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thbm._base.errors import option, shown
from thbm._base.keys import label
from thbm._base.numbering import numbered
from thbm._base.words import counted, quoted
from thbm._read import checks, sources
from thbm._read.body import Body, Records, Roles
from thbm._read.columns import Column, Integers, Mask, combinations, first, stacked
from thbm._read.covariates import covariates_of
from thbm._read.options import GROUPS, Options
from thbm._read.rows import account
from thbm._read.sheet import Doubt
from thbm._read.stand_ins import Identifiers, refuse_by_form
from thbm._read.strata import strata_of

# A sheet's rows and roles, of which one is the identifier.
Listed = tuple[Body, Roles]


def from_source_column(body: Body, roles: Roles, options: Options) -> Records:
    """Of a sheet with a row for each identifier and list."""
    column, notes = _identifiers([(body, roles)]), list[str]()
    labels = body.column(roles.membership[0])
    sourced = sources.from_column(labels, column, options, body.sheet.name, notes)
    if len(column.values) == len(column) and max(map(len, sourced.of_label)) == 1:
        checks.refuse_merged_sources(body, roles, sourced, options)
    records = _checked_and_matched([(body, roles)], column, sourced, options)
    return replace(records, notes=[*account(body, roles, options), *records.notes, *notes])


def from_lists(sheets: Sequence[Listed], names: list[str], place: str, options: Options) -> Records:
    """Of a sheet for each list. Messages call them together the `place`."""
    notes: list[str] = []
    for (body, roles), name in zip(sheets, names, strict=True):
        notes += [*account(body, roles, options, f" as the list {shown(name)}"), *roles.notes]
    sourced = sources.from_names(names, [len(body) for body, _ in sheets], options, place, notes)
    records = _checked_and_matched(sheets, _identifiers(sheets), sourced, options)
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
    if any(_contradicted(stratum, people).any() for stratum in records.strata):
        people = but_nobody(combinations([column, *records.strata])[0])
    joined = _join(records, column, people)
    if rows := len(records.cells) - len(joined.cells):
        joined.notes.append(
            Doubt(
                f"Values repeat in {shown(column.name)}, so {counted(rows, 'row')} joined an"
                " earlier one as the same person. Check that no two people share an identifier."
            )
        )
    return joined


def _identifiers(sheets: Sequence[Listed]) -> Column[str]:
    column = stacked([body.column(roles.identifier or 0) for body, roles in sheets])
    refuse_by_form(column)
    return column


def _people(identifiers: Column[str], records: Records, options: Options) -> Integers:
    """Each replicate matches its identifiers afresh."""
    if options.replicate is None:
        return identifiers.codes
    return combinations([identifiers, records.strata[0]])[0]


def _checked_and_matched(
    sheets: Sequence[Listed], column: Column[str], sourced: sources.Sourced, options: Options
) -> Records:
    identifiers, body = Identifiers(column, sourced.labels.codes), sheets[0][0]
    doubts = list(identifiers.doubts())
    used, is_guessed = sourced.labels_in_use(), options.identifier is None
    serials = body.error(
        f"{shown(column.name)} runs 1, 2, 3 or the like in every list, so it may only number the"
        " rows; name the column that identifies people, even if it is this one, with"
        f" {option('identifier')}" + ("" if body.named else f" and {option('header', False)}")
    )
    if is_guessed and identifiers.are_row_numbers(used):
        raise serials
    records = sourced.records()
    records.strata = strata_of([body for body, _ in sheets], options, records.notes)
    records.covariates = covariates_of([body for body, _ in sheets], options, records.notes)
    records = _join(records, column, _people(column, records, options))
    if options.replicate == GROUPS and len(records.cells) > len(column.values):
        doubts.append(
            Doubt(
                f"Some values of {shown(column.name)} are in several groups, and were counted in"
                " each. Check that no person's records are split between groups, which would raise"
                " the estimates."
            )
        )
    records.notes += [*doubts, *checks.check_matches(sheets, records, options)]
    # Over many groups, each list may come to have nearly every number.
    if is_guessed and options.replicate != GROUPS and identifiers.look_like_serials(used):
        raise serials
    for name, rows in sourced.by_source(identifiers.repeats_by_list).items():
        if rows and options.replicate is None:
            repeat = "1 row repeats" if rows == 1 else f"{rows:,} rows repeat"
            note = f"In list {shown(name)}, {repeat} an identifier; each person counts once."
            # A column that was only guessed may be that of households or incidents.
            records.notes.append(Doubt(note) if is_guessed else note)
    return records


def _join(records: Records, identifiers: Column[str], people: Integers) -> Records:
    """One record for each of the `people`, which are codes in order of appearance.

    What one of a person's records leaves unknown, another may say.
    """
    firsts = numbered(people)[1]
    cells = np.zeros(len(firsts), np.uint16)
    for digit in range(len(records.lists)):
        cells[people[records.cells & 1 << digit > 0]] |= 1 << digit
    strata: list[Column[str | None]] = []
    for column in [*records.strata, *records.covariates]:
        disagrees = _contradicted(column, people)
        if disagrees.any() and len(strata) >= len(records.strata):
            problem = f"{shown(identifiers[first(disagrees)])} has another value in another row"
            raise column.error(first(disagrees), f"{problem}; give each person one")
        if disagrees.any():
            own = np.flatnonzero(people == people[first(disagrees)])
            keys = quoted(list(map(label, records.keys().take(own).values)))
            problem = f"{shown(identifiers[own[0]])} is in the strata {keys}"
            raise column.error(own[0], f"{problem}; give each person one stratum")
        # Of each person, a record that gives the value if any does.
        telling, known = firsts.copy(), np.flatnonzero(~column.among({None}))
        telling[people[known]] = known
        strata.append(column.take(telling))
    count = len(records.strata)
    return replace(records, cells=cells, strata=strata[:count], covariates=strata[count:])


def _contradicted(column: Column[str | None], people: Integers) -> Mask:
    """The records whose value differs from another of the same person's."""
    known, said = ~column.among({None}), np.zeros(len(people), column.codes.dtype)
    said[people[known]] = column.codes[known]
    return known & np.not_equal(said.take(people), column.codes)
