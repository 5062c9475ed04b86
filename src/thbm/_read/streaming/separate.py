"""Lists of identifiers that are kept apart: a file for each, or a sheet for each."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from thbm._base.errors import InputError, Option, shown
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._read.streaming.counting.identifiers import Matcher
from thbm._read.streaming.counting.strata import BlankStratum, with_its_remedy
from thbm._read.streaming.counting.stream import Tally
from thbm._read.streaming.layout.header import single_list_layout
from thbm._read.streaming.layout.shapes import holds_several_lists
from thbm._read.streaming.sheet import Options, Sheet
from thbm._read.streaming.values import Marks


def count_files(sheets: list[Sheet], sources: Sequence[Any], options: Options) -> Tally:
    if options.filled:
        raise InputError(Option("filled"), " needs one file, with a column for each list")
    names, wanted = _file_names(sources), options.lists
    parts = set(map(folded, options.list_parts))
    if wanted and len(sheets) == len(wanted) and parts.isdisjoint(map(folded, names)):
        for at, label in enumerate(wanted):
            fitting = [other for other, name in enumerate(names) if folded(label) in folded(name)]
            if len(fitting) == 1 and fitting != [at] and len(label) > 2:
                raise InputError(
                    Option("lists"),
                    " names the files in the order given,"
                    f" but {shown(label)} looks like {sheets[fitting[0]].name};"
                    " put the files in the order of the names",
                )
        names = list(wanted)
    tally, whole_tables = _count(sheets, names, options, "the files")
    # Parts of one table, such as a file for each year, would pass for lists.
    if whole_tables and len(tally.lists) != 3:
        tally.notes.append(
            f"Each file was read as one list, though {quoted(whole_tables)} may hold several."
            " If the files are parts of one table, join them first."
        )
    return tally


def count_sheets(sheets: list[Sheet], titles: list[str], options: Options) -> Tally:
    tally, _ = _count(sheets, titles, options, "the workbook")
    if options.lists is None:
        cells = {cell for people in tally.people for cell in people}
        for at, title in enumerate(tally.lists):
            own = [cell for cell in cells if cell[at] == "1"]
            if len(own) == len(cells) or all(cell.count("1") == 1 for cell in own):
                has = "everyone" if len(own) == len(cells) else "nobody"
                raise InputError(
                    f"{sheets[at].name} has {has} who is on the other sheets, so {shown(title)} may"
                    " be no list; name the lists' sheets with ",
                    Option("lists", ...),
                    ", or choose one with ",
                    Option("sheet", ...),
                )
        tally.notes.append("Each sheet was read as one list. Check that none is something else.")
    return tally


def _count(
    sheets: list[Sheet], names: list[str], options: Options, place: str
) -> tuple[Tally, list[str]]:
    """With the names of those that look like whole tables."""
    matcher, marks = Matcher(options), Marks(options.yes, options.no)
    whole_tables = []
    layouts = [single_list_layout(sheet, options) for sheet in sheets]
    for (layout, identifier), name in zip(layouts, names, strict=True):
        try:
            matcher.add(layout, identifier, name)
        except BlankStratum as blank:
            raise with_its_remedy(blank, [each for each, _ in layouts], options) from None
        if holds_several_lists(layout, marks):
            whole_tables.append(name)
    return matcher.tally(place, take_all=True), whole_tables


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
