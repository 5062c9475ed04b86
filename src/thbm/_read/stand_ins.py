"""Identifiers that do not tell people apart, or that tell one person's records apart.

The first inflate the overlap, and so lower the estimate. The second raise it. No message quotes an
identifier, which may name a person.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from thbm._base.errors import InputError
from thbm._base.numbering import numbered
from thbm._base.words import counted
from thbm._read.columns import Column, Integers, Mask
from thbm._read.sheet import Doubt
from thbm._read.values import count_or_none, has_digit
from thbm._read.words import NOBODY

_MASK = re.compile(r"[*#\u2022\u25cf]{2}|^x{5}|x{5}$|x{3}[- .]x{2}", re.IGNORECASE)
_MASK_HINTS = ("*", "##", "\u2022", "\u25cf", "xxx")
_EXPONENT = re.compile(r"-?\d([.,]\d+)?e\+\d+|-?\d[.,]\d+e\d\d", re.IGNORECASE)
_LONG_NUMBER = re.compile(r"([1-9][0-9]{15,39})(?:[.,]0+)?")
_SERIAL = re.compile(r"(.{0,20}?)([0-9]{1,15})")
_FILLER = re.compile(r"[0\W]+|[9\W]+|-\d{1,3}")
_PUNCTUATION = re.compile(r"[\W_]")
# Spreadsheets keep 15 digits of a number, and the shortest form of a float has up to 17.
_KEPT_DIGITS = (15, 17)
_SAMPLE = 1000  # enough to show how identifiers are written
_ENOUGH_FOR_A_STYLE = 10
_MOST_PLACEHOLDERS = 3
_MANY_REPEATS = 6


def refuse_by_form(column: Column[str]) -> None:
    nobody = column.among(NOBODY)
    column.refuse(
        nobody,
        f"{{}} identifies nobody, as in {counted(int(nobody.sum()), 'row')} in all. Give each an"
        " identifier: one of its own, if it is a record that linkage left unmatched. To delete them"
        " would bias the estimate",
    )
    column.refuse(
        column.where(_EXPONENT.fullmatch, ("e+", ".", ",")),
        "the identifier is a number that has been rounded; store and export the column as text",
    )
    column.refuse(
        column.where(_MASK.search, _MASK_HINTS),
        "the identifier is masked, so strangers may share it; unmask it",
    )


class Identifiers:
    """What a column of them shows as a whole. `lists` has a code for each row's list."""

    def __init__(self, column: Column[str], lists: Integers) -> None:
        self._column, self._lists = column, lists
        number = int(lists.max(initial=0)) + 1
        order = lists.argsort(kind="stable")
        self._rows = np.split(order, np.bincount(lists, minlength=number).cumsum()[:-1])
        most = max(_SAMPLE // number, 20)
        # Some identifiers from all through each list.
        self._samples = [self._names(rows[:: len(rows) // most + 1]) for rows in self._rows]
        pairs = column.codes.astype(np.int64) * number + lists
        again = np.delete(pairs, numbered(pairs)[1])
        # The rows that repeat an identifier within a list: by identifier, and by list.
        self._repeats = np.bincount(again // number, minlength=len(column.values))
        self.repeats_by_list = np.bincount(again % number, minlength=number)

    def _names(self, rows: Integers) -> set[str]:
        return {self._column.values[code] for code in self._column.codes.take(rows).tolist()}

    def doubts(self) -> Iterator[str]:
        """Raises InputError at identifiers that surely join strangers."""
        yield from self._lost_digits()
        for name, is_certain in sorted(self._placeholders(), key=lambda each: not each[1])[:1]:
            rows = self._column.among({name}).sum()
            problem = f"one identifier is on {rows:,} rows, and looks like a placeholder"
            remedy = "give those people identifiers of their own, or if it is one person, keep one"
            yield self._fault(name, problem, f"{remedy} row for each list" if is_certain else None)
        is_uneven = _differ_in_punctuation(self._samples)
        near = _count_near_matches(self._column, is_uneven)
        how = f"case, {'punctuation, ' * is_uneven}leading zeros or a final .0"
        matches = len(self._column) - len(self._column.values) - self._repeats.sum()
        if near > 2 + matches / 20:
            raise InputError(
                f"{near:,} identifiers differ from another only in {how}, so their lists would lose"
                " overlap; write them alike, or if they are different people, put a letter before"
                " those of one kind"
            )
        if near or is_uneven:
            yield Doubt(
                f"Identifiers are not all written alike, and any that differ only in {how} were"
                " counted as different people; check that they are."
            )

    def of_nobody(self) -> Mask:
        """The rows whose identifier is blank, or stands in for one."""
        sure = {name for name, is_certain in self._placeholders() if is_certain}
        return self._column.among(NOBODY | sure)

    def are_row_numbers(self, lists: list[int]) -> bool:
        """Whether each of those lists has only the numbers from 1, or from 0, without a gap."""

        def run(names: set[str], size: int | None) -> bool:
            numbers = {count_or_none(name) if name[0].isdigit() else None for name in names}
            end = (size or len(numbers)) + (0 not in numbers)
            return all(number is not None and number < end for number in numbers)

        # The samples spare nearly every long file a look at all its rows.
        return all(run(self._samples[at], len(self._rows[at])) for at in lists) and all(
            run(self._names(self._rows[at]), None) for at in lists
        )

    def look_like_serials(self, lists: list[int]) -> bool:
        """Whether those lists all count up from about one start, with hardly a gap."""
        prefixes, starts, lengths = set(), [], []
        for at in lists:
            parts = [match for name in self._samples[at] if (match := _SERIAL.fullmatch(name))]
            if len(parts) < max(len(self._samples[at]), _ENOUGH_FOR_A_STYLE):
                return False
            numbers = [int(part[2]) for part in parts]
            prefixes |= {part[1] for part in parts}
            starts.append(min(numbers))
            lengths.append(max(numbers) - min(numbers) + 1)
            if len(self._rows[at]) - self.repeats_by_list[at] < 0.9 * lengths[-1]:
                return False
        return len(prefixes) == 1 and max(starts) - min(starts) <= 0.1 * min(lengths)

    def _fault(self, name: str, problem: str, remedy: str | None) -> Doubt:
        """With a remedy it is certain, and is raised."""
        row = self._column.first_row(name)
        if remedy:
            raise self._column.error(row, f"{problem}; {remedy}")
        place = self._column.error(row, problem)
        return Doubt(f"In {place}. Check that no strangers were taken for one person.")

    def _lost_digits(self) -> Iterator[str]:
        """Rounding leaves a trace in every long number, which whole ones have only by chance."""
        everyone = set().union(*self._samples)
        chances = [_chance_if_whole(names) for names in (everyone, *self._samples)]
        if min(chances) >= 0.01:
            return
        suspects = (everyone, *self._samples)[chances.index(min(chances))]
        name = next(n for n in self._column.values if n in suspects and _LONG_NUMBER.fullmatch(n))
        # Rounding joins strangers if they are close, and parts people if only one list has it.
        joins = self._repeats.any() and not _are_far_apart(self._column.values)
        parts = chances[0] == 1 and min(chances) < 1e-5
        remedy = (
            "export the column as text from its source, or if they are whole, put a letter before"
            " each in every list"
        )
        problem = "the long numbers here look as if they were rounded, and lost their last digits"
        yield self._fault(name, problem, remedy if joins or parts else None)

    def _placeholders(self) -> Iterator[tuple[str, bool]]:
        """One repeats within a list as no person does, and often looks like no person's.

        Each comes with whether that is certain.
        """
        column, sample = self._column, set().union(*self._samples)
        shared = np.flatnonzero(column.sizes > 1)
        shared = shared.take((-column.sizes.take(shared)).argsort(kind="stable")[:_SAMPLE])
        repeats = {column.values[code]: int(self._repeats[code]) for code in shared.tolist()}
        odd = _unlike_the_rest(sample, list(repeats))
        fillers = set(filter(_FILLER.fullmatch, repeats))
        ordinary = [n for name, n in repeats.items() if name not in odd and name not in fillers]
        usual = max(ordinary, default=0)
        # Either all but a few people appear once in a list, or repeats are normal in this file.
        repeated = [n for n in ordinary if n > 1]
        has_a_gap = (
            len(repeated) <= _MOST_PLACEHOLDERS and min(repeated, default=99) >= _MANY_REPEATS
        )
        for name, times in repeats.items():
            stands_out = has_a_gap and times >= _MANY_REPEATS
            piles_up = name in fillers and times > 3 * usual + 1
            if name in odd or stands_out or piles_up:
                # Where people are numbered from the start, someone is 0, 9 and 99.
                may_be_a_person = times < _MANY_REPEATS and _has_a_neighbour(name, sample)
                is_sure = (name in odd and times > usual) or (piles_up and not may_be_a_person)
                if stands_out and not is_sure:
                    # It is, if it repeats in several lists.
                    is_sure = (np.bincount(self._lists[column.among({name})]) > 1).sum() > 1
                yield name, is_sure


def _chance_if_whole(names: set[str]) -> float:
    """That long numbers which kept their digits would all look rounded."""
    long = [match[1] for name in names if (match := _LONG_NUMBER.fullmatch(name))]
    tails = ("".join(digits[kept:] for digits in long) for kept in _KEPT_DIGITS)
    chances = [0.1 ** len(tail) for tail in tails if not tail.strip("0")]
    if all(float(number) == number for number in map(int, long)):
        chances.append(math.prod(1 / max(math.ulp(int(digits)), 1) for digits in long))
    return min(chances, default=1)


def _are_far_apart(names: list[str]) -> bool:
    """Whether no two long numbers agree in their first 13 digits or so."""
    numbers = sorted(int(match[1]) for name in names if (match := _LONG_NUMBER.fullmatch(name)))
    return len(numbers) >= _ENOUGH_FOR_A_STYLE and all(
        (high - low) * 10**13 > high for low, high in pairwise(numbers)
    )


def _has_a_neighbour(name: str, sample: set[str]) -> bool:
    if not (name.isdecimal() and len(name) < 20):
        return False
    return any(f"{int(name) + step:0{len(name)}}" in sample for step in (-1, 1))


def _unlike_the_rest(sample: set[str], names: list[str]) -> set[str]:
    """Mere punctuation; or among codes, a word or a long filler that no code resembles."""
    odd = {name for name in names if not re.search(r"[^\W_]", name)}
    words = {name for name in sample.union(names) if not has_digit(name)}
    fillers = {name for name in names if len(name) > 3 and _FILLER.fullmatch(name)}
    codes = sample - words - fillers
    if len(codes) > 4 * len(sample & words):
        lengths, alphabet = set(map(len, codes)), set("".join(codes))
        for name in (words | fillers).intersection(names):
            foreign = sum(character not in alphabet for character in name)
            if len(name) not in lengths or (name in words and 3 * foreign > 2 * len(name)):
                odd.add(name)
    return odd


def _differ_in_punctuation(samples: list[set[str]]) -> bool:
    """As P0001 and P-0001 do. Samples of long lists seldom meet, so their styles are compared."""
    seen: dict[str, str] = {}
    styles: list[set[str]] = []
    for names in samples:
        style = set()
        for name in names:
            plain = name.casefold().removesuffix(".0")
            style.add(marks := "".join(_PUNCTUATION.findall(plain)))
            if seen.setdefault(_PUNCTUATION.sub("", plain), marks) != marks:
                return True
        if len(names) >= _ENOUGH_FOR_A_STYLE:
            styles.append(style)
    return any(one.isdisjoint(other) for one, other in combinations(styles, 2))


def _count_near_matches(column: Column[str], without_punctuation: bool) -> int:
    hashes = []
    for text in column.joined:
        plain = text.replace(".0\0", "\0")
        plain = re.sub(r"[^\w\0]|_", "", plain) if without_punctuation else plain
        plain = re.sub("\0" + "0+(?!\0)", "\0", plain)
        hashes.append(np.fromiter(map(hash, plain[1:-1].split("\0")), np.int64))
    return int(np.count_nonzero(np.diff(np.sort(np.concatenate(hashes))) == 0))
