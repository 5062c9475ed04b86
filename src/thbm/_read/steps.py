"""The steps from files, a frame or identifiers to counts: trim, roles, records and checks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from thbm._base.cells import cells
from thbm._base.errors import InputError, option
from thbm._base.keys import Values, is_known
from thbm._base.ranges import Count
from thbm._base.suppression import put_in_ranges
from thbm._base.words import on_no_list, quoted
from thbm._read import checks, matching, totals
from thbm._read.body import TOTAL, Body, Records, Roles
from thbm._read.candidates import with_opposites
from thbm._read.covariates import covariates_of
from thbm._read.formats.files import open_sheets
from thbm._read.formats.frames import frame_sheet, is_frame
from thbm._read.options import GROUPS, Options, checked_options, frame_options
from thbm._read.roles import NoMarks, find_roles
from thbm._read.rows import account, records_of, rows_of_records
from thbm._read.separate import Book, from_files, from_keys, from_sheets
from thbm._read.sheet import Doubt, Sheet
from thbm._read.strata import refuse_too_many, strata_of
from thbm._read.trim import trim


class Counted(NamedTuple):
    lists: Sequence[str]
    counts: dict[Values, list[Count]]  # by stratum, in cell order; without strata, under WHOLE
    notes: list[str]
    doubts: list[str]  # those of the notes which say that the table may be wrong
    unlisted: dict[Values, Count]  # by stratum, the people on none of the lists
    absent: dict[Values, tuple[str, ...]]  # by stratum, the lists that did not operate
    options: Options
    records: Records


def count_source(source: Any, **given: Any) -> Counted:
    """Of a frame, or of one or more files."""
    if is_frame(source):
        return count_frame(source, **given)
    options = checked_options(**given)
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("give one file, or one for each list; not 0")
    books = [Book(open_sheets(s, options, one_list=len(sources) > 1), options) for s in sources]
    if len(books) > 1:
        sheets = [book.likeliest() for book in books]
        records = from_files(sheets, sources, options)
    elif titles := books[0].titles_of_lists():
        sheets = [books[0].sheets[title] for title in titles]
        records = from_sheets(dict(zip(titles, sheets, strict=True)), options)
    else:
        sheets = [books[0].table()]
        records = table_records(sheets[0], options)
    records.notes += dict.fromkeys(note for sheet in sheets for note in sheet.notes)
    return _counted(records, options)


def count_frame(frame: object, **given: Any) -> Counted:
    options = frame_options(**given)
    return _counted(table_records(frame_sheet(frame, options.lists), options), options)


def count_identifiers(
    identifiers: Mapping[str, Iterable[object]], lists: Sequence[str] | None
) -> Counted:
    options = checked_options(lists=lists)
    return _counted(from_keys(identifiers, options), options)


def _counted(records: Records, options: Options) -> Counted:
    keys, lists = records.keys(), len(records.lists)
    refuse_too_many(keys, options)
    people = records.by_cell(keys.codes, len(keys.values))
    if not people[:, 1:].any():
        raise InputError(f"nobody is on any of the lists {quoted(records.lists)}")
    by_cell, order = people.tolist(), [int(cell, 2) for cell in cells(lists)]
    if records.ranges:
        # Rows that cannot exist, or that are rare among those of unknown stratum, show no zero.
        whole = [is_known(key) and key not in records.absent for key in keys.values]
        has_zero = not (people[whole, 1:].all() and records.people[records.cells > 0].all())
        hidden = ((keys.codes[at], records.cells[at], n) for at, n in records.ranges.items())
        records.notes += put_in_ranges(by_cell, hidden, has_zero)
    counts, unlisted = [[own[at] for at in order] for own in by_cell], [own[0] for own in by_cell]
    left_out = [on_no_list(sum(unlisted), lists)] * (any(unlisted) and not records.notes_unlisted)
    return Counted(
        records.lists,
        dict(zip(keys.values, counts, strict=True)),
        [*map(str, records.notes), *left_out],
        records.doubts,
        dict(zip(keys.values, unlisted, strict=True)),
        records.absent,
        options,
        records,
    )


def table_records(sheet: Sheet, options: Options) -> Records:
    """Of a sheet that holds all the lists."""
    body, roles, options = lay_out(sheet, options)
    if roles.source is not None and roles.identifier is not None:
        records = matching.from_source_column(body, roles, options)
    elif roles.counts:
        records = _of_counts(body, roles, options)
    elif options.suppressed is not None:
        raise body.error(f"no column of counts was found; name it with {option('count')}")
    else:
        records = _of_people(body, roles, options)
    records.notes += roles.notes
    return records


def lay_out(sheet: Sheet, options: Options) -> tuple[Body, Roles, Options]:
    """Returns the rows of data, what their columns are for, and the options with any new marks."""
    body = trim(sheet, options)
    # Beside other lists, columns of T and F are outcomes: they count if named, or if alone.
    named = [at for at in map(body.find, options.list_parts) if at is not None]
    if (paired := with_opposites(body, options, named)) is None:
        try:
            roles = find_roles(body, options)
        except NoMarks as error:
            if (paired := with_opposites(body, options, body.every_column)) is None:
                raise error.args[0] from None
    if paired is not None:
        yes, no = paired.yes[len(options.yes) :], paired.no[len(options.no) :]
        body, options = trim(sheet, paired), paired
        roles = find_roles(body, options)
        roles.notes.append(f"Took {quoted(yes)} to mean on the list, and {quoted(no)} not on it.")
    checks.refuse_replicates(body, roles)
    return totals.without_totals(body, roles, options), roles, options


def _of_people(body: Body, roles: Roles, options: Options) -> Records:
    """A row for each person, unless an identifier is named that ties several together."""
    records = records_of(body, roles, options)
    records.strata = strata_of([body], options, records.notes)
    records.covariates = covariates_of([body], options, records.notes)
    notes = account(body, roles, options, ", one person to a row", records.cells)
    unlisted_rows = (records.cells == 0).sum()
    records.notes += checks.check_patterns_recur(body, records, options)
    if roles.identifier is None:
        records.notes += checks.check_repeats(body, roles, records.cells, options)
        records.counts = checks.without_further_rows(body, roles)
    else:
        records = matching.with_rows_joined(records, body.column(roles.identifier), options)
    records.notes_unlisted = unlisted_rows == records.people[records.cells == 0].sum()
    notes += checks.check_marks(body, roles, records, options)
    return replace(records, notes=notes + records.notes)


def _of_counts(body: Body, roles: Roles, options: Options) -> Records:
    records, rows = records_of(body, roles, options), rows_of_records(body, roles)
    # One group may well add up the others, so only counts that are added within one are suspect.
    if options.replicate != GROUPS or checks.patterns_recur(
        body.column(roles.strata[0]).codes.take(rows), records.cells
    ):
        subtotals = totals.subtotals(body, roles, records, rows)
        if subtotals.any():
            return _of_counts(body.without(subtotals, TOTAL), roles, options)
        records.notes += totals.check_groups(body, roles, records, rows)
    records.strata = [column.take(rows) for column in strata_of([body], options, records.notes)]
    records.covariates = [each.take(rows) for each in covariates_of([body], options, records.notes)]
    if roles.across and len(body) > len(records.keys().values) and not options.covariates:
        remedy = "If each is a table of its own, name their column of labels with the by option."
        records.notes.append(Doubt(f"Rows were added up. {remedy}"))
    how = ", with patterns as headings" if roles.across else ", each with a count"
    notes = account(body, roles, options, how, None if roles.across else records.cells)
    notes += checks.check_marks(body, roles, records, options)
    return replace(records, notes=notes + records.notes)
