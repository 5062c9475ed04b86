"""Rows of text from any source, the options for reading them, and the account of what was done."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from thbm._base.errors import InputError, Part, shown
from thbm._base.words import counted, joined

MOST_COLUMNS = 2000
MOST_STRATA = 1000
# Small enough that a batch is freed before the garbage collector ages it.
BATCH_ROWS = 256
# Small enough that a batch of wide rows stays in the processor's cache.
_BATCH_CELLS = 32_000
# What a workbook's cell reads as if it is an error, a formula without a result, or under a merge.
NO_VALUE = "#ERROR or an uncalculated formula, or a merged cell"

Row = Sequence[str]


def in_batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    """Fewer rows at a time if they are wide."""
    size = 16
    while batch := list(islice(rows, size)):
        size = min(BATCH_ROWS, _BATCH_CELLS // (len(batch[-1]) + 1) + 1)
        yield batch


@dataclass(frozen=True)
class Options:
    """As documented on `thbm.read`."""

    lists: Sequence[str] | None = None  # only ever names
    all_lists: bool = False  # lists="all"
    count: str | bool | None = None
    pattern: str | None = None
    identifier: str | None = None
    list_column: str | None = None
    by: Sequence[str] = ()
    bands: Mapping[str, Sequence[float]] = field(default_factory=dict)
    impute: bool = False  # unknown_strata="impute"
    replicate: str | None = None
    filled: bool = False
    yes: Sequence[str] = ()
    no: Sequence[str] = ()
    thousands: str | None = None
    header: bool | None = None

    @property
    def list_parts(self) -> list[str]:
        """Each of `lists`, and the parts of any that may be a merger."""
        return [part for entry in self.lists or () for part in (entry, *entry.split("+"))]

    @property
    def splitting_columns(self) -> list[str]:
        return [*self.by] if self.replicate is None else [self.replicate, *self.by]


@dataclass
class Sheet:
    name: str
    batches: Callable[[], Iterator[list[Row]]]  # each call starts again from the top
    delimiter: str | None = None
    notices: list[str] = field(default_factory=list)
    first_number: int = 1  # what messages call the first row
    in_memory: bool = False  # if so, messages must not advise the options that only files have

    @property
    def declares_header(self) -> bool:
        """Whether the format itself names the columns, in a row that messages do not number."""
        return self.first_number < 1

    def rows(self, most: int | None = None) -> Iterator[Row]:
        """From the top."""
        return islice(chain.from_iterable(self.batches()), most)

    def error(self, *problem: Part) -> InputError:
        return InputError(f"{self.name}: ", *problem)

    def cell_error(self, index: int, column: str, *problem: Part) -> InputError:
        return InputError(
            f"{self.name}, row {index + self.first_number}, column {shown(column)}: ", *problem
        )


class LeftOut:
    """The rows that were not counted, by reason. It never quotes them, for they may name people."""

    _SHOWN = 5

    def __init__(self, sheet: Sheet) -> None:
        self._first_number = sheet.first_number
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, list[int]] = defaultdict(list)

    def has(self, reason: str) -> bool:
        return self._counts[reason] > 0

    def wants_examples(self, reason: str) -> bool:
        return len(self._examples[reason]) < self._SHOWN

    def add(self, reason: str, indices: Sequence[int], count: int | None = None) -> None:
        self._counts[reason] += len(indices) if count is None else count
        self._examples[reason] = sorted([*self._examples[reason], *indices])[: self._SHOWN]

    def sentences(self) -> list[str]:
        sentences = []
        for reason, count in (+self._counts).items():
            numbers = [str(index + self._first_number) for index in self._examples[reason]]
            rows = ", ".join(numbers) + ", ..." if count > len(numbers) else joined(numbers)
            amount = counted(count, "row")
            sentences.append(
                f"Left out {amount} ({'row' if count == 1 else 'rows'} {rows}): {reason}."
            )
        return sentences
