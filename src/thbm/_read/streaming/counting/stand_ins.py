"""Identifiers that do not tell people apart: placeholders, masked values and rounded numbers.

Each joins strangers, which inflates the overlap and so lowers the estimate.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

ROUNDED = "the identifier is a number that has been rounded; store and export the column as text"

_MASK = re.compile(r"[*#\u2022\u25cf]{2}|^x{5}|x{5}$|x{3}[- .]x{2}", re.IGNORECASE)
_EXPONENT = re.compile(r"-?\d[.,]\d+e\d\d", re.IGNORECASE)
_LONG_NUMBER = re.compile(r"([1-9][0-9]{15,39})(?:[.,]0+)?")
_FILLER = re.compile(r"[0\W]+|[9\W]+|-\d{1,3}")
# Spreadsheets keep 15 digits of a number, and the shortest form of a float has up to 17.
_KEPT_DIGITS = (15, 17)
_TOO_UNLIKELY = 1e-5
_MOST_PLACEHOLDERS = 3
_MANY_REPEATS = 6
_PUNCTUATION = re.compile(r"[\W_]")
_ENOUGH_FOR_A_STYLE = 10


class Doubt(NamedTuple):
    identifier: str
    problem: str  # never quotes the identifier, which may name a person
    is_certain: bool = True


def doubts(samples: Sequence[set[str]], shared: Mapping[str, Sequence[int]]) -> Iterator[Doubt]:
    """`samples` has some identifiers of each list.

    `shared` has those that are on the most rows, with their number of rows in each of their lists.
    """
    sample = set().union(*samples)
    for name in sorted(sample.union(shared)):
        if _MASK.search(name):
            yield Doubt(name, "the identifier is masked, so strangers may share it; unmask it")
        if _EXPONENT.fullmatch(name):
            yield Doubt(name, ROUNDED)
    for names in (*samples, sample):
        yield from _lost_digits(names)
    yield from _placeholders(sample, shared)


def _lost_digits(names: set[str]) -> Iterator[Doubt]:
    """Rounding leaves a trace in every long number, which whole ones have only by chance."""
    long = {name: match[1] for name in names if (match := _LONG_NUMBER.fullmatch(name))}
    chances = []
    for kept in _KEPT_DIGITS:
        tails = "".join(digits[kept:] for digits in long.values())
        if not tails.strip("0"):
            chances.append(0.1 ** len(tails))
    numbers = list(map(int, long.values()))
    if all(float(number) == number for number in numbers):
        chances.append(math.prod(1 / max(math.ulp(number), 1) for number in numbers))
    chance = min(chances, default=1)
    if chance < _TOO_UNLIKELY:
        yield Doubt(
            min(long),
            "the long numbers here have lost their last digits to rounding; export the column as"
            " text from its source, or if they are whole, put a letter before each in every list",
        )
    elif chance < 0.01:
        yield Doubt(min(long), "long numbers may have lost their last digits to rounding", False)


def _placeholders(sample: set[str], shared: Mapping[str, Sequence[int]]) -> Iterator[Doubt]:
    """A placeholder repeats within a list as no person does, and often looks like no person's."""
    repeats = {name: sum(rows) - len(rows) for name, rows in shared.items()}
    odd = _unlike_the_rest(sample, list(shared))
    fillers = set(filter(_FILLER.fullmatch, shared))
    ordinary = [n for name, n in repeats.items() if name not in odd and name not in fillers]
    usual = max(ordinary, default=0)
    # Either all but a few people appear once in a list, or repeats are normal in this file.
    repeated = [n for n in ordinary if n > 1]
    has_a_gap = len(repeated) <= _MOST_PLACEHOLDERS and all(n >= _MANY_REPEATS for n in repeated)
    numbers = {name for name in fillers if _has_a_neighbour(name, sample)}
    for name, rows in shared.items():
        stands_out = has_a_gap and repeats[name] >= _MANY_REPEATS
        problem = f"one identifier is on {sum(rows):,} rows, and looks like a placeholder"
        piles_up = name in fillers and repeats[name] > 3 * usual + 1
        # Where people are numbered from the start, someone is 0, 9 and 99.
        may_be_a_person = name in numbers and repeats[name] < _MANY_REPEATS
        if (
            (name in odd and repeats[name] > usual)
            or (piles_up and not may_be_a_person)
            or (stands_out and sum(n > 1 for n in rows) > 1)
        ):
            yield Doubt(
                name,
                f"{problem}; give those people identifiers of their own, or if it is one person,"
                " keep one row for each list",
            )
        elif name in odd or stands_out or piles_up:
            yield Doubt(name, problem, False)


def _has_a_neighbour(name: str, sample: set[str]) -> bool:
    if not (name.isdecimal() and len(name) < 20):
        return False
    return any(f"{int(name) + step:0{len(name)}}" in sample for step in (-1, 1))


def _unlike_the_rest(sample: set[str], names: list[str]) -> set[str]:
    """Mere punctuation; or among codes, a word or a long filler that no code resembles."""
    odd = {name for name in names if not re.search(r"[^\W_]", name)}
    words = {name for name in sample.union(names) if not re.search(r"\d", name)}
    fillers = {name for name in names if len(name) > 3 and _FILLER.fullmatch(name)}
    codes = sample - words - fillers
    if len(codes) > 4 * len(sample & words):
        lengths, alphabet = set(map(len, codes)), set("".join(codes))
        for name in (words | fillers).intersection(names):
            foreign = sum(character not in alphabet for character in name)
            if len(name) not in lengths or (name in words and 3 * foreign > 2 * len(name)):
                odd.add(name)
    return odd


def differ_in_punctuation(samples: Sequence[set[str]]) -> bool:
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
