"""Counts people by matching identifiers across lists."""

from __future__ import annotations

import re
import struct
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, compress
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.cells import MOST_LISTS
from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import label
from thbm._base.names import folded, trimmed
from thbm._base.words import counted, quoted
from thbm._data.list_choice import MOST_SOURCES, choose_lists
from thbm._read.streaming.counting.matching import Identifiers, largest_groups
from thbm._read.streaming.counting.members import Members
from thbm._read.streaming.counting.stand_ins import ROUNDED, differ_in_punctuation, doubts
from thbm._read.streaming.counting.strata import Stratifier
from thbm._read.streaming.counting.stream import ORDER_OF_APPEARANCE, Labels, Stream, Tally
from thbm._read.streaming.layout.candidates import mark_columns
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.several import MOST_COMBINATIONS, NO_LIST, Sources, means_no_list
from thbm._read.streaming.sheet import NO_VALUE, Options, Row
from thbm._read.streaming.values import (
    MISSING,
    NOT_KNOWN,
    BadValue,
    Marks,
    all_trimmed,
    count_or_none,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._read.streaming.counting.matching import Indices

_UNUSABLE = {
    spelt(word) for word in NOT_KNOWN for spelt in (str, str.upper, str.title, str.capitalize)
} | {"NaN", NO_VALUE}
_MOST_EXAMINED = 1000
_NEARLY_ALL = 0.9
_MOST_REMEMBERED = 50_000


class _Labelled:
    """The columns that give a row's list, or its stratum, and what their cells have meant."""

    def __init__(
        self, columns: list[int], code_of: Callable[[int, Row], int], store: array[int]
    ) -> None:
        self.store, self._columns, self._code_of = store, columns, code_of
        self._cells_of = itemgetter(*columns)
        self._codes: dict[object, bytes] = {}

    def is_new(self, row: Row) -> bool:
        return self._cells_of(row) not in self._codes

    def learn(self, index: int, row: Row) -> None:
        self._codes[self._cells_of(row)] = struct.pack("H", self._code_of(index, row))

    def forget_if_full(self) -> None:
        """Numbers that are put in bands may never recur."""
        if len(self._codes) > _MOST_REMEMBERED:
            self._codes.clear()

    def packed(self, rows: list[Row]) -> bytes:
        """Several times as fast as extending the store by item. Raises KeyError at new cells."""
        codes, column = self._codes, self._columns[0]
        if len(self._columns) == 1:
            found = [codes[row[column]] for row in rows]
        else:
            found = list(map(codes.__getitem__, map(self._cells_of, rows)))
        return b"".join(found)


class Matcher:
    def __init__(self, options: Options) -> None:
        self._options = options
        self.lists, self._strata = Labels("list", MOST_COMBINATIONS), Stratifier(options)
        self._identifiers = Identifiers()
        self._list_codes, self._stratum_codes = array("H"), array("H")
        self._sheets: list[tuple[Layout, int]] = []
        self._used: list[set[int]] = []  # each sheet's columns
        self._notes: list[str] = []
        self._list_column = ""  # its name in quotation marks, if there is one
        # At the first cell that names no list, which is a fault unless others name several.
        self._unnamed: InputError | None = None

    def add(self, layout: Layout, identifier: int, source: int | str) -> None:
        """`source` is the column that names each row's list, or the sheet's one list's name."""
        by = self._strata.columns_in(layout)
        labelled: list[_Labelled] = []
        if isinstance(source, int):
            self._list_column = layout.quoted([source])
            list_of = partial(self._list_code, layout, source)
            labelled.append(_Labelled([source], list_of, self._list_codes))
        if by:
            stratum_of = partial(self._strata.code, layout, by)
            labelled.append(_Labelled(by, stratum_of, self._stratum_codes))
        unusable = _UNUSABLE | {layout.names[identifier]}
        stream, added = Stream(layout), 0

        def admit(index: int, row: Row) -> bool:
            name = trimmed(row[identifier])
            unseen = [each for each in labelled if each.is_new(row)]
            if (name in unusable or unseen) and (reason := stream.excuse(row)):
                stream.left_out.add(reason, [index])
                return False
            if name in _UNUSABLE:
                problem = f"{shown(name)} identifies nobody; fill it in or remove the row"
                raise layout.cell_error(index, identifier, problem)
            for each in unseen:
                each.learn(index, row)
            return True

        for indices, rows in stream:
            names = _identifiers(layout, identifier, indices, rows)
            try:
                coded = [each.packed(rows) for each in labelled]
            except KeyError:
                coded = None
            if coded is None or not unusable.isdisjoint(names):
                kept = [admit(index, row) for index, row in zip(indices, rows, strict=True)]
                names, rows = list(compress(names, kept)), list(compress(rows, kept))
                coded = [each.packed(rows) for each in labelled]
            self._identifiers.extend(names)
            added += len(names)
            for each, packed in zip(labelled, coded, strict=True):
                each.store.frombytes(packed)
                each.forget_if_full()
        roles, how = {"identifiers": [identifier]}, ""
        if isinstance(source, str):
            self._list_codes.extend([self._code_of_whole_list(source)] * added)
            how = f" as the list {shown(source)}"
        else:
            roles["lists"] = [source]
        self._sheets.append((layout, identifier))
        self._used.append({*by, *chain(*roles.values())})
        self._notes += stream.account(added, how, roles | self._strata.roles(by))

    def _list_code(self, layout: Layout, column: int, index: int, row: Row) -> int:
        cell, no = row[column], self._options.no
        if folded(cell) in MISSING:
            error = layout.cell_error(index, column, f"{shown(cell)} names no list; fill it in")
            if not means_no_list(cell, no):
                raise error
            self._unnamed, cell = self._unnamed or error, NO_LIST
        try:
            return self.lists.code(cell)
        except BadValue as bad:
            raise layout.cell_error(index, column, *bad.problem) from None

    def _code_of_whole_list(self, name: str) -> int:
        if not trimmed(name):
            raise InputError(f"each list needs a name, not {shown(name)}")
        if len(self.lists.names) == MOST_SOURCES:
            raise InputError(
                f"there are over {MOST_SOURCES} lists, the limit before merging, and a table holds"
                f" up to {MOST_LISTS}; pick some, or merge the small ones beforehand"
            )
        try:
            return self.lists.code(name)
        except BadValue as bad:
            raise InputError(*bad.problem) from None

    def tally(self, place: str, *, take_all: bool) -> Tally:
        order, is_first, has_near_matches = self._identifiers.match()
        if self._options.replicate is not None:
            order, is_first = self._within_replicates(order, is_first)
        labels = np.frombuffer(self._list_codes, np.uint16)
        names, of_label, notices = self._sources(place, one_row_each=bool(is_first.all()))
        lists = choose_lists(self._options.lists, names, place, "lists", take_all=take_all)
        samples = self._samples(labels)
        doubted = self._check_identifiers(order, is_first, labels, samples)
        strata = self._stratum_of_each(order, is_first)
        members = Members(is_first, labels.take(order), of_label)
        people = members.by_pattern(lists, strata, len(self._strata.keys) or 1)

        notes = [*self._notes, *notices, *self.lists.notices(), *self._strata.notices(), *doubted]
        notes += self._check_grid(people)
        chosen = set(chain(*lists.values()))
        self._check_row_numbers(labels, [c for c, own in enumerate(of_label) if chosen & {*own}])
        if has_near_matches:
            notes.append(
                "Some identifiers differ from another only in case, leading zeros or a final .0."
                " They were counted as different people; check that they are."
            )
        if differ_in_punctuation(samples):
            notes.append(
                "Identifiers are not all punctuated alike, and any that differ in a hyphen, a space"
                " or the like were counted as different people; check that they are."
            )
        for source, repeats in sorted(members.repeats().items()):
            rows = "1 row repeats" if repeats == 1 else f"{repeats:,} rows repeat"
            notes.append(
                f"In list {shown(names[source])}, {rows} an identifier; each person counts once."
            )
        if self._list_column and self._options.all_lists:
            source, size = min(members.rows().items(), key=itemgetter(1, 0))
            notes.append(
                f"Every value in {self._list_column} was taken as a list. The smallest is"
                f" {shown(names[source])}, with {counted(size, 'row')}. Check that none is a"
                " misspelling of another."
            )
        if self._list_column and self._options.lists is None:
            notes.append(ORDER_OF_APPEARANCE)
        return Tally(list(lists), people, self._strata.keys, notes)

    def _sources(
        self, place: str, one_row_each: bool
    ) -> tuple[list[str], list[list[int]], list[str]]:
        """The lists before merging, those of each label, and notices."""
        labels = self.lists.names
        if not self._list_column:
            return labels, [[code] for code in range(len(labels))], []
        sources = Sources(labels, self._options.lists, one_row_each)
        if self._unnamed and not sources.several:
            raise self._unnamed
        return sources.names, sources.of_cell, list(sources.notices(place))

    def _samples(self, labels: NDArray[np.uint16]) -> list[set[str]]:
        """Some identifiers from all through each list."""
        of_row, samples = self._identifiers.of_row, []
        most = max(_MOST_EXAMINED // max(len(self.lists.names), 1), 20)
        for code in range(min(len(self.lists.names), MOST_SOURCES)):
            rows = np.flatnonzero(labels == code)
            samples.append(set(map(of_row, rows[:: len(rows) // most + 1].tolist())))
        return samples

    def _check_identifiers(
        self,
        order: Indices,
        is_first: NDArray[np.bool_],
        labels: NDArray[np.uint16],
        samples: list[set[str]],
    ) -> list[str]:
        """Refuses any that surely join strangers. Gives a notice of the first that may."""
        of_row, shared = self._identifiers.of_row, {}
        for rows in largest_groups(order, is_first, _MOST_EXAMINED):
            shared[of_row(rows[0])] = list(Counter(labels[rows].tolist()).values())
        found = sorted(doubts(samples, shared), key=lambda doubt: not doubt.is_certain)
        if not found:
            return []
        layout, index, column = self._first_place(found[0].identifier)
        error = layout.cell_error(index, column, found[0].problem)
        if found[0].is_certain:
            raise error
        return [f"In {error}. Check that no strangers were taken for one person."]

    def _check_grid(self, people: list[dict[str, int]]) -> Iterator[str]:
        """A file may have a row for every person and list, and say elsewhere which of them hold."""
        on_all = sum(n for stratum in people for cell, n in stratum.items() if "0" not in cell)
        listed = sum(n for stratum in people for cell, n in stratum.items() if "1" in cell)
        if on_all <= _NEARLY_ALL * listed:
            return
        marks, unused = Marks(self._options.yes, self._options.no), []
        for (layout, _), used in zip(self._sheets, self._used, strict=True):
            unused += [name for column, name in enumerate(layout.names) if column not in used]
            flags = [column for column in mark_columns(layout, marks) if column not in used]
            # A file of one list that has several such columns is more likely a whole table.
            if flags and on_all == listed and (self._list_column or len(flags) == 1):
                raise layout.sheet.error(
                    f"everyone has a row for every list, so {layout.quoted(flags)} may say who is"
                    " on it; keep only the rows that say yes, or if it means something else,"
                    " delete the column"
                )
        if unused:
            yield (
                "Nearly everyone has a row for every list. Check that no unused column"
                f" ({quoted(list(dict.fromkeys(unused)))}) says who is on it."
            )

    def _check_row_numbers(self, labels: NDArray[np.uint16], codes: list[int]) -> None:
        """Lists that each number their own rows would match strangers, from the top down."""
        layout, column = self._sheets[0]
        if self._options.identifier is not None or layout.verbatim:
            return
        # The last few of each list spare nearly every long file a look at all its rows.
        for part in (slice(-20, None), slice(None)):
            for code in codes:
                rows = np.flatnonzero(labels == code)
                names = set(map(self._identifiers.of_row, rows[part].tolist()))
                numbers = {count_or_none(name) if name[0].isdigit() else None for name in names}
                # A data frame's index starts at 0.
                first, size = int(0 not in numbers), len(rows if part.start else numbers)
                if not all(n is not None and n < first + size for n in numbers):
                    return
        raise layout.sheet.error(
            f"{layout.quoted([column])} runs 1, 2, 3 and so on in every list, so it may only number"
            " the rows; name the column that identifies people, even if it is this one, with ",
            Option("identifier", ...),
            *(() if layout.named else (" and ", Option("header", False))),
        )

    def _within_replicates(
        self, order: Indices, is_first: NDArray[np.bool_]
    ) -> tuple[Indices, NDArray[np.bool_]]:
        """Each replicate matches its identifiers afresh."""
        names, of_stratum = np.unique([str(k[0]) for k in self._strata.keys], return_inverse=True)
        replicates = of_stratum.take(np.frombuffer(self._stratum_codes, np.uint16).take(order))
        keys = is_first.cumsum() * len(names) + replicates
        regrouped = keys.argsort(kind="stable")
        return order.take(regrouped), np.diff(keys.take(regrouped), prepend=-1) != 0

    def _stratum_of_each(self, order: Indices, is_first: NDArray[np.bool_]) -> NDArray[Any]:
        """What one of a person's rows leaves unknown, another may say."""
        if not self._strata.names:
            return np.zeros(np.count_nonzero(is_first), np.uint16)
        firsts = np.flatnonzero(is_first)
        strata = np.frombuffer(self._stratum_codes, np.uint16)[order]
        of_each = strata[firsts]
        least, most = np.minimum.reduceat(strata, firsts), np.maximum.reduceat(strata, firsts)
        ends = np.append(firsts[1:], len(strata))
        for person in np.flatnonzero(least != most).tolist():
            codes = dict.fromkeys(strata[firsts[person] : ends[person]].tolist())
            of_each[person] = self._reconciled(codes, int(order[firsts[person]]))
        return of_each

    def _reconciled(self, codes: Iterable[int], row: int) -> int:
        keys = [self._strata.keys[code] for code in codes]
        said = [set(values) - {None} for values in zip(*keys, strict=True)]
        for column, values in zip(self._strata.names, said, strict=True):
            if len(values) > 1:
                name = self._identifiers.of_row(row)
                layout, index, _ = self._first_place(name)
                both = quoted([label(key) for key in keys])
                problem = f"{shown(name)} is in the strata {both}; give each person one stratum"
                raise layout.sheet.cell_error(index, column, problem)
        try:
            return self._strata.code_of(tuple(next(iter(values), None) for values in said))
        except BadValue as bad:
            raise InputError(*bad.problem) from None

    def _first_place(self, name: str) -> tuple[Layout, int, int]:
        """The sheet, row and column of an identifier that has been read."""
        for layout, column in self._sheets:
            for indices, rows in Stream(layout):
                if name in (names := _identifiers(layout, column, indices, rows)):
                    return layout, indices[names.index(name)], column
        raise InputError("a file changed while it was read; read it again")


def _identifiers(
    layout: Layout, column: int, indices: Sequence[int], rows: list[Row]
) -> Sequence[str]:
    cells = [row[column] for row in rows]
    together = "".join(cells)
    names = all_trimmed(cells, together)
    if "+" in together:
        for index, name in zip(indices, names, strict=True):
            if re.fullmatch(r"-?\d([.,]\d+)?[Ee]\+\d+", name):
                raise layout.cell_error(index, column, ROUNDED)
    return names
