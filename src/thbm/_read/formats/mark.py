"""Program MARK's .inp files: a history, a count for each group, any covariates, and a semicolon."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from thbm._base.errors import InputError, shown
from thbm._read.sheet import Doubt, PackedSheet, Sheet, packed

LONGEST_FILE = 50_000_000  # characters, for it is held in memory

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|//[^\n]*", re.DOTALL)
_START = re.compile(r"\s*(proc\s+(title|chmatrix)\b|[\w.]{2,}(\s+[-+]?\.?\d[\d.e+-]*)+\s*;)", re.I)
_HISTORY = re.compile(r"^\s*[01.]{2,}\s+[-+]?\d", re.MULTILINE)
_SETTING = re.compile(r"(proc|glabel|time|icov)", re.IGNORECASE)
_COUNT = re.compile(r"\+?[0-9]{1,18}(\.0*)?")


class _Record(NamedTuple):
    line: int
    history: str
    numbers: list[str]


def is_mark_file(head: str) -> bool:
    """With anything but spaces before the next record, a semicolon is a delimiter."""
    text = _without_comments(head)
    start = _START.match(text)
    ends_a_record = start and re.match(r"[ \t]*($|[01.]{2,}\s)", text[start.end() :], re.MULTILINE)
    return bool(start and (start[2] or ends_a_record) and _HISTORY.search(text))


def mark_sheet(name: str, chunks: Iterable[str]) -> Sheet:
    """A row for each history and group, under a header of our own."""
    text = ""
    for chunk in chunks:
        text += chunk
        if len(text) > LONGEST_FILE:
            raise InputError(f"{name} is over {LONGEST_FILE:,} characters long; save it as CSV")
    if any(comment[1] == "" for comment in _COMMENT.finditer(text)):
        raise InputError(f"{name} has a comment that never ends; close it with */")
    text = _without_comments(text)
    records = list(_records(name, text))
    declared = re.search(r"\bgroups\s*=\s*([1-9][0-9]{0,3})", text, re.IGNORECASE)
    groups = int(declared[1]) if declared else _count_groups(name, records)
    for record in records:
        _check(name, record, records[0], groups)
    labels = dict(re.findall(r"glabel *\( *(\d+) *\) *=([^;]+)", text, re.IGNORECASE))
    names = [labels.get(str(at), str(at)).strip() for at in range(1, groups + 1)]
    width = 3 if groups > 1 else 2
    rows = ([r.history, r.numbers[at], names[at]][:width] for r in records for at in range(groups))

    sheet = PackedSheet(name, [packed(rows)])
    sheet.header, sheet.delimiter = ["history", "count", "group"][:width], " "
    if groups > 1:
        sheet.notes.append(
            Doubt(
                f"The {groups} numbers after each history were read as counts, of the groups in the"
                " column 'group'. Check that none is a covariate."
            )
        )
    if records and len(records[0].numbers) > groups:
        sheet.notes.append("The numbers after the counts were taken as covariates, and not used.")
    return sheet


def _without_comments(text: str) -> str:
    """Lines keep their numbers."""
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)


def _records(name: str, text: str) -> Iterator[_Record]:
    *statements, rest = text.split(";")
    line = 1
    for statement in statements:
        words = statement.split()
        if words and not _SETTING.match(words[0]):
            blank_lines = statement[: statement.index(words[0])].count("\n")
            yield _Record(line + blank_lines, words[0], words[1:])
        line += statement.count("\n")
    if rest.strip().strip("\x1a"):
        line += rest.rstrip().count("\n")
        raise InputError(f"{name}, line {line}: the last history has no semicolon; add it")


def _count_groups(name: str, records: list[_Record]) -> int:
    """MARK is told how many of the numbers are counts. Here their pattern must show it."""
    columns = list(zip(*(record.numbers for record in records), strict=False))
    whole = next((at for at, c in enumerate(columns) if any("." in n for n in c)), len(columns))
    if whole <= 1:
        return 1
    groups_of = [
        [at for at, number in enumerate(record.numbers[:whole]) if number.strip("0")]
        for record in records
    ]
    # With a line for each animal, its first number that is not 0 is the 1 of its group.
    one_each = all(
        groups and record.numbers[groups[0]] in ("1", "-1")
        for record, groups in zip(records, groups_of, strict=True)
    )
    distinct = len({record.history for record in records}) == len(records)
    if max(map(len, groups_of)) <= 1 or (distinct and not one_each):
        return whole
    if one_each and not distinct:
        groups = 1 + max(each[0] for each in groups_of)
        if all(len(each) == 1 or each[1] >= groups for each in groups_of):
            return groups
    raise InputError(
        f"{name}: cannot tell which numbers after a history are counts and which are covariates;"
        " say how many are counts in a first line such as: proc chmatrix groups=2;"
    )


def _check(name: str, record: _Record, first: _Record, groups: int) -> None:
    line, history, numbers = record
    bad = [number for number in numbers[:groups] if not _COUNT.fullmatch(number)]
    expected = max(len(first.numbers), groups)
    if not re.fullmatch("[01]+", history) or len(history) != len(first.history):
        fault = f"the history {shown(history)} is not {len(first.history)} digits, each 0 or 1"
    elif len(numbers) != expected:
        fault = f"the numbers after the history are {len(numbers)}, not {expected}"
    elif bad:
        lost = " (a loss on capture, which no method here allows)" if bad[0][0] == "-" else ""
        fault = f"{shown(bad[0])} is not a count{lost}"
    else:
        return
    raise InputError(f"{name}, line {line}: {fault}; correct it")
