"""Lists that are kept apart, in a file, a sheet or a key each; and which of the sheets to read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thbm._base.errors import InputError, option, refusal, shown
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._read.body import Body, Records, Roles
from thbm._read.candidates import (
    holds_several_lists,
    is_checkbox,
    mark_columns,
    pattern_columns,
)
from thbm._read.formats.encoding import refuse_garbled
from thbm._read.formats.frames import list_sheet
from thbm._read.header import list_header
from thbm._read.matching import Listed, from_lists
from thbm._read.options import Options
from thbm._read.roles import NoMarks, find_roles
from thbm._read.sheet import Doubt, Sheet
from thbm._read.totals import without_totals
from thbm._read.trim import trim
from thbm._read.words import IDENTIFIER, PERSON, SOURCE, is_called

_IF_PARTS = "If the files are parts of one table, join them first, or for Parquet give their folder"


def one_list(sheet: Sheet, options: Options) -> Listed:
    body = trim(sheet, options, lambda top: list_header(top, options, sheet))
    if options.identifier is not None:
        columns = [body.require(options.identifier)]
    else:
        columns = body.called(IDENTIFIER) or [c for c in body.every_column if not body.is_blank(c)]
    if len(columns) != 1:
        hint = f". {_IF_PARTS}" if holds_several_lists(body, options.marks) else ""
        raise sheet.error(
            f"cannot tell which of the columns {quoted(body.names)} holds the identifier; name it"
            f" with {option('identifier')}{hint}"
        )
    roles = Roles(identifier=columns[0], strata=list(map(body.require, options.splitting_columns)))
    return without_totals(body, roles, options), roles


def from_keys(identifiers: Mapping[str, Iterable[object]], options: Options) -> Records:
    """Nothing is trimmed, for no identifier here is a header or a total."""
    if not isinstance(identifiers, Mapping):
        raise InputError(f"expected a dict of lists of identifiers, not {shown(identifiers)}")
    sheets = (list_sheet(name, members) for name, members in identifiers.items())
    lists = [(Body(s, ["identifier"], np.arange(s.height)), Roles(identifier=0)) for s in sheets]
    names = list(map(str, identifiers))
    return from_lists(lists, names, "the identifiers", replace(options, identifier="identifier"))


def from_files(sheets: list[Sheet], sources: Sequence[Any], options: Options) -> Records:
    if options.filled:
        raise refusal(f"{option('filled', None)} needs one file, with a column for each list")
    names, wanted = _file_names(sources), options.lists
    parts = set(map(folded, options.list_parts))
    if wanted and len(sheets) == len(wanted) and parts.isdisjoint(map(folded, names)):
        for at, label in enumerate(wanted):
            fitting = [other for other, name in enumerate(names) if folded(label) in folded(name)]
            if len(fitting) == 1 and fitting != [at] and len(label) > 2:
                raise refusal(
                    f"{option('lists', None)} names the files in the order given, but"
                    f" {shown(label)} looks like {sheets[fitting[0]].name}; put the files in the"
                    " order of the names"
                )
        names = list(wanted)
    lists = [one_list(sheet, options) for sheet in sheets]
    identifiers = [body.column(roles.identifier or 0).values for body, roles in lists]
    for sheet, own in zip(sheets, identifiers, strict=True):
        if not sheet.encoding.lower().startswith("utf"):
            refuse_garbled(sheet.name, sheet.encoding, own, set().union(*identifiers))
    # Parts of one table, such as a file for each year, would pass for lists.
    tables = [body.sheet.name for body, _ in lists if holds_several_lists(body, options.marks)]
    if len(tables) == len(lists) and options.identifier is None:
        raise refusal(
            f"each file seems to hold several lists. {_IF_PARTS}; if each is one list, name its"
            f" identifiers with {option('identifier')}"
        )
    records = from_lists(lists, names, "the files", options)
    if tables:
        doubt = f"Each file was read as one list, though {quoted(tables)} may hold several."
        records.notes.append(Doubt(f"{doubt} {_IF_PARTS}."))
    return records


def from_sheets(sheets: dict[str, Sheet], options: Options) -> Records:
    lists = [one_list(sheet, options) for sheet in sheets.values()]
    records = from_lists(lists, list(sheets), "the workbook", options)
    if options.lists is not None:
        return records
    cells = np.unique(records.cells)
    for digit, (title, sheet) in enumerate(reversed(sheets.items())):
        own = cells[cells >> digit & 1 > 0]
        if len(own) == len(cells) or (own == 1 << digit).all():
            has = "everyone" if len(own) == len(cells) else "nobody"
            raise refusal(
                f"{sheet.name} has {has} who is on the other sheets, so {shown(title)} may be no"
                f" list; name the lists' sheets with {option('lists')}, or choose one with"
                f" {option('sheet')}"
            )
    records.notes += [Doubt("Each sheet was read as one list. Check that none is something else.")]
    return records


def _file_names(sources: Sequence[Any]) -> list[str]:
    paths = [Path(s) if isinstance(s, str | os.PathLike) else None for s in sources]
    resolved = [path.resolve() for path in paths if path]
    if len(set(resolved)) < len(resolved):
        raise InputError("one file is given twice; each list needs its own")
    for naming in (_stem, lambda path: f"{path.parent.name}/{path.name}"):
        names = [naming(path) if path else f"L{at}" for at, path in enumerate(paths, start=1)]
        if len(set(map(folded, names))) == len(names):
            return names
    return [f"L{at}" for at in range(1, len(paths) + 1)]


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


class Book:
    def __init__(self, sheets: dict[str, Sheet], options: Options) -> None:
        self.sheets, self._options = sheets, options
        # Of the sheets that have a header and rows, by title. One alone leaves nothing to choose.
        self._bodies: dict[str, Body] = {}
        for title, sheet in sheets.items() if len(sheets) > 1 else ():
            with suppress(InputError):
                self._bodies[title] = trim(sheet, options)
        self._likely = [title for title, body in self._bodies.items() if self._holds_data(body)]

    def titles_of_lists(self) -> list[str]:
        """Of the sheets that hold a list each, or none if the workbook is not laid out so."""
        options = self._options
        is_one_table = options.filled or options.pattern or options.list_column or options.count
        if len(self.sheets) < 2 or is_one_table:
            return []
        parts = set(map(folded, options.list_parts))
        named = [title for title in self.sheets if folded(title) in parts]
        # A sheet that sums up the others comes first.
        if len(self._likely) == 1 and self._likely[0] not in named:
            body = self._bodies[self._likely[0]]
            if holds_several_lists(body, options.marks) or pattern_columns(body):
                return []
        if len(named) > 1:
            return named
        return list(self.sheets) if not options.lists and self._are_alike() else []

    def likeliest(self) -> Sheet:
        """The only sheet, or the only one that looks like data."""
        if len(titles := self._likely if len(self.sheets) > 1 else list(self.sheets)) == 1:
            return self.sheets[titles[0]]
        title, first = next(iter(self.sheets.items()))
        raise refusal(
            f"{first.name.removesuffix(f' (sheet {title})')} has the sheets"
            f" {quoted(list(self.sheets))}; choose one with {option('sheet')}"
        )

    def table(self) -> Sheet:
        """The sheet that looks like data; or if none does, the only one with any shape at all."""
        bodies, marks = self._bodies.values(), self._options.marks
        are_lists = sum(bool(body.called(PERSON)) for body in bodies) > 1
        are_tables = any(holds_several_lists(body, marks) for body in bodies)
        if len(self._likely) != 1 and are_lists and not are_tables:
            raise refusal(
                f"cannot tell which of the sheets {quoted(list(self.sheets))} are lists; name them"
                f" with {option('lists')}, or choose one with {option('sheet')}"
            )
        shaped = [] if self._likely else list(filter(self._has_a_shape, bodies))
        return shaped[0].sheet if len(shaped) == 1 else self.likeliest()

    def _holds_data(self, body: Body) -> bool:
        """In one of the commonest shapes. A sheet in another may be a summary of such a one."""
        marks = self._options.marks
        listed = body.called(IDENTIFIER) and (body.called(SOURCE) or len(body.names) == 1)
        plain = [at for at in mark_columns(body, marks) if not is_checkbox(body, at, marks)]
        return bool(listed or len(plain) > 1 or pattern_columns(body))

    def _has_a_shape(self, body: Body) -> bool:
        with suppress(InputError, NoMarks):
            find_roles(body, self._options)
            return True
        return False

    def _are_alike(self) -> bool:
        """Whether each is one list, and all have their identifiers under one sort of heading."""
        try:
            lists = [one_list(sheet, self._options) for sheet in self.sheets.values()]
        except InputError:
            return False
        names = [body.names[roles.identifier or 0] for body, roles in lists]
        headings = {PERSON if is_called(name, PERSON) else folded(name) for name in names}
        tables = (holds_several_lists(body, self._options.marks) for body, _ in lists)
        return len(headings) == 1 and not any(tables)
