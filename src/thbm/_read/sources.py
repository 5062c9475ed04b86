"""Who is on a list, from labels that name it: in a column, or as the names of files or sheets."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from thbm._base.cells import MOST_LISTS
from thbm._base.errors import InputError, option, refusal, shown
from thbm._base.list_choice import MOST_SOURCES, choose_lists
from thbm._base.names import folded, trimmed
from thbm._base.words import counted, quoted
from thbm._read.body import Records
from thbm._read.columns import Column, Integers, coded
from thbm._read.options import GROUPS, Options
from thbm._read.sheet import Doubt
from thbm._read.strata import labelled
from thbm._read.words import MISSING, bare_words

_NAMES_NO_LIST = "{} names no list; fill it in"
MOST_COMBINATIONS = 5000

_GAP = re.compile(r"((?:[\s;,|/+&]|\band\b)+)")
_SEPARATORS = ";|,+/&"
_MOST_WORDS_IN_A_NAME = 12


class Sourced(NamedTuple):
    """Sources are the lists before any are chosen or merged."""

    labels: Column[str | None]  # of each row
    names: list[str]  # of the sources
    of_label: list[list[int]]  # the sources that each of the labels names
    chosen: dict[str, list[int]]  # the sources that each list merges

    def records(self) -> Records:
        digits = enumerate(reversed(self.chosen.values()))
        bit_of = {source: 1 << digit for digit, sources in digits for source in sources}
        cells = [sum({bit_of.get(source, 0) for source in own}) for own in self.of_label]
        of_rows = np.array(cells, np.uint16).take(self.labels.codes)
        return Records(list(self.chosen), of_rows)

    def labels_in_use(self) -> list[int]:
        chosen = {source for sources in self.chosen.values() for source in sources}
        return [at for at, own in enumerate(self.of_label) if chosen.intersection(own)]

    def by_source(self, by_label: Integers) -> dict[str, int]:
        """Adds up numbers that are given for each label."""
        sums = dict.fromkeys(self.names, 0)
        for sources, number in zip(self.of_label, by_label.tolist(), strict=False):
            for source in sources:
                sums[self.names[source]] += number
        return sums


def from_column(
    column: Column[str], people: Column[str] | None, options: Options, place: str, notes: list[str]
) -> Sourced:
    """Without identifiers of `people`, each row is a person or a count of them."""
    nothing = {"", "none", *map(folded, options.no if people is None else ())}
    column.refuse(column.where(lambda cell: folded(cell) in MISSING - nothing), _NAMES_NO_LIST)
    given = column.mapped(lambda cell: None if folded(cell) in nothing else cell)
    labels = labelled(given, "list", MOST_COMBINATIONS, notes)
    one_row_each = people is None or len(people.values) == len(people)
    sources = Sources([text or "" for text in labels.values], options.lists, one_row_each)
    # Only where a cell holds all of a person's lists can it hold none.
    if people is not None and not sources.several:
        column.refuse(labels.among({None}), _NAMES_NO_LIST)
    notes += sources.notes(place)
    chosen = choose_lists(options.lists, sources.names, place, "lists", take_all=options.all_lists)
    if options.replicate == GROUPS and options.lists is None:
        # Another group's rows could change the order of appearance.
        chosen = {name: chosen[name] for name in sorted(chosen, key=str.casefold)}
    sourced = Sourced(labels, sources.names, sources.of_cell, chosen)
    if options.all_lists:
        rows = sourced.by_source(labels.sizes)
        smallest = min(rows, key=rows.__getitem__)
        notes.append(
            Doubt(
                f"Every value in {shown(column.name)} was taken as a list. The smallest is"
                f" {shown(smallest)}, with {counted(rows[smallest], 'row')}. Check that none is a"
                " misspelling of another."
            )
        )
    if options.lists is None:
        notes.append("The lists are in order of first appearance; the lists option sets the order.")
    return sourced


def from_names(
    names: list[str], rows: list[int], options: Options, place: str, notes: list[str]
) -> Sourced:
    """Each name is that of one list, which has so many of the `rows`."""
    if len(names) > MOST_SOURCES:
        raise InputError(
            f"there are over {MOST_SOURCES} lists, the limit before merging, and a table holds"
            f" up to {MOST_LISTS}; pick some, or merge the small ones beforehand"
        )
    if blank := [name for name in names if not trimmed(name)]:
        raise InputError(f"each list needs a name, not {shown(blank[0])}")
    each = labelled(coded(map(trimmed, names)), "list", MOST_SOURCES, notes)
    labels = Column(each.codes.repeat(rows), each.values)
    sources = list(map(str, labels.values))
    chosen = choose_lists(options.lists, sources, place, "lists", take_all=True)
    return Sourced(labels, sources, [[at] for at in range(len(sources))], chosen)


class Sources:
    """`names` are the lists in order of appearance, and `of_cell` has each cell's, by position.

    `one_row_each` says that no person has two rows, so that only such cells can make an overlap.
    """

    def __init__(
        self, cells: Sequence[str], wanted: Sequence[str] | None, one_row_each: bool
    ) -> None:
        texts = _without_brackets(cells, wanted or ())
        keys = list(map(folded, texts))
        self._wanted = _wanted_names(wanted or (), set(keys))
        self._wanted_words = sorted({*map(bare_words, self._wanted)} - {" "}, key=len, reverse=True)
        self._parts: dict[str, list[str]] = {}
        self._gaps: set[str] = set()  # what was seen between the names of lists
        self._split_known_names({*keys, *self._wanted} - {""})
        self._split_at_separators(set(keys), one_row_each)

        spellings = self._wanted | {
            folded(part): trimmed(part)
            for text in reversed(texts)
            for part in re.split(f"[{_SEPARATORS}]", text)
        }
        spellings |= dict(zip(keys, texts, strict=True))
        places: dict[str, int] = {}
        self.of_cell = [
            sorted({places.setdefault(name, len(places)) for name in self._names_in(key)})
            for key in keys
        ]
        self.names = [spellings.get(name, name) for name in places]
        self.several = [text for text, key in zip(texts, keys, strict=True) if key in self._parts]

    def notes(self, place: str) -> Iterator[str]:
        """Raises InputError if a cell seems to name several lists, but cannot be split."""
        if self.several:
            yield f"Cells such as {shown(self.several[0])} were read as naming several lists."
        others = [name for name in self.names if folded(name) not in self._wanted]
        chosen = set(self._wanted or map(folded, self.names))
        within = {name: self._wanted_within(name) for name in others}
        for name in others:
            is_spaced = self._gaps == {" "} and self._known_runs(folded(name), chosen)[0]
            if is_spaced or within[name] > 1:
                raise refusal(
                    f"{place}: {shown(name)} may be one list or several; name every list with"
                    f" {option('lists')}, or put semicolons between them"
                )
        if alike := [name for name in others if within[name]]:
            yield Doubt(
                f"Not used, though named like a list that was: {quoted(alike)}. Check that none is"
                " misspelt, or names several lists."
            )

    def _wanted_within(self, name: str) -> int:
        """How many of the wanted names it holds, whatever joins them."""
        rest, found = bare_words(name), 0
        for words in self._wanted_words:
            if words in rest:
                rest, found = rest.replace(words, " "), found + 1
        return found

    def _names_in(self, key: str) -> list[str]:
        if key not in self._parts:
            return [key] if key else []
        return [name for part in self._parts[key] for name in self._names_in(part)]

    def _split_known_names(self, keys: set[str]) -> None:
        """Those that are nothing but the names of other lists."""
        single: set[str] = set()
        for key in sorted(keys, key=len):
            names, gaps = self._known_runs(key, single)
            if gaps and key not in self._wanted:
                self._parts[key] = names
                self._gaps |= gaps
            else:
                single.add(key)

    def _split_at_separators(self, keys: set[str], one_row_each: bool) -> None:
        """For a list that no cell names alone, and so is not yet known."""
        for separator in _SEPARATORS:
            is_likely = separator in ";|" or (one_row_each and separator in ",+")
            if not (is_likely or any(separator in gap for gap in self._gaps)):
                continue
            split = {
                key: [part.strip() for part in key.split(separator)]
                for key in keys - self._parts.keys()
            }
            uses = Counter(part for parts in split.values() for part in set(parts) if part)
            for key, parts in split.items():
                recurs = any(uses[part] > 1 or part in self._wanted for part in parts)
                if len(parts) > 1 and recurs and key not in self._wanted:
                    self._parts[key] = parts

    @staticmethod
    def _known_runs(key: str, known: set[str]) -> tuple[list[str], set[str]]:
        """The known names within a longer one; and if they are all of it, the gaps between them."""
        pieces, names, gaps, at, is_all = _GAP.split(key), [], set(), 0, True
        while at < len(pieces):
            last = min(len(pieces), at + 2 * _MOST_WORDS_IN_A_NAME - 1)
            runs = {end: "".join(pieces[at:end]) for end in range(last, at, -2)}
            end = next((end for end, run in runs.items() if run != key and run in known), None)
            if end is None:
                is_all, end = is_all and not pieces[at], at + 1
            else:
                names.append(runs[end])
            gaps.update(pieces[end : end + 1])
            at = end + 1
        return names, gaps if is_all and len(names) > 1 else set()


def _without_brackets(cells: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """A column of arrays reads as ['police', 'ngo'], or as [police, ngo] or {police,ngo}."""
    arrays = [re.fullmatch(r"\[(.*)\]|\{(.*)\}", cell, re.DOTALL) for cell in cells]
    # Without quotation marks, the brackets might be part of the names.
    are_arrays = all(array or not cell for array, cell in zip(arrays, cells, strict=True)) and (
        not any(name.startswith(("[", "{")) for name in wanted) if wanted else "," in "".join(cells)
    )
    texts = []
    for cell, array in zip(cells, arrays, strict=True):
        inside = cell[1:-1]
        if array and are_arrays and not re.search(r"""^['"].*['"]$""", inside, re.DOTALL):
            texts.append(";".join(name.strip(' "') for name in inside.split(",")))
        elif array and inside[:1] in ("", "'", '"'):
            texts.append(";".join(name for _, name in re.findall(r"""(['"])(.*?)\1""", inside)))
        else:
            texts.append(cell)
    return texts


def _wanted_names(wanted: Sequence[str], keys: set[str]) -> dict[str, str]:
    """A+B merges two lists, unless the file has such a list and lacks A or B."""
    names = []
    for entry in wanted:
        parts = entry.split("+")
        names += [entry] if folded(entry) in keys and {*map(folded, parts)} - keys else parts
    return {folded(name): trimmed(name) for name in names if folded(name)}
