"""Rows that look like totals must add up the others, and no other rows may."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from thbm._base.cells import MOST_LISTS
from thbm._base.errors import shown
from thbm._base.names import folded
from thbm._base.numbering import numbered
from thbm._base.ranges import limits_of
from thbm._read import marks
from thbm._read.body import ABOVE, TOTAL, Body, Records, Roles
from thbm._read.columns import Integers, Mask, first
from thbm._read.options import Options
from thbm._read.sheet import Doubt, Row
from thbm._read.values import count_or_none, has_digit, limits_or_none, pattern_digits
from thbm._read.words import TOTAL_HINTS, UNION, UNION_HINTS, is_called, is_total_label

_MOST_LABEL_COLUMNS = 50
_COUNTED_TWICE = "this group's counts are the sums of others', so its people would be counted twice"
_TOO_UNLIKELY = 0.01


def without_totals(body: Body, roles: Roles, options: Options) -> Body:
    """Without the total rows that could not be people. Any doubts go to the notes of `roles`."""
    last, totals = body.row(len(body) - 1), _labelled(body, roles, _may_head_a_total)
    if totals.any():
        sums = totals & ~_could_be_people(body, roles, options, totals)
        totals = sums if roles.counts else sums | _bare_sums(body, totals & ~sums, roles, options)
    body = body.without(totals, TOTAL)
    if not len(body):
        raise body.error("there are no rows of data below the header")
    if not totals[-1]:
        return _without_unlabelled_total(body, last, roles, options)
    # The last total may add up all the rows, or those since the total before it.
    before = np.flatnonzero(~totals) < np.flatnonzero(totals[:-1]).max(initial=0)
    summed = [body] if before.all() else [body, body.without(before, TOTAL)]
    if not any(all(_sums_agree(last, rows, roles, options)) for rows in summed):
        doubt = "The total row does not match the rows above it. Check that none is missing."
        roles.notes.append(Doubt(doubt))
    return body


def subtotals(body: Body, roles: Roles, records: Records, rows: Integers) -> Mask:
    """A table of counts by region may repeat every pattern for the region "Total" or "All".

    `rows` has each record's row in the body.
    """
    labelled = _labelled(body, roles, lambda text: is_total_label(text) or is_called(text, UNION))
    if labelled.any() and not labelled.all():
        groups, lows = labelled.take(rows).astype(np.uint8), records.people.copy()
        lows[list(records.ranges)] = [limits_of(count)[0] for count in records.ranges.values()]
        people, stated = records.by_cell(groups, 2)
        fewest, least_stated = replace(records, counts=lows).by_cell(groups, 2)
        # Totals by region and by sex, say, each cover everyone once.
        times = stated.sum() // max(people.sum(), 1)
        if any(
            ((least_stated <= n * people) & (n * fewest <= stated)).all()
            for n in (times, times + 1)
        ):
            return labelled
        for at in label_columns(body, roles):
            column = body.column(at)
            if not (sure := column.where(_is_surely_a_total)).any():
                continue
            label = shown(column[first(sure)])
            problem = f"{label} marks totals, but they do not match the other rows"
            remedy = "; delete those rows, or rename them if they are people to count"
            error = column.error(first(sure), problem + remedy)
            # Among hundreds of names or remarks, one may be such a word. It has few people, though.
            if not body.is_varied(at) or sure[rows[records.people.argmax()]]:
                raise error
            roles.notes.append(Doubt(f"Counted as people: {error}."))
    return np.zeros(len(body), bool)


def label_columns(body: Body, roles: Roles) -> list[int]:
    """Those that could divide a table of counts into groups."""
    others = body.others(roles.membership, roles.counts, roles.strata)
    return [*roles.strata, *others[:_MOST_LABEL_COLUMNS]]


def _labelled(body: Body, roles: Roles, is_label: Callable[[str], bool]) -> Mask:
    """Among people, a total is labelled at the start of its row. Among counts, in any column."""
    columns = map(body.column, label_columns(body, roles) if roles.counts else [])
    labelled = (column.where(is_label, TOTAL_HINTS + UNION_HINTS) for column in columns)
    return reduce(np.logical_or, labelled, body.totals)


def _is_surely_a_total(cell: str) -> bool:
    """All Saints is a place."""
    return is_total_label(cell) or (is_called(cell, UNION) and " " not in cell)


def _may_head_a_total(cell: str) -> bool:
    """Total Nord is how a spreadsheet labels a subtotal in French, but could be a place's name."""
    return _is_surely_a_total(cell) or is_total_label(cell.partition(" ")[0])


def _could_be_people(body: Body, roles: Roles, options: Options, totals: Mask) -> Mask:
    signs = [~marks.unreadable(body, at, roles, options) for at in roles.marked]
    if roles.membership:
        signs.append(np.any([~body.column(at).is_blank for at in roles.membership], axis=0))
    if roles.pattern is not None:
        signs.append(body.column(roles.pattern).where(pattern_digits))
    if roles.source is not None:
        # A total's source is no other row's, unless it is a rare mix of lists and in the Somme.
        sources = body.column(roles.source)
        keys = [body.column(at) for at in (roles.source, roles.identifier) if at is not None]
        are_named = [key.where(lambda cell: cell and not is_total_label(cell)) for key in keys]
        signs.append(np.all(are_named, axis=0) | np.isin(sources.codes, sources.codes[~totals]))
    if roles.counts:
        # The count of the people on no list may be left open.
        counts = (at for at in roles.counts if "1" in roles.across.get(at, "1"))
        signs += [
            body.column(at).where(partial(limits_or_none, options.suppressed)) for at in counts
        ]
    else:
        # A total's stratum may be blank, which must not pass for an unknown one.
        needed = roles.strata if roles.marked else [*roles.strata, roles.identifier]
        signs += [~body.column(at).is_blank for at in needed if at is not None]
    return reduce(np.logical_and, signs)


def _bare_sums(body: Body, labelled: Mask, roles: Roles, options: Options) -> Mask:
    """A label and then only numbers. If it is also above the foot, they may be from the Somme."""
    rows, bare = np.flatnonzero(labelled), np.zeros(len(body), bool)
    labels = np.zeros(len(body), np.int64)
    for position, row in zip(rows, body.some_rows(rows), strict=True):
        label, *rest = filter(None, row)
        labels[position] = hash(label)
        bare[position] = is_total_label(label) and all(re.fullmatch(r"[\d,. ]+", c) for c in rest)
    if options.filled or not (kept := bare & ~body.totals_at_the_foot()).any():
        return bare
    kept |= bare & np.isin(labels, labels[kept])
    place = f"Row {body.rows[first(kept)] + body.sheet.first_number} of {shown(body.sheet.name)}"
    roles.notes.append(Doubt(f"{place} looks like a total. Check that it is a person, as counted."))
    return bare & ~kept


def _without_unlabelled_total(body: Body, last: Row, roles: Roles, options: Options) -> Body:
    """A last row that is no person passes for a total only if it gives every sum."""
    if roles.count is None:
        is_odd = any(marks.unreadable(body, at, roles, options)[-1] for at in roles.marked)
    else:
        is_odd = has_digit(last[roles.count]) and not any(last[at] for at in roles.membership)
    if not is_odd:
        return body
    rest = body.without(np.arange(len(body)) == len(body) - 1, TOTAL)
    columns = len(roles.counts or roles.marked)
    if len(rest) and sum(_sums_agree(last, rest, roles, options)) == columns:
        return rest
    if roles.count is not None:
        problem = "this count has no pattern; label it Total, or fill in the row"
        raise body.column(roles.count).error(len(body) - 1, problem)
    return body


def _sums_agree(total: Row, body: Body, roles: Roles, options: Options) -> list[bool]:
    """For each sum that a total row gives, whether the body bears it out."""
    if roles.count is None:
        sums = {at: marks.on_the_list(body, at, roles, options).sum() for at in roles.marked}
        return [count_or_none(total[at]) == sums[at] for at in sums if has_digit(total[at])]
    column, limits_in = body.column(roles.count), partial(limits_or_none, options.suppressed)
    stated = limits_in(total[roles.count])
    limits = np.array([limits_in(cell) or (0, 0) for cell in column.values], float)
    low, high = limits[column.codes[~_labelled(body, roles, _is_surely_a_total)]].sum(axis=0)
    return [bool(stated and stated[0] <= high and low <= stated[1])] * has_digit(total[roles.count])


def check_groups(body: Body, roles: Roles, records: Records, rows: Integers) -> Iterator[str]:
    """`rows` has each record's row in the body.

    A group is the rows under one label, whatever it is; or those between empty rows or headers; or
    with patterns as headings, one row.
    """
    # Only the patterns that have no range can show that one group adds up others.
    is_exact = ~np.isin(records.cells, [0, *records.cells[list(records.ranges)]])
    listed = np.flatnonzero(is_exact & (records.people > 0))
    listed = listed.take(rows.take(listed).argsort(kind="stable"))
    rows, cells, counts = rows.take(listed), records.cells.take(listed), records.people.take(listed)
    for at in label_columns(body, roles):
        if len((column := body.column(at)).values) == len(body) and not roles.across:
            continue
        groups, firsts = numbered(column.mapped(folded).codes.take(rows))
        if (group := _sum_of_others(groups, cells, counts)) is not None:
            remedy = "; delete its rows, or the column if that is mere chance"
            raise column.error(rows[firsts[group]], _COUNTED_TWICE + remedy)
        if len(firsts) == 2 and at not in roles.strata:
            one, other = _fingerprints(groups, cells, counts)
            if one == other and _chances(groups, cells, counts)[0] < _TOO_UNLIKELY:
                yield Doubt(
                    f"The two groups in {shown(column.name)} have the same counts, and were added"
                    " up. Check that they are different people."
                )
    gaps = [gap for why, own in body.left_out.items() if why not in (ABOVE, TOTAL) for gap in own]
    groups, firsts = numbered(rows if roles.across else np.sort(gaps).searchsorted(body.rows[rows]))
    if (group := _sum_of_others(groups, cells, counts)) is not None:
        column = body.column(roles.counts[0])
        raise column.error(rows[firsts[group]], _COUNTED_TWICE + "; delete its rows")


def _sum_of_others(groups: Integers, cells: Integers, counts: Integers) -> int | None:
    """A group that adds up all the others, or a run of them just above or below it."""
    if groups.max(initial=0) < 2:
        return None
    tables = _fingerprints(groups, cells, counts)
    above = np.insert(tables.cumsum(), 0, 0)
    of_all = tables + tables == above[-1]
    # A run has at least two groups: one alone would be a mere copy.
    is_copy = np.pad(tables[1:] == tables[:-1], 1)
    of_a_run = np.isin(above[:-1] - tables, above) & ~is_copy[:-1]
    of_a_run |= np.isin(above[1:] + tables, above) & ~is_copy[1:]
    if not (of_all | of_a_run).any():
        return None
    chances = _chances(groups, cells, counts)
    found = of_all & (chances < _TOO_UNLIKELY)
    found |= of_a_run & (chances * len(tables) < _TOO_UNLIKELY / 10)
    return first(found) if found.any() else None


def _fingerprints(groups: Integers, cells: Integers, counts: Integers) -> NDArray[np.uint64]:
    """A random weight for each cell turns tables into numbers, which add up as the tables do."""
    weights = np.random.default_rng(0).integers(0, 2**64, 1 << MOST_LISTS, np.uint64)
    tables = np.zeros(int(groups.max()) + 1, np.uint64)
    np.add.at(tables, groups, weights.take(cells) * counts.astype(np.uint64))
    return tables


def _chances(groups: Integers, cells: Integers, counts: Integers) -> NDArray[np.float64]:
    """Roughly, that Poisson counts like each group's would be matched. One count shows nothing."""
    pairs, firsts = numbered(groups.astype(np.int64) << MOST_LISTS | cells)
    logs = -np.log(4 * math.pi * np.bincount(pairs, counts)) / 2
    owners = groups.take(firsts)
    return np.where(np.bincount(owners) > 1, np.exp(np.bincount(owners, logs)), 1.0)
