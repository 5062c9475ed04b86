"""Works out which shape a sheet has, and so which column is what. It refuses to guess."""

from __future__ import annotations

from collections import Counter

import numpy as np

from thbm._base.errors import InputError, option
from thbm._base.list_choice import MOST_SOURCES, choose_lists
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._read import candidates
from thbm._read.body import TOTAL, Body, Roles
from thbm._read.candidates import choice_labels, is_checkbox, mark_columns, pattern_columns
from thbm._read.columns import combinations
from thbm._read.count_column import find_count
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.sources import MOST_COMBINATIONS, Sources
from thbm._read.values import count_or_none, pattern_headings
from thbm._read.words import (
    COUNT,
    IDENTIFIER,
    NOT_COUNT,
    PERHAPS_COUNT,
    PERSON,
    SOURCE,
    SOURCES,
    is_total_label,
)

_USUAL_SOURCES = 32


class NoMarks(Exception):
    """No column has marks that we know, though other words may be marks. It holds the error."""


def find_roles(body: Body, options: Options) -> Roles:
    if body.totals.mean() <= 0.5:
        body = body.without(body.totals, TOTAL)
    taken = [body.require(name) for name in options.other_columns]
    roles = _as_given(body, options, taken) or _as_found(body, options, taken)
    if twice := [at for at, uses in Counter([*taken, *roles.marked]).items() if uses > 1]:
        raise body.error(f"one column is given for two purposes: {body.quoted(twice)}")
    for at in map(body.require, options.covariates if roles.marked and not options.lists else ()):
        if {options.marks.meaning(cell) is None for cell in body.tally(at) if cell} == {False}:
            raise body.error(
                f"the covariate {body.quoted([at])} looks like a list, which cannot be one; if it"
                f" is not, name the lists with {option('lists')}"
            )
    roles.strata = [body.require(name) for name in options.splitting_columns]
    if roles.across or roles.identifier is not None:
        return roles
    if options.filled:
        candidates.refuse_lists_side_by_side(body, roles.marked, options.marks)
    if options.filled or roles.labels:
        candidates.refuse_more_headings(body, roles.marked)
    if roles.labels:
        candidates.refuse_people_above(body, roles.marked, roles.labels, options.marks)
    if isinstance(options.count, str):
        roles.count = body.require(options.count)
    elif options.count is None:
        roles.count = find_count(body, roles, taken, options)
    if options.identifier is not None and roles.count is None:
        roles.identifier = body.require(options.identifier)
    if options.all_lists and roles.marked:
        roles.notes.append(candidates.doubt_of_all(body, [*roles.marked, *taken, roles.count]))
    return roles


def _as_given(body: Body, options: Options, taken: list[int]) -> Roles | None:
    """If the options name the columns that hold the lists."""
    if options.pattern is not None:
        return Roles(pattern=body.require(options.pattern))
    if options.list_column is not None:
        return _lists_in_one_cell(body, options, taken) or _identifier_rows(body, options, taken)
    if not options.filled and all(body.find(name) is None for name in options.list_parts):
        return None
    roles = Roles(choose_lists(options.lists, body.names, body.sheet.name, "columns"))
    if not options.filled:
        roles.labels = choice_labels(body, options.marks, roles.marked, alone=True)
    return roles


def _as_found(body: Body, options: Options, taken: list[int]) -> Roles:
    marked = _possible_lists(body, options, taken)
    labels = choice_labels(body, options.marks, body.others(taken))
    plain = [at for at in marked if at not in labels and not is_checkbox(body, at, options.marks)]
    if across := _patterns_across(body, options, plain, taken):
        return Roles(across=across)
    choices = sorted({*marked, *labels}.difference(plain))

    fewest = 2 if options.all_lists or len(options.lists or ()) == 2 else 3
    sources = [at for at in body.called(SOURCE) if at not in taken]
    sources = [at for at in sources if at not in plain or len(plain) < fewest]
    long_form = sources and (options.identifier or body.called(PERSON))
    settled = len(plain) >= fewest and not (options.lists or options.all_lists)
    patterns = [] if settled else [at for at in pattern_columns(body) if at not in taken]
    if len(plain) >= fewest and not (options.lists and (patterns or long_form)):
        if long_form or (patterns and options.all_lists):
            other, name = (sources[0], "list_column") if long_form else (patterns[0], "pattern")
            raise body.error(
                f"the lists could be the columns {body.quoted(plain)} or the values in"
                f" {body.quoted([other])}; say which with {option('lists')} or {option(name)}"
            )
        if settled or not choices:
            roles = Roles(_lists_among(body, plain, options, taken))
            if len(choices) > 1:
                unused = f"The choices {body.quoted(choices)} were not used."
                roles.notes.append(Doubt(f"{unused} If they are the lists, name them."))
            return roles
    # A survey has many questions, so its choices are the lists only if nothing else could be.
    if max(len(plain), len(choices)) >= fewest and not (long_form or patterns):
        return Roles(_lists_among(body, sorted(plain + choices), options, taken), labels=labels)
    if len(patterns) > 1:
        raise body.error(
            f"{body.quoted(patterns)} could each hold the patterns; choose one with"
            f" {option('pattern')}"
        )
    if not (patterns or long_form or options.identifier or len(plain) > 1):
        patterns = candidates.short_or_coded_patterns(body, taken)
    if patterns:
        return Roles(pattern=patterns[0])
    in_one_cell = _lists_in_one_cell(body, options, taken)
    if in_one_cell:
        return in_one_cell
    if len(plain) == 2 and not (long_form or options.lists):
        return Roles(_lists_among(body, plain, options, taken))
    if long_form or options.identifier or (len(body.names) == 2 and not plain):
        return _identifier_rows(body, options, taken)
    candidates.refuse_unreadable(body, body.others(taken))
    error = _no_shape(body, options)
    raise error if plain else NoMarks(error)


def _possible_lists(body: Body, options: Options, taken: list[int]) -> list[int]:
    """Small counts and counters look like marks, and a list may be called N."""
    columns = [at for at in mark_columns(body, options.marks) if at not in taken]
    numeric = [at for at in columns if max(body.numbers(at), default=0) > 1]
    counts = body.called(COUNT) if options.count is None else []
    if options.all_lists:
        counts = [at for at in counts if at in numeric]
    elif len(columns) <= 3:
        counts = []
    columns = [at for at in columns if at not in counts]
    rest = [at for at in columns if at not in numeric]
    if len(rest) < len(columns) and len(rest) >= 3:
        # One that is filled only in rows where the others are blank belongs to other records.
        is_used = np.any([body.column(at).where(bool) for at in rest], axis=0)
        return [at for at in columns if at in rest or (body.column(at).where(bool) & is_used).any()]
    return columns


def _lists_among(
    body: Body, columns: list[int], options: Options, taken: list[int]
) -> dict[str, list[int]]:
    names = [body.names[at] for at in columns]
    # Without a header, a name for each column can only be meant as its label.
    if options.lists and not body.named and len(columns) == len(options.lists):
        names = list(options.lists)
    kind = "columns that could be lists"
    chosen = choose_lists(options.lists, names, body.sheet.name, kind, take_all=options.all_lists)
    if options.header is None and (options.all_lists or len(chosen) != 3 or not body.named):
        candidates.refuse_people_above(body, columns, {}, options.marks)
    if options.lists is None:
        candidates.refuse_unclear_lists(body, columns, taken, options)
    return {name: [columns[at] for at in positions] for name, positions in chosen.items()}


def _patterns_across(
    body: Body, options: Options, marked: list[int], taken: list[int]
) -> dict[int, str] | None:
    """The headings that are patterns, such as 101, x101 or n_1_0_1, if the counts are so."""
    found = [each for each in pattern_headings(body.names) if each.keys().isdisjoint(taken)]
    if not found or options.count is not None or options.identifier is not None:
        return None
    headings = found[0]
    is_whole = len(set(headings.values())) >= 2 ** max(map(len, headings.values())) - 1
    # Lists may be numbered 01, 10 and 11, and so may questions beside the lists.
    has_only_marks = all(max(body.numbers(at), default=0) <= 1 for at in headings)
    if has_only_marks and len(body) > 1 and not (is_whole and len(headings) > 3):
        return None
    if sum(at not in headings and len(body.tally(at)) > 1 for at in marked) >= 3:
        return None
    if len(found) > 1:
        raise body.error(
            f"headings such as {body.quoted(map(min, found))} could each be patterns; delete all"
            " but the counts"
        )
    for at in () if is_whole else body.others(headings, taken, body.called(NOT_COUNT)):
        is_beside = min(headings) - 1 <= at <= max(headings) + 1
        if is_beside and not is_total_label(body.names[at]) and body.numbers(at):
            raise body.error(
                f"some patterns have no column, and {body.quoted([at])} may be one of them;"
                " correct its heading, or delete it"
            )
    return headings


def _no_shape(body: Body, options: Options) -> InputError:
    offer, gapped = "", [at for at in body.every_column if "" in body.tally(at)]
    if len(gapped) > 1:
        candidates.refuse_lists_side_by_side(body, body.every_column, options.marks)
        candidates.refuse_more_headings(body, gapped)
        offer = (
            f"If anything in columns such as {body.quoted(gapped[:3])} means on the list, name"
            f" them and add {option('filled', True)}. "
        )
    empty = list(filter(body.is_blank, gapped))
    offer += f"Nothing is filled in under {body.quoted(empty)}. " if empty else ""
    numbers = [at for at in body.others(body.called(NOT_COUNT)) if body.numbers(at)]
    if len(body) > 1 and any(max(body.numbers(at)) > 1 for at in numbers):
        offer += (
            f"If the numbers in {body.quoted(numbers)} are totals for each list or occasion, as in"
            " a Schnabel table, or the times that each person was seen, the file holds no"
            " histories: an estimate needs to know on which of the lists each person was. "
        )
    return body.error(
        f"cannot find the lists among the columns {quoted(body.names)}. {offer}Name the lists with"
        f" {option('lists')} (and their words with {option('yes')} and {option('no')}), or use"
        f" {option('pattern')}, or {option('identifier')} with {option('list_column')}"
    )


def _identifier_rows(
    body: Body, options: Options, taken: list[int], source: int | None = None
) -> Roles:
    free = body.others(taken, [source])
    few_valued = [c for c in free if body.holds_labels(c)]
    few_valued = [c for c in few_valued if len(body.tally(c)) <= _USUAL_SOURCES] or [
        c for c in few_valued if len(body.tally(c)) <= MOST_SOURCES
    ]

    def pick(given: str | None, pattern: str, otherwise: list[int], what: str, name: str) -> int:
        if given is not None:
            return body.require(given)
        found = [column for column in body.called(pattern) if column in free] or otherwise
        if len(found) != 1:
            raise body.error(
                f"cannot tell which of the columns {quoted(body.names)} holds {what}; name it with"
                f" {option(name)}"
            )
        return free.pop(free.index(found[0]))

    if isinstance(options.count, str):
        raise body.error(
            f"a file of identifiers has one person to a row; leave out {option('count')}"
        )
    if source is None:
        source = pick(options.list_column, SOURCE, few_valued, "the list's name", "list_column")
    is_named = options.list_column is not None or body.called(SOURCE)
    if options.header is None and not is_named and body.names[source] in body.tally(source):
        raise body.error(
            f"{body.quoted([source])} is a list, so the first row may be a person; if so, add"
            f" {option('header', False)}, and if not, name the column of lists with"
            f" {option('list_column')}"
        )
    heading = IDENTIFIER if body.called(IDENTIFIER) else PERSON
    identifier = pick(options.identifier, heading, free, "the identifier", "identifier")
    is_guessed = options.identifier is None and identifier not in body.called(heading)
    is_suspect = is_guessed and len(body.tally(source)) == len(body)
    if is_suspect and body.mostly(identifier, lambda c: count_or_none(c) is not None):
        raise body.error(
            f"each value in {body.quoted([source])} has one row, so {body.quoted([identifier])} may"
            " hold counts. If so, write each row's lists as a pattern, such as 101; if it holds"
            f" identifiers, name it with {option('identifier')}"
        )
    return Roles(source=source, identifier=identifier)


def _lists_in_one_cell(body: Body, options: Options, taken: list[int]) -> Roles | None:
    """If just one likely column has cells that name several lists."""
    free = set(body.others(taken))
    has_identifier = options.identifier is not None or not free.isdisjoint(body.called(PERSON))
    found = []
    for column in _may_name_lists(body, options, free):
        keys = [] if has_identifier else _may_identify(body, options, free - {column})
        cells = list(body.tally(column))[:MOST_COMBINATIONS]
        if Sources(cells, options.lists, one_row_each=not (has_identifier or keys)).several:
            found.append((column, keys))
    if len(found) != 1:
        return None
    column, keys = found[0]
    if has_identifier:
        return _identifier_rows(body, options, taken, column)
    tie = f"{body.quoted(keys)} may tie a person's rows together. If so, name the column with"
    # A person is seldom on one list twice, as a village is.
    pairs = (combinations([body.column(key), body.column(column)])[1] for key in keys)
    if any(len(distinct) > 0.9 * len(body) for distinct in pairs):
        raise body.error(
            f"{tie} {option('identifier')}; if each row is one person, add {option('count', False)}"
        )
    return Roles(source=column, notes=[Doubt(f"{tie} the identifier option.")] if keys else [])


def _may_name_lists(body: Body, options: Options, free: set[int]) -> list[int]:
    """Symptoms may be several to a cell too, so something else must point to the column."""
    if options.list_column is not None:
        return [body.require(options.list_column)]
    if called := [column for column in body.called(SOURCES) if column in free]:
        return called
    rest = sorted(free.difference(body.called(f"{PERSON}|{COUNT}|{PERHAPS_COUNT}")))
    if len(rest) == 1:
        return rest
    wanted = [folded(entry.split("+")[0]) for entry in options.lists or ()]
    texts = {column: folded(" ".join(body.tally(column))) for column in rest if wanted}
    return [column for column, text in texts.items() if all(name in text for name in wanted)]


def _may_identify(body: Body, options: Options, columns: set[int]) -> list[int]:
    """Identifiers under a heading that we do not know: of many values, some perhaps repeated."""
    if options.count is not None:
        return []
    free = sorted(columns.difference(body.called(f"{COUNT}|{PERHAPS_COUNT}|{NOT_COUNT}")))
    filled = [column for column in free if "" not in body.tally(column)]
    return [c for c in filled if len(body) / 4 < len(body.column(c).values) < len(body)]
