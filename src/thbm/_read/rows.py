"""A record for each row of a body; or with patterns as headings, for each of its counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thbm._base.cells import MOST_LISTS, MOST_PEOPLE, default_lists
from thbm._base.errors import InputError, option, refusal, shown
from thbm._base.list_choice import MOST_SOURCES, choose_lists
from thbm._base.ranges import Count, limits_of
from thbm._base.suppression import NOT_IN_GROUPS, describe_marks
from thbm._base.words import counted, in_words
from thbm._read import marks, sources
from thbm._read.absences import find_absences
from thbm._read.body import ABOVE, Body, Records, Roles, left_out_notes
from thbm._read.columns import BadValue, Column, Integers, Mask, stacked
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.values import has_digit, hidden_count, parse_count, pattern_digits
from thbm._read.words import NO_VALUE, NO_VALUE_REMEDY

# If the longest patterns hold less than this share of the people, they may be slips of the hand.
_RARE = 0.02
# A higher number is likelier to be a list's name.
_PLAUSIBLE_POSITIONS = 32


def records_of(body: Body, roles: Roles, options: Options) -> Records:
    """Their cells and counts. With patterns as headings, they go a column at a time."""
    if roles.across or roles.pattern is not None:
        return _from_patterns(body, roles, options)
    notes: list[str] = []
    if roles.source is not None:
        column = body.column(roles.source)
        records = sources.from_column(column, None, options, body.sheet.name, notes).records()
    else:
        records = _from_marks(body, roles, options)
    counts, ranges = _counts(body, roles, records.cells == 0, options, notes)
    return replace(records, counts=counts, ranges=ranges, notes=records.notes + notes)


def rows_of_records(body: Body, roles: Roles) -> Integers:
    """The position in the body that each of those records came from."""
    return np.tile(np.arange(len(body), dtype=np.int32), len(roles.across) or 1)


def account(
    body: Body, roles: Roles, options: Options, how: str = "", cells: Integers | None = None
) -> list[str]:
    """The notes that say what was read and `how`, from which columns, and what was left out."""
    replicates = options.replicate is not None
    used = {
        "identifiers": [] if roles.identifier is None else [roles.identifier],
        "lists" if roles.pattern is None else "patterns": roles.membership,
        "counts": roles.counts,
        "replicates": roles.strata[:replicates],
        "strata": roles.strata[replicates:],
        "covariates": list(map(body.require, options.covariates)),
    }
    columns = "; ".join(f"{role} in {body.quoted(own)}" for role, own in used.items() if own)
    read = f"Read {counted(len(body), 'row')} of {body.sheet.name}{how}. Columns used: {columns}."
    if not body.named:
        read += " There is no header, so the first row is data."
    unlisted = {} if cells is None else {"on none of the chosen lists": body.rows[cells == 0]}
    return [read, *left_out_notes(body.left_out | unlisted, body.sheet)]


def _from_marks(body: Body, roles: Roles, options: Options) -> Records:
    absences, keys = find_absences(body, roles, options)
    notes = marks.verdict(body, roles, options, absences)
    records = Records(list(roles.marks), np.zeros(len(body), np.uint16), notes=notes)
    for name, columns in roles.marks.items():
        records.cells <<= 1
        for at in columns:
            records.cells |= marks.on_the_list(body, at, roles, options) & ~absences[at]
        rows = np.flatnonzero(np.all([absences[at] for at in columns], axis=0))
        for key in [] if keys is None else keys.take(rows).values:
            records.absent[key] = (*records.absent.get(key, ()), name)
    return records


def _patterns(body: Body, roles: Roles) -> Column[str]:
    """The digits of each record, from its cell or its heading."""
    if roles.pattern is not None:
        return body.column(roles.pattern).mapped(_as_pattern)
    columns, seen = list(roles.across), set()

    def error(record: int, problem: str) -> InputError:
        header = len(body.left_out[ABOVE]) - (body.sheet.header is not None)
        return body.sheet.cell_error(header, body.names[columns[record // len(body)]], problem)

    for at, digits in enumerate(roles.across.values()):
        if int(digits, 2) in seen:
            problem = f"the pattern {shown(digits)} heads two columns; delete one"
            raise error(at * len(body), problem)
        seen.add(int(digits, 2))
    codes = np.arange(len(columns), dtype=np.int16).repeat(len(body))
    return Column(codes, list(roles.across.values()), error=error)


def _counts(
    body: Body, roles: Roles, unlisted: Mask, options: Options, notes: list[str]
) -> tuple[Integers | None, dict[int, Count]]:
    """Whether 1.658 is a count, or a weight that is none, takes the whole column."""
    if not roles.counts:
        return None, {}
    column, sheet = stacked(list(map(body.column, roles.counts))), body.sheet
    # A table gives the people whom no list has as NA, ?, a dot or the like. That counts as 0.
    counts, given = np.zeros(len(column), np.int64), ~unlisted | column.where(has_digit)
    column = column if given.all() else column.take(np.flatnonzero(given))
    column.refuse(column.among({NO_VALUE}), f"{{}} has no value; {NO_VALUE_REMEDY}")
    column.refuse(column.is_blank & column.is_blank.all(), "every count is blank; fill them in")
    forms: dict[str, str] = {}  # the first cell with each way of writing a count
    hidden: dict[str, Count] = {}

    def count(cell: str) -> int:
        if (limits := hidden_count(cell, options.suppressed)) is not None:
            return limits_of(hidden.setdefault(cell, limits))[1]
        people, separator = parse_count(cell, options.thousands)
        if people > MOST_PEOPLE:
            raise BadValue(f"the count {shown(cell)} is above the limit of 10^12; correct it")
        forms.setdefault(_form_of(cell, people, separator), cell)
        return people

    counts[given] = column.each(count, np.int64)
    is_hidden = column.among(hidden.keys())
    column.refuse(is_hidden & (options.replicate is not None), NOT_IN_GROUPS)
    rows = np.flatnonzero(is_hidden).tolist()
    ranges = dict(zip(np.flatnonzero(given)[rows], (hidden[column[r]] for r in rows), strict=True))
    notes += [Doubt(note) if is_doubt else note for note, is_doubt in describe_marks(hidden)]
    if doubtful := [form for form in forms if form[0] in ".,"]:
        mark, cell = doubtful[0][0], forms[doubtful[0]]
        is_mixed = "long" in forms or any(form[0] != mark for form in doubtful)
        is_padded = forms.keys() - {"other"} == {mark + "000"}
        if is_mixed or is_padded or (mark == "." and sheet.delimiter != ";"):
            remedy = (
                f". If {shown(mark)} separates thousands, add {option('thousands', mark)}; if it"
                f" marks decimals, {option('thousands', ',' if mark == '.' else '.')}"
            )
            remedy = "; give the counts as whole numbers" if sheet.has_types else remedy
            problem = f"{shown(cell)} could be a decimal number{remedy}"
            raise column.error(column.first_row(cell), problem)
        notes.append(f"In counts such as {cell}, {shown(mark)} was read as a thousands separator.")
    if cell := forms.get("exponent", ""):
        doubt = f"Counts such as {cell} were taken as exact. Check that they were not rounded."
        notes.append(Doubt(doubt))
    return counts, ranges


def _form_of(cell: str, count: int, separator: str) -> str:
    """How a count is written, as evidence on whether a dot or comma separates thousands."""
    if separator:
        return f"{separator}000" if cell.endswith("000") else separator
    if "e" in cell.lower():
        return "exponent"
    if not cell.isdigit() or count == 0:
        return "other"
    return "long" if count >= 1000 else "short"


def _as_pattern(cell: str) -> str:
    digits = pattern_digits(cell)
    if digits is None or len(digits) > MOST_SOURCES:
        raise BadValue(
            f"{shown(cell)} is not a pattern; write one like 101. If a code in it stands for a"
            " state or a stratum, write 1 in its place, and give the stratum a column of its own"
        )
    return digits


def _from_patterns(body: Body, roles: Roles, options: Options) -> Records:
    patterns, notes = _patterns(body, roles), list[str]()
    unlisted = patterns.where(lambda digits: "1" not in digits)
    counts, ranges = _counts(body, roles, unlisted, options, notes)
    width = max(map(len, patterns.values))
    shorter = [digits for digits in patterns.values if len(digits) < width and digits != "0"]
    if fault := _length_fault(patterns, counts, shorter, options.lists):
        raise patterns.error(patterns.first_row(fault[0]), f"{shown(fault[0])} {fault[1]}")
    lists = _lists(width, options.lists, body.sheet.name)

    def cell(digits: str) -> int:
        full = digits.zfill(width)
        return int("".join(max(full[at] for at in places) for places in lists.values()), 2)

    if shorter and len(lists) != 3:
        notes.append(
            Doubt(
                f"Patterns such as {shorter[0]} were taken to have lost their leading zeros, and"
                f" filled to {width} digits. Check that {width} is the full number."
            )
        )
    absent = 2**width - 1 - sum("1" in digits for digits in patterns.values)
    if roles.across and absent:
        notes.append(Doubt(f"Nobody was counted in {counted(absent, 'pattern')} with no column."))
    return Records(list(lists), patterns.each(cell, np.uint16), counts, notes=notes, ranges=ranges)


def _lists(width: int, wanted: Sequence[str] | None, place: str) -> dict[str, list[int]]:
    """By name, each with the positions of the digits that it merges."""
    if wanted is None and width <= MOST_LISTS:
        return {name: [at] for at, name in enumerate(default_lists(width))}
    parts = "+".join(wanted or ()).split("+")
    if wanted and len(wanted) == width:
        # Beyond three lists, 1,2,3,5 for four digits is a position too far, and no names.
        if not set(parts) <= set(_positions(3 if width == 3 else _PLAUSIBLE_POSITIONS)):
            return {name: [at] for at, name in enumerate(wanted)}
    elif wanted and not any(part.strip().isdigit() for part in parts):
        raise refusal(
            f"{place}: the patterns have {width} digits, and {option('lists', None)} has"
            f" {in_words(len(wanted))} names; give a name for each digit, or pick and merge them by"
            f" position, as in {option('lists', ['1', '2+3'])}"
        )
    return choose_lists(wanted, _positions(width), place, "digit positions in the patterns")


def _length_fault(
    patterns: Column[str], counts: Integers | None, shorter: list[str], wanted: Sequence[str] | None
) -> tuple[str, str] | None:
    """A pattern whose length leaves the number of lists open, and what to do about it.

    A spreadsheet eats every leading zero or none. Among three lists, 1 is always 001.
    """
    width = max(map(len, patterns.values))
    longest = [digits for digits in patterns.values if len(digits) == width]
    lists, keeps_zeros = len(wanted or longest[0]), any(digits[0] == "0" for digits in longest)
    name_them = f"or name each list with {option('lists')}"
    if width > 3 and shorter and (wanted is None or any(digits[0] == "0" for digits in shorter)):
        # Among patterns that lost their zeros, a digit too many looks like one more list.
        weights = None if counts is None else counts + 1e-9
        share = np.average(patterns.among({*longest}), weights=weights)
        if len(longest) == 1 or share < _RARE:
            return longest[0], f"has {width} digits, and most have fewer; correct it, {name_them}"
    if width == 2 and not (wanted or keeps_zeros):
        return longest[0], f"is too short to tell if it has lost zeros; write them out, {name_them}"
    if width == 1 or (width == 2 and lists > 2):
        return longest[0], f"is too short; write patterns with {max(lists, 2)} digits"
    strays = [digits for digits in shorter if digits[0] == "0" or (keeps_zeros and lists != 3)]
    return (strays[0], f"is too short; write patterns with {width} digits") if strays else None


def _positions(width: int) -> list[str]:
    return [str(place) for place in range(1, width + 1)]
