"""The columns that could say who is on a list: of marks, of a survey's choices, of patterns."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations

from thbm._read.grid import Grid
from thbm._read.options import Options
from thbm._read.values import count_or_none, pattern_digits
from thbm._read.words import (
    BOXES,
    COUNT,
    NO_VALUE,
    NOT_COUNT,
    PATTERN,
    SOURCE,
    UNKNOWN,
    Marks,
    as_word,
    bare_words,
)

# Of a label or a pair of marks, with those of a blank and of unknown.
_MOST_SPELLINGS = 8
# Stata's numlabel puts each code before its label.
_CODE = re.compile(r"^(\d+[.:)]|\[\d+\]) ")


def mark_columns(grid: Grid, marks: Marks) -> list[int]:
    """One with a few bad values counts too, or some other 0/1 column could take its place."""
    free = grid.others(grid.called(NOT_COUNT))
    return [at for at in free if not grid.is_varied(at) and _holds_marks(grid, at, marks)]


def _holds_marks(grid: Grid, at: int, marks: Marks) -> bool:
    tally = grid.tally(at)
    known = [cell for cell in tally if cell and marks.knows(cell)]
    if not known:
        return False
    bad = [cell for cell in tally if not marks.knows(cell) and as_word(cell) not in UNKNOWN]
    is_numeric = sum(count_or_none(word) is not None for word in set(map(as_word, bad))) > 1
    # N beside S or E is a region, and F beside M a sex.
    are_initials = bad and set(map(as_word, known)) in ({"n"}, {"f"})
    mostly = sum(map(tally.__getitem__, bad)) <= sum(map(tally.__getitem__, known))
    return mostly and not is_numeric and not are_initials


def is_checkbox(grid: Grid, at: int, marks: Marks) -> bool:
    """Of a column of marks: whether only the words of surveys make it one."""
    known = {as_word(cell) for cell in grid.tally(at) if cell and marks.knows(cell)}
    return known <= BOXES.keys() - marks.own.keys()


def choice_labels(
    grid: Grid, marks: Marks, columns: Iterable[int], *, alone: bool = False
) -> dict[int, str]:
    """The one word in each column that is a survey's choice. Unless `alone`, one of several.

    A lone word could mean anything, even no. It is a label if the heading has it too, or if the
    headings are numbered, as Q4_1 and Q4_2 are, and each has a word of its own.
    """
    labels: dict[int, str] = {}
    questions: dict[str, dict[int, str]] = defaultdict(dict)
    for at in columns if grid.named else ():
        if (word := _only_word(grid, at, marks)) is None:
            continue
        heading, words = bare_words(grid.names[at]), bare_words(word)
        if words.strip() and words in heading:
            questions[re.sub(r"\d", "", "".join(heading.rsplit(words, 1)))][at] = word
            if alone:
                labels[at] = word
        elif match := re.fullmatch(r"(?! column | unnamed )(.*\D)\d+ ", heading):
            questions[match[1]][at] = word
    for choices in questions.values():
        if len(set(choices.values())) == len(choices) > 1:
            labels |= choices
    return labels


def _only_word(grid: Grid, at: int, marks: Marks) -> str | None:
    tally = grid.tally(at)
    if len(tally) > _MOST_SPELLINGS or NO_VALUE in tally or any(map(marks.meaning, tally)):
        return None
    # Some surveys write 0 for a choice not taken, and a row of totals has numbers.
    words = {as_word(cell) for cell in tally if cell and not (cell.isdigit() or marks.knows(cell))}
    return min(words) if len(words) == 1 and not words <= UNKNOWN else None


def with_opposites(grid: Grid, options: Options, columns: Iterable[int]) -> Options | None:
    """With marks that we know only as pairs, if any column has one: T and F, Seen and Not seen."""
    marks, pairs = options.marks, []
    for at in columns:
        if len(grid.tally(at)) <= _MOST_SPELLINGS:
            words = set(map(as_word, grid.tally(at))) - UNKNOWN
            if len(words) == 2 and not any(map(marks.knows, words)):
                pairs += [(a, b) for a, b in permutations(words, 2) if _are_yes_and_no(a, b, marks)]
    if not pairs:
        return None
    yes, no = (sorted(set(words)) for words in zip(*pairs, strict=True))
    return replace(options, yes=[*options.yes, *yes], no=[*options.no, *no])


def _are_yes_and_no(one: str, other: str, marks: Marks) -> bool:
    one, other = _CODE.sub("", one), _CODE.sub("", other)
    are_known = (marks.meaning(one), marks.meaning(other)) == (True, False)
    return are_known or (one, other) == ("t", "f") or other == f"not {one}"


def pattern_columns(grid: Grid) -> list[int]:
    named, unlikely = grid.called(PATTERN), grid.called(f"{COUNT}|{NOT_COUNT}")
    return (
        [at for at in named if _holds_patterns(grid, at)]
        or [at for at in grid.others(unlikely) if _holds_patterns(grid, at)]
        or [at for at in named if pattern_digits(next(iter(grid.tally(at))))]
    )


def _holds_patterns(grid: Grid, at: int) -> bool:
    """Whether most cells are patterns, and some have three digits or more."""
    tally, longest = grid.tally(at), 0
    spare = tally.total() // 2
    for cell, rows in tally.items():
        if digits := pattern_digits(cell):
            longest = max(longest, len(digits))
        elif (spare := spare - rows) < 0:
            return False
    return longest >= 3


def two_digit_patterns(grid: Grid, taken: list[int]) -> list[int]:
    """01, 10 and 11 could be months or codes, unless the sheet has nothing else but counts."""
    rest = [at for at in grid.others(taken, grid.called(COUNT)) if not grid.is_blank(at)]
    if len(rest) != 1 or rest[0] in grid.called(NOT_COUNT):
        return []
    tally = grid.tally(rest[0])
    patterned = sum(rows for cell, rows in tally.items() if len(pattern_digits(cell) or "") == 2)
    return rest if 2 * patterned >= tally.total() else []


def holds_several_lists(grid: Grid, marks: Marks) -> bool:
    sources = [at for at in grid.called(SOURCE) if len(set(map(as_word, grid.tally(at)))) > 1]
    return bool(sources or grid.called(PATTERN) or len(mark_columns(grid, marks)) > 1)
