"""Which column holds the counts, if any. To miss it would read a table of 8,965 people as 7."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from thbm._base.errors import InputError, option
from thbm._base.names import folded
from thbm._read.body import Body, Roles
from thbm._read.candidates import mark_columns
from thbm._read.columns import Column, Integers, combinations
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.values import count_or_none, pattern_digits
from thbm._read.words import ATTRIBUTE, COUNT, NOT_COUNT, PERHAPS_COUNT, PERSON, PLACE, UNKNOWN

# With more columns of labels than this, the rows of any sheet differ, and that shows nothing.
_MOST_LABELS = 50
# How many repeats chance would have to give for their absence to show a table. People's patterns
# are seldom equally common, so less is needed where they are.
_REPEATS, _REPEATS_IF_BALANCED = 6, 1.5
# Counts that do not parse, such as <5, 47* and 20 (87%).
_WITH_SIGNS = r"(<=?|\u2264) ?\d+|\d+ ?[;*\u2020]+"
_WITH_WORDS = r"(<=|[<>~\u2264])? ?\d+( ?\(.*\)|[^\w%]+| \D+)?"
_KINDS = f"{ATTRIBUTE}|{PLACE}|month|week|day|stage|grade|class|type|severity|visits"
_WITH_A_DIGIT = r"\D*\d.*"


def find_count(body: Body, roles: Roles, taken: list[int], options: Options) -> int | None:
    """Among the columns that have no other purpose. Refuses where one may or may not be it."""
    others = body.others(roles.membership, taken)
    evidence = _Evidence(body, roles, others, options)
    named = [at for at in body.called(COUNT) if at in others]
    if not named:
        free = [at for at in others if at not in body.called(NOT_COUNT)]
        suspects = [at for at in free if evidence.may_hold_counts(at) or evidence.is_weight(at)]
        # SQL and pandas name a count after what was counted, which is often an identifier.
        suspects += filter(evidence.counts_identifiers, set(body.called(PERSON)) & set(others))
        if suspects:
            raise _may_hold_counts(body, suspects, "")
        return None
    if len(named) > 1 or _numbers_the_rows(body, named[0]):
        raise _may_hold_counts(body, named, "")
    name, patterns_recur = body.quoted(named), len(evidence.pattern_sizes) < len(body)
    if rows := evidence.rows_that_count_lists(named[0]):
        if body.called(PERSON) or (patterns_recur and rows > 2):
            raise _may_hold_counts(body, named, ", though it matches each row's number of lists")
        doubt = f"{name} matches each row's number of lists. Check that it counts people."
        roles.notes.append(Doubt(doubt))
    # A table may number its rows too, so identifiers are a sign only where patterns recur.
    elif patterns_recur and set(body.numbers(named[0])) - {1}:
        given = options.identifier
        keys = body.called(PERSON) if given is None else [body.require(given)]
        keys = [at for at in keys if len(body.column(at).values) >= 0.9 * len(body)]
        if keys and not evidence.is_a_table:
            why = f", though {body.quoted(keys)} gives each row its own identifier"
            raise _may_hold_counts(body, named, why)
    return named[0]


def _may_hold_counts(body: Body, columns: list[int], doubt: str) -> InputError:
    return body.error(
        f"{body.quoted(columns)} may hold counts{doubt}. If so, name the column with"
        f" {option('count')}; if each row is one person, add {option('count', False)}"
    )


def _numbers(body: Body, at: int) -> Any:
    """Of each row, and NaN where it has no whole number."""
    return body.column(at).each(count_or_none, np.float64)


def _numbers_the_rows(body: Body, at: int) -> bool:
    """A few counts may run 1, 2, 3 by chance, but hardly many, or in the first column."""
    if body.holds_labels(at):
        return False
    numbers = _numbers(body, at)
    numbers = numbers[~np.isnan(numbers)]
    size, steps = len(numbers), np.count_nonzero(abs(np.diff(numbers)) == 1)
    running = steps >= 0.8 * (size - 1) or (np.sort(numbers) == np.arange(1, size + 1)).all()
    return running and len(np.unique(numbers)) >= 0.8 * size and size > (8 if at else 1)


class _Evidence:
    """On whether the rows are people or a table of counts."""

    def __init__(self, body: Body, roles: Roles, others: list[int], options: Options) -> None:
        self._body, self._roles, self._others, self._options = body, roles, others, options

    @cached_property
    def _pattern(self) -> list[Column[Any]]:
        columns = list(map(self._body.column, self._roles.membership))
        return [c.mapped(self._lists_in) for c in columns] if self._options.filled else columns

    @cached_property
    def pattern_sizes(self) -> Integers:
        return _sizes(self._pattern)

    @cached_property
    def _labels(self) -> list[int]:
        return list(islice(filter(self._body.holds_labels, self._others), _MOST_LABELS + 1))

    @cached_property
    def _is_balanced(self) -> bool:
        return bool(self.pattern_sizes.max() * len(self.pattern_sizes) <= 1.5 * len(self._body))

    @cached_property
    def _is_tabular(self) -> bool:
        """With over three lists, a table by stratum leaves most patterns out of most strata."""
        lists = len(self._options.lists or self._roles.marks)
        if not lists and self._roles.pattern is not None:
            lists = max(len(pattern_digits(cell) or "") for cell in self._pattern[0].values)
        return (self._is_balanced or lists > 3) and self._rows_differ(self._labels)

    @property
    def is_a_table(self) -> bool:
        labels = [at for at in self._labels if at not in self._body.called(COUNT)]
        return self._rows_differ([*self._roles.strata, *labels])

    def may_hold_counts(self, at: int) -> bool:
        """Of a column with a name that does not settle it."""
        body, patterns = self._body, len(self.pattern_sizes)
        once_each, alone = patterns == len(body), len(self._others) == 1
        if at in body.called(PERHAPS_COUNT):
            form = _WITH_A_DIGIT
        elif once_each or (alone and 2 * patterns >= len(body)):
            form = _WITH_WORDS if once_each and len(body) > 2 else _WITH_SIGNS
        elif len(self._labels) > _MOST_LABELS:
            return False
        else:
            return self._is_numeric(at, _WITH_SIGNS) and self._is_tabulated(at)
        return self._is_numeric(at, form) and not _numbers_the_rows(body, at)

    def counts_identifiers(self, at: int) -> bool:
        """A heading such as N_ID or id is doubted only where the rows are plainly a table."""
        body = self._body
        if len(self._labels) > _MOST_LABELS or not self._is_numeric(at, _WITH_SIGNS):
            return False
        if len(self.pattern_sizes) < len(body):
            return self._is_tabulated(at)
        is_whole = len(body) >= min(2 ** (len(self._roles.marks) or 3) - 1, 5)
        return is_whole and not _numbers_the_rows(body, at)

    def is_weight(self, at: int) -> bool:
        """Small counts follow the lists, and are most often 1. Their rows have no identifier."""
        body, roles = self._body, self._roles
        if at != max(roles.membership) + 1 or body.called(PERSON) or at in body.called(_KINDS):
            return False
        tally = body.tally(at)
        if not all(map(count_or_none, tally)) or len(tally) < (3 if roles.marks else 2):
            return False
        return tally["1"] > 1.5 * max(rows for cell, rows in tally.items() if cell != "1")

    def _is_numeric(self, at: int, form: str) -> bool:
        tally = self._body.tally(at)
        if "" not in tally and "".join(tally).isdecimal():
            return True
        fits = re.compile(form, re.DOTALL).fullmatch
        return self._body.mostly(at, lambda cell: count_or_none(cell) is not None or fits(cell))

    def _rows_differ(self, labels: Sequence[int]) -> bool:
        """In a table of counts, each pattern occurs once under each label."""
        columns = [*self._pattern, *map(self._body.column, labels)]
        size = len(self._body)
        return math.prod(len(c.values) for c in columns) >= size and len(_sizes(columns)) == size

    def _is_tabulated(self, at: int) -> bool:
        """Whether no pattern recurs under the other labels, though among people several would."""
        body, labels = self._body, [label for label in self._labels if label != at]
        keys = [*self._roles.strata, *labels]
        if not keys or not self._rows_differ(keys) or _numbers_the_rows(body, at):
            return False
        if self._is_tabular and self._rows_differ(labels):
            return True
        neighbours = _pairs(_sizes(list(map(body.column, keys))))
        expected = neighbours * _pairs(self.pattern_sizes) / math.comb(len(body), 2)
        return expected >= (_REPEATS_IF_BALANCED if self._is_balanced else _REPEATS)

    def _lists_in(self, cell: str) -> int:
        if self._roles.source is not None:
            return len(re.split("[;,|+&/]", cell) if re.search("[;,|+&/]", cell) else cell.split())
        if self._roles.pattern is not None:
            return (pattern_digits(cell) or "").count("1")
        meaning = self._options.marks.meaning(cell)
        if meaning is None and (self._options.filled or self._roles.labels):
            return int(folded(cell) not in UNKNOWN)
        return int(bool(meaning))

    def rows_that_count_lists(self, count: int) -> int:
        """Those that say how many lists have a person, if all do bar a few slips; otherwise 0."""
        body, stated = self._body, _numbers(self._body, count)

        def lists_in(at: int) -> Any:
            return body.column(at).each(self._lists_in, np.int16)

        def matching(lists: Any) -> int:
            # A 1 beside one list means the same either way.
            telling = (lists > 0) & ~np.isnan(stated) & ((stated != 1) | (lists != 1))
            matches = np.count_nonzero(telling & (stated == lists))
            return int(matches) if matches >= 0.9 * np.count_nonzero(telling) else 0

        chosen = sum(map(lists_in, self._roles.membership))
        if (rows := matching(chosen)) or not self._roles.marked:
            return rows
        # It may take in lists that were not chosen, which have nobody whose count is used up.
        used_up = stated == chosen
        if not used_up.any() or np.mean(stated >= chosen) < 0.9:
            return 0
        more = set(mark_columns(body, self._options.marks)) - {*self._roles.marked, count}
        unchosen = [own for own in map(lists_in, more) if own[used_up].mean() <= 0.1]
        return matching(chosen + sum(unchosen))


def _sizes(columns: Sequence[Column[Any]]) -> Integers:
    """The number of rows with each combination of values."""
    return np.bincount(combinations(columns)[0])


def _pairs(sizes: Integers) -> float:
    """Of rows that are alike."""
    return float((sizes * (sizes - 1.0)).sum() / 2)
