"""Cells that name several lists, such as "police; ngo", among cells that name one.

Nothing is split at a comma or a space unless the other cells show that it separates lists.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from thbm._base.errors import InputError, Option, shown
from thbm._base.names import folded, trimmed
from thbm._base.words import quoted
from thbm._read.streaming.values import bare_words

NO_LIST = "[]"
MOST_COMBINATIONS = 5000

_GAP = re.compile(r"((?:[\s;,|/+&]|\band\b)+)")
_SEPARATORS = ";|,+/&"
_MOST_WORDS_IN_A_NAME = 12


class Sources:
    """`names` are the lists in order of appearance, and `of_cell` has each cell's, by position.

    `one_row_each` says that no person has two rows, so that only such cells can make an overlap.
    """

    def __init__(
        self, cells: Sequence[str], wanted: Sequence[str] | None, one_row_each: bool
    ) -> None:
        texts = list(map(_without_brackets, cells))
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

    def notices(self, place: str) -> Iterator[str]:
        """Raises InputError if a cell seems to name several lists, but cannot be split."""
        if self.several:
            yield f"Cells such as {shown(self.several[0])} were read as naming several lists."
        others = [name for name in self.names if folded(name) not in self._wanted]
        chosen = set(self._wanted or map(folded, self.names))
        within = {name: self._wanted_within(name) for name in others}
        for name in others:
            is_spaced = self._gaps == {" "} and self._known_runs(folded(name), chosen)[0]
            if is_spaced or within[name] > 1:
                raise InputError(
                    f"{place}: {shown(name)} may be one list or several; name every list with ",
                    Option("lists", ...),
                    ", or put semicolons between them",
                )
        if alike := [name for name in others if within[name]]:
            yield (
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


def means_no_list(cell: str, no: Sequence[str]) -> bool:
    """In a column whose cells may name several."""
    return folded(cell) in ("", "none", *map(folded, no))


def _without_brackets(cell: str) -> str:
    """A column of lists, in a frame or in JSON, reads as ['police', 'ngo']."""
    cell = trimmed(cell)
    if re.fullmatch(r"""\[(['"].*)?\]""", cell, re.DOTALL):
        return ";".join(name for _, name in re.findall(r"""(['"])(.*?)\1""", cell))
    return cell


def _wanted_names(wanted: Sequence[str], keys: set[str]) -> dict[str, str]:
    """A+B merges two lists, unless the file has such a list and lacks A or B."""
    names = []
    for entry in wanted:
        parts = entry.split("+")
        names += [entry] if folded(entry) in keys and {*map(folded, parts)} - keys else parts
    return {folded(name): trimmed(name) for name in names if folded(name)}
