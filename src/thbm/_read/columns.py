"""Coded columns. Every later step looks at the distinct values, or uses NumPy on the codes."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from thbm._base.errors import InputError, refusal, shown
from thbm._base.numbering import combine_codes, narrow, numbered

Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)


class BadValue(Exception):
    """Says what is wrong with a cell and what to do. Its column adds the place."""


@dataclass(frozen=True)
class Column(Generic[T]):
    """Row r holds `values[codes[r]]`. Each value occurs, and they are in order of appearance.

    `error` makes the refusal of a row's cell, with its place in the file.
    """

    codes: Integers
    values: list[T]
    name: str = ""
    error: Callable[[Any, str], InputError] = lambda _row, problem: refusal(problem)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> T:
        return self.values[int(self.codes[row])]

    @cached_property
    def sizes(self) -> Integers:
        """The number of rows with each value."""
        return np.bincount(self.codes, minlength=len(self.values))

    @cached_property
    def is_blank(self) -> Mask:
        return np.zeros(len(self), bool) if all(self.values) else self.where(operator.not_)

    def first_row(self, value: T) -> int:
        return first(self.codes == self.values.index(value))

    def each(self, meaning: Callable[[T], object], dtype: type[np.generic]) -> NDArray[Any]:
        """The meaning of each row. A refusal of a value is reported at its first row."""
        return np.array(self._meanings(meaning), dtype).take(self.codes)

    def where(self, test: Callable[[T], object], hints: Sequence[str] = ()) -> Mask:
        """A text can pass only if it holds one of any `hints`, which are far quicker to seek."""
        # One character is quicker still.
        pairs = ((hint, text) for hint in hints for text in self.joined if hint[-1] in text)
        if not hints or any(hint[0] in text and hint in text for hint, text in pairs):
            passes = np.fromiter(map(test, self.values), bool, len(self.values))
            if passes.any():
                return passes.take(self.codes)
        return np.zeros(len(self), bool)

    def among(self, values: Set[T]) -> Mask:
        if values.isdisjoint(self.values):
            return np.zeros(len(self), bool)
        return self.where(values.__contains__)

    @cached_property
    def joined(self) -> list[str]:
        """The texts without their case, some thousands to a string, with a NUL around each."""
        texts = cast("list[str]", self.values)
        runs = (texts[at : at + 8192] for at in range(0, len(texts), 8192))
        return ["\0".join(["", *run, ""]).casefold() for run in runs]

    def mapped(self, meaning: Callable[[T], U]) -> Column[U]:
        """Values with the same meaning become one."""
        meanings = coded(self._meanings(meaning))
        return Column(meanings.codes.take(self.codes), meanings.values, self.name, self.error)

    def take(self, rows: Integers) -> Column[T]:
        kept = self.codes.take(rows)
        codes, firsts = numbered(kept)
        values = np.fromiter(self.values, object, len(self.values)).take(kept.take(firsts))
        error = self.error
        return Column(codes, values.tolist(), self.name, lambda row, why: error(rows[row], why))

    def refuse(self, mask: Mask, problem: str) -> None:
        """Raises InputError at the first of those rows, if any. Its cell goes in place of {}."""
        if mask.any():
            raise self.error(first(mask), problem.format(shown(self[first(mask)])))

    def _meanings(self, meaning: Callable[[T], U]) -> list[U]:
        meanings = []
        try:
            for value in self.values:
                meanings.append(meaning(value))
        except (BadValue, InputError) as bad:
            raise self.error(self.first_row(value), str(bad)) from None
        return meanings


def first(mask: Mask) -> int:
    return int(mask.argmax())


def coded(values: Iterable[T]) -> Column[T]:
    code_of: dict[T, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, values), np.int32)
    return Column(narrow(codes, len(code_of)), list(code_of))


def are_varied(first_texts: list[str]) -> bool:
    return len(set(first_texts)) > 256


def coded_texts(texts: list[str]) -> Column[str]:
    """As `coded`, in a third of the time and memory where most texts differ, as identifiers do."""
    if not are_varied(texts[:1000]):
        return coded(texts)
    hashes = np.fromiter(map(hash, texts), np.int64, len(texts))
    codes, firsts = numbered(hashes.view(np.uint64))
    if len(firsts) == len(texts):
        return Column(codes, texts)
    every = np.fromiter(texts, object, len(texts))
    values = every.take(firsts)
    # Two texts may have one hash.
    return Column(codes, values.tolist()) if (values.take(codes) == every).all() else coded(texts)


def combinations(columns: Sequence[Column[Any]]) -> tuple[Integers, Integers]:
    """As `numbered`, for the values that rows have in one or more columns."""
    return combine_codes((column.codes, len(column.values)) for column in columns)


def crossed(columns: Sequence[Column[T]]) -> Column[tuple[T, ...]]:
    codes, firsts = combinations(columns)
    parts = ([each.values[code] for code in each.codes.take(firsts).tolist()] for each in columns)
    return Column(codes, list(zip(*parts, strict=True)), columns[-1].name, columns[-1].error)


def stacked(columns: Sequence[Column[T]]) -> Column[T]:
    """One below the other."""
    if len(columns) == 1:
        return columns[0]
    merged = coded(chain.from_iterable(column.values for column in columns))
    own_codes = np.split(merged.codes, np.cumsum([len(column.values) for column in columns[:-1]]))
    codes = [own.take(column.codes) for own, column in zip(own_codes, columns, strict=True)]
    starts = np.cumsum([0, *map(len, columns)])

    def error(row: int, problem: str) -> InputError:
        at = int(starts.searchsorted(row, "right")) - 1
        return columns[at].error(row - starts[at], problem)

    return Column(np.concatenate(codes), merged.values, columns[0].name, error)
