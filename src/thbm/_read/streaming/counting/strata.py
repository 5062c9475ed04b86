"""Which stratum a row is in: by one column or several, with bands and unknown values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import Values, label
from thbm._base.names import folded, trimmed
from thbm._base.words import counted, quoted
from thbm._read.streaming.counting.bands import Bands
from thbm._read.streaming.counting.stream import Labels, Stream
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import MOST_STRATA, Options, Row
from thbm._read.streaming.values import NOT_KNOWN, BadValue

# "None" may well be a stratum, as of schooling, so it is only ever pointed out.
_UNKNOWN_WORDS = NOT_KNOWN - {"none"}
_CODES_FOR_UNKNOWN = frozenset(["99", "999", "9999"])
# Replicates times strata, with those that are partly unknown.
_MOST_KEYS = 25_000


class BlankStratum(InputError):
    """The first of them. `with_its_remedy` counts the rest, which takes another pass."""


class Stratifier:
    """Numbers the strata in order of appearance. A replicate is the first value of their keys."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.names = options.splitting_columns
        self._first = len(self.names) - len(options.by)  # the first that is not the replicate
        self._labels = [
            Labels("replicate" if at < self._first else "stratum", MOST_STRATA)
            for at in range(len(self.names))
        ]
        self._bands = {name: Bands(edges) for name, edges in options.bands.items()}
        self.keys: list[Values] = []
        self._codes: dict[Values, int] = {}
        self._known: set[Values] = set()
        # For each column, the words that were taken as unknown, and the numbers that may mean it.
        self._unknown_words: list[dict[str, None]] = [{} for _ in self.names]
        self._suspect_numbers: list[set[str]] = [set() for _ in self.names]

    def columns_in(self, layout: Layout) -> list[int]:
        return [layout.require(name) for name in self.names]

    def roles(self, columns: list[int]) -> dict[str, list[int]]:
        roles = {"replicates": columns[: self._first], "strata": columns[self._first :]}
        return {role: own for role, own in roles.items() if own}

    def code(self, layout: Layout, columns: Sequence[int], index: int, row: Row) -> int:
        values = []
        try:
            for at, column in enumerate(columns):
                if at >= self._first and not self._options.impute and not trimmed(row[column]):
                    raise BlankStratum(
                        str(layout.cell_error(index, column, "the stratum is blank"))
                    )
                values.append(self._value(at, row[column], layout))
            return self.code_of(tuple(values))
        except BadValue as bad:
            raise layout.cell_error(index, column, *bad.problem) from None

    def code_of(self, key: Values) -> int:
        if key not in self._codes:
            stratum = key[self._first :]
            if None not in stratum:
                self._known.add(stratum)
            if len(self._known) > MOST_STRATA:
                raise BadValue(
                    f"{shown(label(stratum))} makes over {MOST_STRATA:,} strata of"
                    f" {quoted(self._options.by)}, the limit; use fewer columns, or group numbers"
                    " with ",
                    Option("bands", ...),
                )
            if len(self.keys) == _MOST_KEYS:
                raise BadValue(
                    f"{quoted(self.names)} make over {_MOST_KEYS:,} tables, the limit; use fewer"
                    " replicates or strata"
                )
            self._codes[key] = len(self.keys)
            self.keys.append(key)
        return self._codes[key]

    def _value(self, at: int, cell: str, layout: Layout) -> str | None:
        means_unknown = at >= self._first and folded(cell) in _UNKNOWN_WORDS
        if means_unknown and self._options.impute:
            if trimmed(cell):
                self._unknown_words[at][trimmed(cell)] = None
            return None
        bands = self._bands.get(self.names[at])
        if bands is None:
            return self._labels[at].names[self._labels[at].code(cell)]
        if means_unknown:
            raise BadValue(
                f"{shown(cell)} is not a number; correct it, or if it means unknown add ",
                Option("unknown_strata", "impute"),
            )
        if trimmed(cell) in _CODES_FOR_UNKNOWN:
            self._suspect_numbers[at].add(trimmed(cell))
        return bands.of_cell(cell, layout.sheet, self._options.thousands)

    def notices(self) -> Iterator[str]:
        for at, name in enumerate(self.names):
            yield from self._labels[at].notices()
            if words := list(self._unknown_words[at]):
                yield (
                    f"In {shown(name)}, {quoted(words)} was taken to mean unknown. If it is a"
                    " stratum, rename it."
                )
            for value in self._labels[at].names if at >= self._first else ():
                if folded(value) in NOT_KNOWN:
                    yield (
                        f"In {shown(name)}, {shown(value)} was taken as a stratum of its own. If it"
                        " means unknown, its estimate is unsound: blank those cells, and ask for"
                        " unknown strata to be imputed."
                    )
            if numbers := sorted(self._suspect_numbers[at]):
                yield (
                    f"In {shown(name)}, {quoted(numbers)} was put in a band like any other number."
                    " If it means unknown, blank those cells."
                )


def with_its_remedy(blank: BlankStratum, layouts: Sequence[Layout], options: Options) -> InputError:
    rows = 0
    for layout in layouts:
        stream, columns = Stream(layout), [layout.require(name) for name in options.by]
        for _, batch in stream:
            blanks = (row for row in batch if not all(trimmed(row[c]) for c in columns))
            rows += sum(stream.excuse(row) is None for row in blanks)
    return InputError(
        f"{blank}, in {counted(max(rows, 1), 'row')} in all; fill them in, or add ",
        Option("unknown_strata", "impute"),
        ". To delete them would bias the estimate",
    )
