"""Works out which shape a sheet has, and refuses where that would be a guess."""

from __future__ import annotations

from thbm._base.errors import InputError, Option, Part, shown
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._data.list_choice import choose_lists
from thbm._read.streaming.layout import impostors, misfits
from thbm._read.streaming.layout.across import patterns_across
from thbm._read.streaming.layout.candidates import mark_columns, pattern_columns, two_digit_patterns
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.counts import find_count, numbers_in
from thbm._read.streaming.layout.names import COUNT, IDENTIFIER, PATTERN, PERSON, SOURCE
from thbm._read.streaming.layout.roles import PatternRows, Shape
from thbm._read.streaming.layout.source_column import identifier_rows, lists_in_one_cell
from thbm._read.streaming.layout.surveys import choice_labels, is_checkbox
from thbm._read.streaming.sheet import Options
from thbm._read.streaming.values import Marks, is_empty


class NoShape(InputError):
    """No column has marks that we know, so other words may yet be the sheet's marks."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(*parts)
        self.parts = parts


def holds_data(layout: Layout, marks: Marks) -> bool:
    """In one of the commonest shapes. A sheet in another may be a summary of such a one."""
    listed = layout.called(IDENTIFIER) and (layout.called(SOURCE) or len(layout.names) == 1)
    plain = [c for c in mark_columns(layout, marks) if not is_checkbox(layout, marks, c)]
    return bool(listed or len(plain) > 1 or pattern_columns(layout))


def holds_several_lists(layout: Layout, marks: Marks) -> bool:
    sources = [c for c in layout.called(SOURCE) if len(set(map(folded, layout.values(c)))) > 1]
    return bool(sources or layout.called(PATTERN) or len(mark_columns(layout, marks)) > 1)


def find_shape(layout: Layout, options: Options, marks: Marks) -> Shape:
    given = [options.count, options.pattern, options.identifier, options.list_column]
    given += options.splitting_columns
    taken = [layout.require(name) for name in given if isinstance(name, str)]
    if len(set(taken)) < len(taken):
        raise layout.sheet.error("one column is given for two purposes")
    shape = _as_given(layout, options, marks, taken) or _as_found(layout, options, marks, taken)
    if not isinstance(shape, PatternRows):
        return shape
    if options.filled:
        misfits.check_rows_are_people(layout, shape.marked)
    if options.filled or shape.labels:
        misfits.check_first_person(layout, shape.marked)
    if shape.labels:
        impostors.check_labels_above(layout, shape.labels, marks)
    if isinstance(options.count, str):
        shape.count = layout.require(options.count)
    elif options.count is None:
        shape.count = find_count(layout, shape, taken, options, marks)
    if options.all_lists and shape.marked:
        counts = [] if shape.count is None else [shape.count]
        shape.notices.append(impostors.notice_of_all(layout, [*shape.marked, *taken, *counts]))
    return shape


def _as_given(layout: Layout, options: Options, marks: Marks, taken: list[int]) -> Shape | None:
    """If the options name the columns that hold the lists."""
    if options.pattern is not None:
        return PatternRows(pattern=layout.require(options.pattern))
    if options.list_column is not None:
        return lists_in_one_cell(layout, options, taken) or identifier_rows(layout, options, taken)
    if not options.filled and all(layout.find(name) is None for name in options.list_parts):
        return None
    shape = PatternRows(choose_lists(options.lists, layout.names, layout.sheet.name, "columns"))
    if set(shape.marked) & set(taken):
        raise layout.sheet.error("one column is given for two purposes")
    if not options.filled:
        shape.labels = choice_labels(layout, marks, shape.marked, alone=True)
        shape.undecided = [column for column in shape.marked if is_empty(layout.values(column))]
    return shape


def _as_found(layout: Layout, options: Options, marks: Marks, taken: list[int]) -> Shape:
    free = sorted(set(range(len(layout.names))).difference(taken))
    marked = _possible_lists(layout, options, marks, taken)
    labels = choice_labels(layout, marks, free)
    plain = [c for c in marked if c not in labels and not is_checkbox(layout, marks, c)]
    if across := patterns_across(layout, options, plain, taken):
        return across
    choices = sorted({*marked, *labels}.difference(plain))

    fewest = 2 if options.all_lists or len(options.lists or ()) == 2 else 3
    sources = [c for c in layout.called(SOURCE) if c not in taken]
    sources = [c for c in sources if c not in plain or len(plain) < fewest]
    long_form = sources and (options.identifier or layout.called(PERSON))
    settled = len(plain) >= fewest and not (options.lists or options.all_lists)
    patterns = [] if settled else [c for c in pattern_columns(layout) if c not in taken]
    if len(plain) >= fewest and not (options.lists and (patterns or long_form)):
        if long_form:
            raise _either_shape(layout, plain, sources[0], "list_column")
        if patterns and options.all_lists:
            raise _either_shape(layout, plain, patterns[0], "pattern")
        if settled or not choices:
            return _mark_rows(layout, options, marks, plain, taken, unused=choices)
    # A survey has many questions, so its choices are the lists only if nothing else could be.
    if max(len(plain), len(choices)) >= fewest and not (long_form or patterns):
        shape = _mark_rows(layout, options, marks, sorted(plain + choices), taken, unused=[])
        shape.labels = labels
        return shape
    if len(patterns) > 1:
        raise layout.sheet.error(
            f"{layout.quoted(patterns)} could each hold the patterns; choose one with ",
            Option("pattern", ...),
        )
    if patterns or (not options.identifier and (patterns := two_digit_patterns(layout, taken))):
        return PatternRows(pattern=patterns[0])
    if in_one_cell := lists_in_one_cell(layout, options, taken):
        return in_one_cell
    if long_form or options.identifier or (len(layout.names) == 2 and not plain):
        return identifier_rows(layout, options, taken)
    impostors.refuse_unreadable(layout, free)
    raise _no_shape(layout, options, plain)


def _possible_lists(layout: Layout, options: Options, marks: Marks, taken: list[int]) -> list[int]:
    """Small counts look like marks, and a list may be called N."""
    columns = [column for column in mark_columns(layout, marks) if column not in taken]
    counts = layout.called(COUNT) if options.count is None else []
    if options.all_lists:
        counts = [c for c in counts if max(numbers_in(layout, c), default=0) > 1]
    elif len(columns) <= 3:
        counts = []
    return [column for column in columns if column not in counts]


def _mark_rows(
    layout: Layout,
    options: Options,
    marks: Marks,
    columns: list[int],
    taken: list[int],
    unused: list[int],
) -> PatternRows:
    names = [layout.names[column] for column in columns]
    # Without a header, a name for each column can only be meant as its label.
    if options.lists and not layout.named and len(columns) == len(options.lists):
        names = list(options.lists)
    kind = "columns that could be lists"
    chosen = choose_lists(options.lists, names, layout.sheet.name, kind, take_all=options.all_lists)
    if len(columns) == 2 and not layout.named and options.header is None:
        impostors.check_first_row(layout, columns, marks)
    if options.header is None and (options.all_lists or len(chosen) != 3 or not layout.named):
        impostors.check_rows_above(layout, columns, marks)
    if options.all_lists:
        impostors.check_all(layout, columns, taken, options, marks)
    elif options.lists is None:
        impostors.check_three(layout, columns, taken)
    lists = {name: [columns[at] for at in positions] for name, positions in chosen.items()}
    shape = PatternRows(lists, undecided=layout.blank_columns())
    if len(unused) > 1:
        shape.notices.append(
            f"The choices {layout.quoted(unused)} were not used. If they are the lists, name them."
        )
    return shape


def _either_shape(layout: Layout, marked: list[int], other: int, option: str) -> InputError:
    return layout.sheet.error(
        f"the lists could be the columns {layout.quoted(marked)}"
        f" or the values in {shown(layout.names[other])}; say which with ",
        Option("lists", ...),
        " or ",
        Option(option, ...),
    )


def _no_shape(layout: Layout, options: Options, marked: list[int]) -> InputError:
    lists = "the lists" if options.lists or options.all_lists else "three lists"
    offer: list[Part] = []
    if len(marked) == 2:
        offer = [f"If there are only {layout.quoted(marked)}, add ", Option("lists", "all"), ". "]
    elif len(gapped := [c for c in range(len(layout.names)) if "" in layout.tally(c)]) > 1:
        misfits.check_rows_are_people(layout, range(len(layout.names)))
        misfits.check_first_person(layout, gapped)
        offer = [
            f"If anything in columns such as {layout.quoted(gapped[:3])} means on the list, name"
            " them and add ",
            Option("filled", True),
            ". ",
        ]
    return (InputError if marked else NoShape)(
        f"{layout.sheet.name}: cannot find {lists} among the columns {quoted(layout.names)}. ",
        *offer,
        "Name the lists with ",
        Option("lists", ...),
        " (and their words with ",
        Option("yes", ...),
        " and ",
        Option("no", ...),
        "), or use ",
        Option("pattern", ...),
        ", or ",
        Option("identifier", ...),
        " with ",
        Option("list_column", ...),
    )
