"""The steps from a sheet to a record for each person or count: trim, roles, records and checks."""

from __future__ import annotations

from dataclasses import replace

from thbm._base.words import quoted
from thbm._read import checks, matching, totals
from thbm._read.candidates import with_opposites
from thbm._read.grid import TOTAL, Grid, Roles
from thbm._read.options import Options
from thbm._read.records import Records
from thbm._read.roles import NoMarks, find_roles
from thbm._read.rows import account, records_of, rows_of_records
from thbm._read.sheet import Doubt, Sheet
from thbm._read.strata import strata_of
from thbm._read.totals import check_groups
from thbm._read.trim import trim


def table_records(sheet: Sheet, options: Options) -> Records:
    """Of a sheet that holds all the lists."""
    grid, roles, options = _grid_and_roles(sheet, options)
    grid = totals.without_totals(grid, roles, options)
    if sheet.delimiter == " " and roles.source is not None:
        # Between spaces a blank leaves no trace, and the cells after it move left.
        widths, problem = sheet.widths.take(grid.rows), "the row ends early; fill in every cell"
        grid.column(roles.source).refuse((widths > 1) & (widths <= roles.source), problem)
    if roles.source is not None and roles.identifier is not None:
        records = matching.from_source_column(grid, roles, options)
    elif roles.counts:
        records = _of_counts(grid, roles, options)
    else:
        records = _of_people(grid, roles, options)
    records.notes += [*roles.notes, *checks.check_replicates(grid, roles)]
    return records


def _grid_and_roles(sheet: Sheet, options: Options) -> tuple[Grid, Roles, Options]:
    """Beside other lists, columns of T and F are outcomes: they count if named, or if alone."""
    grid = trim(sheet, options)
    named = [at for at in map(grid.find, options.list_parts) if at is not None]
    if (paired := with_opposites(grid, options, named)) is None:
        try:
            return grid, find_roles(grid, options), options
        except NoMarks as error:
            if (paired := with_opposites(grid, options, grid.every_column)) is None:
                raise error.args[0] from None
    grid = trim(sheet, paired)
    roles = find_roles(grid, paired)
    yes, no = paired.yes[len(options.yes) :], paired.no[len(options.no) :]
    roles.notes.append(f"Took {quoted(yes)} to mean on the list, and {quoted(no)} not on it.")
    return grid, roles, paired


def _of_people(grid: Grid, roles: Roles, options: Options) -> Records:
    """A row for each person, unless an identifier is named that ties several together."""
    records = records_of(grid, roles, options)
    records.strata = strata_of([grid], options, records.notes)
    notes = account(grid, roles, options, ", one person to a row", records.cells)
    records.notes += checks.check_patterns_recur(records)
    if roles.identifier is None:
        records.notes += checks.check_repeats(grid, records, options)
        records.counts = checks.without_further_rows(grid, roles, records)
    else:
        records = matching.with_rows_joined(records, grid.column(roles.identifier), options)
    notes += checks.check_marks(grid, roles, records, options)
    return replace(records, notes=notes + records.notes)


def _of_counts(grid: Grid, roles: Roles, options: Options) -> Records:
    records, rows = records_of(grid, roles, options), rows_of_records(grid, roles)
    if (subtotals := totals.subtotals(grid, roles, records, rows)).any():
        return _of_counts(grid.without(subtotals, TOTAL), roles, options)
    records.notes += check_groups(grid, roles, records, rows)
    records.strata = [column.take(rows) for column in strata_of([grid], options, records.notes)]
    if not roles.across:
        notes = account(grid, roles, options, ", each with a count", records.cells)
        notes += checks.check_marks(grid, roles, records, options)
        return replace(records, notes=notes + records.notes)
    notes = account(grid, roles, options, ", with patterns as headings") + records.notes
    if len(grid) > len(records.keys().values):
        notes.append(
            Doubt(
                "Rows were added up. If each is a table of its own, name their column of labels"
                " with the by option."
            )
        )
    return replace(records, notes=notes)
