"""Marks that we know only as pairs: T and F, Listed and Not listed, 1. Yes and 0. No."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations

from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import Options
from thbm._read.streaming.values import UNKNOWN, Marks

_MOST_SPELLINGS = 8
# Stata's numlabel puts each code before its label.
_CODE = re.compile(r"^(\d+[.:)]|\[\d+\]) ")


def with_opposites(layout: Layout, options: Options, columns: Iterable[int]) -> Options | None:
    """With the words of such pairs as marks, if any of the columns has one."""
    marks, pairs = Marks(options.yes, options.no), []
    for column in columns:
        if len(layout.tally(column)) <= _MOST_SPELLINGS:
            words = set(map(marks.word, layout.tally(column))) - UNKNOWN
            words -= {marks.word(layout.names[column])} if len(words) > 2 else set()
            if len(words) == 2 and all(marks.meaning(word) is None for word in words):
                pairs += [(a, b) for a, b in permutations(words, 2) if _are_yes_and_no(a, b, marks)]
    if not pairs:
        return None
    yes, no = (sorted(set(words)) for words in zip(*pairs, strict=True))
    return replace(options, yes=[*options.yes, *yes], no=[*options.no, *no])


def _are_yes_and_no(one: str, other: str, marks: Marks) -> bool:
    one, other = _CODE.sub("", one), _CODE.sub("", other)
    are_known = (marks.meaning(one), marks.meaning(other)) == (True, False)
    return are_known or (one, other) == ("t", "f") or other == f"not {one}"
