"""Surveys that export each choice as a column, which holds the choice's label or nothing."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import NO_VALUE
from thbm._read.streaming.values import BOXES, UNKNOWN, Marks, bare_words, is_total_label

# Of one label and of a blank.
_MOST_SPELLINGS = 6


def choice_labels(
    layout: Layout, marks: Marks, columns: Iterable[int], *, alone: bool = False
) -> dict[int, str]:
    """The one word in each column that is such a choice. Unless `alone`, one of several.

    A lone word could mean anything, even no. It is a label if the heading has it too, or if the
    headings are numbered, as Q4_1 and Q4_2 are, and each has a word of its own.
    """
    labels: dict[int, str] = {}
    questions: dict[str, dict[int, str]] = defaultdict(dict)
    for column in columns if layout.named else ():
        if (word := _only_word(layout, marks, column)) is None:
            continue
        heading = bare_words(layout.names[column])
        if is_in_heading(word, heading):
            question = "".join(heading.rsplit(bare_words(word), 1))
            questions[re.sub(r"\d", "", question)][column] = word
            if alone:
                labels[column] = word
        elif match := re.fullmatch(r"(?! column | unnamed )(.*\D)\d+ ", heading):
            questions[match[1]][column] = word
    for words in questions.values():
        if len(set(words.values())) == len(words) > 1:
            labels |= words
    return labels


def is_in_heading(word: str, heading: str) -> bool:
    return bool(bare_words(word).strip()) and bare_words(word) in bare_words(heading)


def is_checkbox(layout: Layout, marks: Marks, column: int) -> bool:
    """Of a column of marks: whether only the words of surveys make it one."""
    words = {marks.word(cell) for cell in layout.tally(column)}
    known = {word for word in words if word and marks.meaning(word) is not None}
    return all(word in BOXES and not marks.is_own(word) for word in known)


def _only_word(layout: Layout, marks: Marks, column: int) -> str | None:
    tally = layout.tally(column)
    if len(tally) > _MOST_SPELLINGS or not any(tally) or NO_VALUE in tally:
        return None
    if any(map(marks.meaning, filter(None, tally))):
        return None
    words = {marks.word(cell) for cell in tally if not is_total_label(cell)} - {""}
    # Some surveys write 0 for a choice not taken, and a row of totals has numbers.
    words = {word for word in words if not word.isdigit() and marks.meaning(word) is not False}
    # The header may recur among the rows.
    if len(words) > 1:
        words -= {marks.word(layout.names[column])}
    return min(words) if len(words) == 1 and not words <= UNKNOWN else None
