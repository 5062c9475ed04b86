"""What people type in a cell: marks of membership, patterns, counts and the word for a total."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from thbm._base.errors import InputError, Part, shown
from thbm._base.names import PADDING, PLAIN_PADDING, folded, trimmed

_CROSSES = frozenset("x\N{MULTIPLICATION SIGN}")
TICKS = _CROSSES | frozenset("\N{CHECK MARK}\N{HEAVY CHECK MARK}")
_YES = TICKS | {"1", "y", "yes", "true", "j", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO = frozenset(["0", "n", "no", "false", "nein", "falsch", "non", "faux", "falso"])
# How surveys export a checkbox.
BOXES = {"checked": True, "unchecked": False, "selected": True, "not selected": False}
MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", "?", "-"])
NOT_KNOWN = MISSING | {".", "unknown", "unk", "missing", "not known"}
# With the codes for it. Such cells say nothing on whether their column is a list.
UNKNOWN = NOT_KNOWN | {"9", "99", "999", "-1", "-9", "-99"}

_TOTAL = re.compile(
    r"(.+ |sub-?)?tota(ls?|ux|les?)( ?[:(=].*| (cases|people|records|rows|n|count|g.n.ral):?)?"
    r"|(sum|summe|somme|suma|(ins)?gesamt):?"
)
_IN_NO_PATTERN = re.compile("[2-9a-wyzA-WYZ]")
_ZERO_OR_ONE = re.compile(r"[01]([.,]0+)?(e\+?0+)?")


class BadValue(Exception):
    """Says what is wrong and what to do. The reader adds the row and the column."""

    def __init__(self, *problem: Part) -> None:
        self.problem = problem


def as_text(value: object) -> str:
    """A cell of a workbook or a frame as a CSV file would hold it."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        if value.is_integer():
            return str(int(value))
        return "" if math.isnan(value) else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    text = str(value)
    # The last is a masked element of a NumPy array.
    return "" if value is None or text in ("<NA>", "NaT", "--") else text


def all_trimmed(cells: Sequence[str], together: str | None = None) -> Sequence[str]:
    """The very same `cells` if none needs it, which is quick to see when they are joined."""
    together = "".join(cells) if together is None else together
    if not together.isascii():
        return list(map(trimmed, cells))
    if any(padding in together for padding in PLAIN_PADDING):
        return [cell.strip(PLAIN_PADDING) for cell in cells]
    return cells


def bare_words(text: str) -> str:
    """Without punctuation, and with a space on each side, so that `in` finds only whole words."""
    return " ".join(["", *re.findall(r"[^\W_]+", folded(text)), ""])


def is_empty(row: Iterable[str]) -> bool:
    return not "".join(row).strip().strip(PADDING)


def count_filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def is_total_label(text: str) -> bool:
    return bool(_TOTAL.fullmatch(folded(text)))


def is_union_label(text: str) -> bool:
    """All, All regions, Both sexes: perhaps a total of other rows."""
    return bool(re.fullmatch(r"(all|both|overall)( \w+)?", folded(text)))


class Marks:
    """The words for being on a list and for not being on it."""

    def __init__(self, yes: Iterable[str], no: Iterable[str]) -> None:
        own_yes, own_no = set(map(self.word, yes)), set(map(self.word, no))
        if both := own_yes & own_no:
            raise InputError(f"{shown(min(both))} is given as both a yes and a no")
        self._meaning = (
            dict.fromkeys(_YES, True)
            | dict.fromkeys(_NO, False)
            | BOXES
            | dict.fromkeys(own_yes, True)
            | dict.fromkeys(own_no, False)
        )
        self._own = own_yes | own_no

    @staticmethod
    @functools.lru_cache(maxsize=1024)
    def word(text: str) -> str:
        word = folded(text).removeprefix("'").removesuffix("\ufe0f")
        return word[0] if _ZERO_OR_ONE.fullmatch(word) else word

    def meaning(self, text: str) -> bool | None:
        """None for an unknown word, and for a blank unless the user has given it a meaning."""
        return self._meaning.get(self.word(text))

    def is_own(self, word: str) -> bool:
        """Whether the user gave its meaning."""
        return word in self._own

    def is_cross(self, word: str) -> bool:
        """Whether it means yes beside blanks, but may mean no beside ticks."""
        return word in _CROSSES and word not in self._own

    def is_tick(self, word: str) -> bool:
        """Whether a blank is this word's natural opposite."""
        return word in TICKS or word in self._own


def pattern_digits(text: str) -> str | None:
    """The digits of 101, x101, 1-0-1, '001, ="001" or 101.0."""
    if _IN_NO_PATTERN.search(text):
        return None
    word = re.sub(r"^(?:'|x|=\")|\"$", "", folded(text))
    if re.fullmatch(r"[01](?:[ ,\-_/|][01]){2,}", word):
        return word[::2]
    match = re.fullmatch(r"([01]+)(?:[.,]0+)?", word)
    return match[1] if match else None


@functools.lru_cache(maxsize=4096)
def parse_count(text: str, thousands: str | None = None) -> tuple[int, str]:
    """The count, and the dot or comma that was taken for a thousands separator without proof."""
    word = re.sub(r'^(?:\'|\+|=")|"$', "", folded(text))
    if not word:
        raise BadValue("the count is blank; write 0 if nobody has this pattern")
    if re.match(r"[-\u2212(] ?[0-9]", word):
        raise BadValue(f"the count {shown(text)} is negative; correct it")
    if len(word) < 40:
        grouped = r"[1-9][0-9]{0,2}(?P<by>[ ,.'\u2019_])(?:[0-9]{2,3}(?P=by))*[0-9]{3}"
        match = re.fullmatch(rf"(?P<whole>{grouped})(?P<decimals>(?!(?P=by))[.,]0+)?", word)
        if match and (match["by"] not in ".," or thousands in (None, match["by"])):
            by = match["by"]
            doubtful = by in ".," and not (thousands or match["decimals"] or word.count(by) > 1)
            return int(match["whole"].replace(by, "")), by if doubtful else ""
        if match := re.fullmatch(r"([0-9]+)(?:[.,]0*)?", word):
            return int(match[1]), ""
        # R writes 100000 as 1e+05.
        if re.fullmatch(r"[0-9]([.,][0-9]+)?e\+?[0-9]{1,2}", word):
            number = float(word.replace(",", "."))
            if number.is_integer():
                return int(number), ""
    raise BadValue(f"the count {shown(text)} is not a whole number; write it out in digits")


def is_left_open(count: str) -> bool:
    """NA, ?, a dot or the like, which is how a table gives the people whom no list has."""
    return not any(map(str.isdigit, count))


def count_or_none(text: str) -> int | None:
    try:
        return parse_count(text)[0]
    except BadValue:
        return None
