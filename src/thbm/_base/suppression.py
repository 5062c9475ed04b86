"""How files hide a count: as a range, as a mark that stands for one, or by mistake as a date."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from thbm._base.errors import InputError, Option, option, shown
from thbm._base.ranges import Count, Range, checked_range, describe_ranges, limits_of, parse_range
from thbm._base.words import quoted

IF_SUPPRESSED = (
    "It may stand for a small count that was suppressed for privacy. If so, give its range, as in"
    f" {option('suppressed', '1-10')}: to put 0 in its place, or to delete the row, would bias the"
    " estimate"
)
NOT_IN_GROUPS = (
    "{} is a range, and groups and replicates take only exact counts; fit each on its own, or read"
    " the groups as strata"
)
_MARK = re.compile(r"\D*|[-\u2212] ?[0-9]+([.,]0+)?")
# A frame's cell may hold the pair itself.
_PAIR = re.compile(r"\((\d+), (\d+)\)|\[(\d+), (\d+)\]")
# In English, French, German and Spanish.
_MONTH = (
    "(jan|ene|f[e\u00e9][bv]|m[a\u00e4]r|mrz|a[pvb]r|ma[iy]|ju[nli]|aug|ao[u\u00fb]|ago|sep|o[ck]t"
    r"|nov|d[e\u00e9i][cz])[^\W\d]{0,6}\.?"
)
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}([-./ ]+\d+)?|{_MONTH}[-./ ]+\d+|\d\d?/\d\d?"
    r"|(\d{4}|\d\d?)[-./]\d\d?[-./](\d{4}|\d\d?)([ t]\d\d?:.*)?"
)


def checked_suppressed(given: object) -> Count | None:
    """Returns what a mark stands for, from a pair or from a range as a file would have it."""
    if given is None:
        return None
    name = f"the range {shown(given)}"
    if isinstance(given, tuple | list):
        return checked_range(name, given)
    found = parse_range(name, given.strip()) if isinstance(given, str) else None
    if found is None:
        raise InputError(
            Option("suppressed"), f" must be a range from 0 up, such as 1-10; not {shown(given)}"
        )
    return found


def read_hidden(word: str, suppressed: Count | None) -> Count | None:
    """Returns what a cell that is no plain count stands for, or None if it is not a hidden one."""
    name = f"the count {shown(word)}"
    if _DATE.fullmatch(word):
        raise InputError(
            f"{name} is a date. A spreadsheet may have made it out of a range such as 1-10; if so,"
            " type it again as 1 to 10"
        )
    pair = _PAIR.fullmatch(word)
    if pair:
        return checked_range(name, [int(end) for end in pair.groups() if end])
    return suppressed if _MARK.fullmatch(word) else parse_range(name, word)


def describe_marks(hidden: Mapping[str, Count]) -> Iterator[tuple[str, bool]]:
    """Yields a note on any marks among these cells, and whether it is a doubt."""
    marks = [cell for cell in hidden if _MARK.fullmatch(cell)]
    if not marks:
        return
    note = f"Took {quoted(marks)} to stand for a count of {hidden[marks[0]]:,}."
    several = len({mark.casefold() for mark in marks}) > 1
    yield note + several * " Check that each marks a suppressed count, and none a zero.", several


def put_in_ranges(
    people: list[list[Any]], hidden: Iterable[tuple[int, int, Count]], has_zero: bool
) -> list[str]:
    """Adds each hidden count to its stratum and cell, in place of its upper end. Returns notes.

    Only the whole table shows whether <5 can be 0, so each range is read again.
    """
    places = list(hidden)
    for stratum, cell, count in places:
        people[stratum][cell] -= limits_of(count)[1]
    settled = []
    for stratum, cell, count in places:
        written = count.written if isinstance(count, Range) else ""
        settled.append(parse_range(written, written, has_zero) or count)
        people[stratum][cell] += settled[-1]
    return describe_ranges(settled)
