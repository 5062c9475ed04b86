"""Counts the people in files, in records or in lists of identifiers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from thbm._base.cells import cells, list_names
from thbm._base.errors import InputError, Option, one_of, shown
from thbm._base.keys import WHOLE, Values
from thbm._base.words import on_no_list, quoted
from thbm._read.keywords import STRATA_OPTIONS, UNKNOWN_STRATA, ReadOptions
from thbm._read.streaming.books import only_table, sheets_of_lists
from thbm._read.streaming.counting.bands import checked_edges
from thbm._read.streaming.counting.identifiers import Matcher
from thbm._read.streaming.counting.late import NewEvidence, look_further_down
from thbm._read.streaming.counting.rows import RowCounter
from thbm._read.streaming.counting.strata import BlankStratum, with_its_remedy
from thbm._read.streaming.counting.stream import Tally
from thbm._read.streaming.counting.tables import TableCounter
from thbm._read.streaming.formats.frames import frame_sheet, is_frame, one_column
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.header import find_layout
from thbm._read.streaming.layout.names import REPLICATE
from thbm._read.streaming.layout.opposites import with_opposites
from thbm._read.streaming.layout.roles import PatternColumns, PatternRows
from thbm._read.streaming.layout.shapes import NoShape, find_shape
from thbm._read.streaming.separate import count_files, count_sheets
from thbm._read.streaming.sheet import Options, Sheet
from thbm._read.streaming.sources import choose_sheet, open_sheets, reading_errors
from thbm._read.streaming.values import Marks, as_text

if TYPE_CHECKING:
    from thbm._base.files import FilePath

    Source = FilePath | IO[bytes] | IO[str]


class Counted(NamedTuple):
    lists: Sequence[str]
    counts: dict[Values, list[int]]  # by stratum, in cell order; without strata, under WHOLE
    notes: list[str]
    unlisted: dict[Values, int]  # by stratum, the people on none of the lists
    options: Options


def count_source(source: Any, **given: Any) -> Counted:
    """Of a frame, or of one or more files."""
    if not is_frame(source):
        return _count_files(source, **given)
    for name in ("sheet", "encoding", "delimiter", "header"):
        if given.pop(name, None) is not None:
            raise InputError(Option(name), " applies only to a file")
    return count_records(source, **given)


def _count_files(source: Source | Sequence[Source], **given: Any) -> Counted:
    file_options = {key: given.pop(key, None) for key in ("sheet", "encoding", "delimiter")}
    for name, value in file_options.items():
        if value is not None and not isinstance(value, str):
            raise InputError(Option(name), f" must be a name, not {shown(value)}")
    checked = _checked(**given)
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("give one file, or one for each list; not 0")
    with ExitStack() as files, reading_errors():
        if len(sources) > 1:
            sheets = [
                choose_sheet(
                    open_sheets(each, files, checked, **file_options, one_list=True), checked
                )
                for each in sources
            ]
            tally = count_files(sheets, sources, checked)
        else:
            book = open_sheets(sources[0], files, checked, **file_options)
            if titles := sheets_of_lists(book, checked):
                sheets = [book[title] for title in titles]
                tally = count_sheets(sheets, titles, checked)
            else:
                sheets = [only_table(book, checked)]
                tally = _count(sheets[0], checked)
    tally.notes += dict.fromkeys(notice for sheet in sheets for notice in sheet.notices)
    return _counted(tally, checked)


def count_records(records: object, **given: Any) -> Counted:
    options = _checked(header=True, **given)
    return _counted(_count(frame_sheet(records, options.lists), options), options)


def count_identifiers(
    identifiers: Mapping[str, Iterable[object]], lists: Sequence[str] | None
) -> Counted:
    if not isinstance(identifiers, Mapping):
        raise InputError(f"expected a dict of lists of identifiers, not {shown(identifiers)}")
    options = _checked(lists=lists)
    matcher = Matcher(options)
    for name, members in identifiers.items():
        sheet = frame_sheet({"": one_column(name, members)}, None)
        sheet.name = f"list {shown(name)}"
        matcher.add(Layout(sheet, ["identifier"], 1, [], whole=False, verbatim=True), 0, str(name))
    return _counted(matcher.tally("the identifiers", take_all=True), options)


def _checked(**given: Any) -> Options:
    if unknown := given.keys() - {*ReadOptions.__annotations__, *STRATA_OPTIONS, "replicate"}:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    for name in ("count", "pattern", "identifier", "list_column", "replicate"):
        value = given.get(name)
        if not (value is None or isinstance(value, str) or (name == "count" and value is False)):
            raise InputError(Option(name), f" must be the name of a column, not {shown(value)}")
    lists = given.pop("lists", None)
    if isinstance(lists, str) and lists == "all":
        given["all_lists"] = True
    elif lists is not None:
        given["lists"] = list_names(lists)
    if given.get("header") not in (None, True, False):
        raise InputError(Option("header"), f" must be True or False, not {shown(given['header'])}")
    _check_filled(given)
    if given.get("thousands") is not None:
        one_of("thousands", given["thousands"], (",", "."))
    for name in ("yes", "no"):
        words = given.get(name, ())
        several = isinstance(words, Iterable) and not isinstance(words, str)
        given[name] = [as_text(word) for word in (words if several else [words])]
    of_strata = _checked_strata(*(given.pop(name, None) for name in STRATA_OPTIONS))
    return Options(**given, **of_strata)


def _check_filled(given: Mapping[str, Any]) -> None:
    filled = given.get("filled", False)
    if filled not in (True, False):
        raise InputError(Option("filled"), f" must be True or False, not {shown(filled)}")
    if filled and "lists" not in given:
        raise InputError(
            Option("filled"),
            " would make a list of any column; name the lists' columns with ",
            Option("lists", ...),
        )
    for name in ("pattern", "list_column"):
        if filled and given.get(name) is not None:
            raise InputError(
                Option("filled"), " needs a column for each list; leave out ", Option(name, ...)
            )


def _checked_strata(by: object, bands: object, unknown_strata: object) -> dict[str, Any]:
    columns: list[Any] = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if not all(isinstance(name, str) for name in columns) or (by is not None and not columns):
        raise InputError(
            Option("by"), f" must be the name of a column, or several; not {shown(by)}"
        )
    if unknown_strata is not None:
        one_of("unknown_strata", unknown_strata, UNKNOWN_STRATA)
    if unknown_strata == "impute" and not columns:
        raise InputError(
            Option("unknown_strata"), " needs strata; name their column with ", Option("by")
        )
    edges = {} if bands is None else checked_edges(bands, columns)
    return {"by": columns, "bands": edges, "impute": unknown_strata == "impute"}


def _count(sheet: Sheet, options: Options) -> Tally:
    """Beside other lists, columns of T and F are outcomes: they count if named, or if alone."""
    layout = find_layout(sheet, options, Marks(options.yes, options.no))
    named = [column for column in map(layout.find, options.list_parts) if column is not None]
    if (paired := with_opposites(layout, options, named)) is None:
        try:
            return _count_layout(layout, options)
        except NoShape as error:
            if (paired := with_opposites(layout, options, range(len(layout.names)))) is None:
                raise InputError(*error.parts) from None
    tally = _count_layout(find_layout(sheet, paired, Marks(paired.yes, paired.no)), paired)
    yes, no = paired.yes[len(options.yes) :], paired.no[len(options.no) :]
    tally.notes.append(f"Took {quoted(yes)} to mean on the list, and {quoted(no)} not on it.")
    return tally


def _count_layout(layout: Layout, options: Options) -> Tally:
    marks = Marks(options.yes, options.no)
    while True:
        try:
            tally = _count_as_it_looks(layout, options, marks)
            tally.notes += _pooled_replicates(layout, options)
            return tally
        except NewEvidence as evidence:
            layout.add_to_sample(evidence.rows)
        except BlankStratum as blank:
            raise with_its_remedy(blank, [layout], options) from None


def _count_as_it_looks(layout: Layout, options: Options, marks: Marks) -> Tally:
    try:
        shape = find_shape(layout, options, marks)
    except InputError:
        look_further_down(layout)
        raise
    if isinstance(shape, PatternRows):
        return RowCounter(layout, shape, options, marks).count()
    if isinstance(shape, PatternColumns):
        return TableCounter(layout, shape, options).count()
    matcher = Matcher(options)
    matcher.add(layout, shape.identifier, shape.source)
    return matcher.tally(layout.sheet.name, take_all=options.all_lists)


def _pooled_replicates(layout: Layout, options: Options) -> list[str]:
    split = set(map(layout.require, options.splitting_columns))
    columns = [c for c in layout.called(REPLICATE) if c not in split]
    if not any(len(layout.tally(c)) > 1 or not layout.whole for c in columns):
        return []
    return [
        f"Rows were counted together whatever their {layout.quoted(columns)}. If each value has"
        " the same people over again, name the column with the replicate option."
    ]


def _counted(tally: Tally, options: Options) -> Counted:
    lists = len(tally.lists)
    counts = {
        stratum: [people.get(cell, 0) for cell in cells(lists)]
        for stratum, people in zip(tally.strata or [WHOLE], tally.people, strict=True)
    }
    if not any(map(any, counts.values())):
        raise InputError(f"nobody is on any of the lists {quoted(tally.lists)}")
    notes = list(tally.notes)
    unlisted = [people.get("0" * lists, 0) for people in tally.people]
    if any(unlisted):
        notes.append(on_no_list(sum(unlisted), lists))
    return Counted(tally.lists, counts, notes, dict(zip(counts, unlisted, strict=True)), options)
