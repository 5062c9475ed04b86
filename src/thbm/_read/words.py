"""What people type: marks of membership, words for unknown and for a total, and headings."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable

from thbm._base.errors import InputError, shown
from thbm._base.names import folded

# What a workbook's cell reads as if it is an error, a formula without a result, or under a merge.
NO_VALUE = "#ERROR or an uncalculated formula, or a merged cell"
NO_VALUE_REMEDY = "correct it, open and save the workbook, or unmerge the cells and fill in each"

CROSSES = frozenset("x\N{MULTIPLICATION SIGN}")
TICKS = CROSSES | frozenset("\N{CHECK MARK}\N{HEAVY CHECK MARK}")
_YES = TICKS | {"1", "y", "yes", "true", "j", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO = frozenset(["0", "n", "no", "false", "nein", "falsch", "non", "faux", "falso"])
# How surveys export a checkbox.
BOXES = {"checked": True, "unchecked": False, "selected": True, "not selected": False}
# How programs write a cell that has no value.
NOT_AVAILABLE = frozenset(["na", "n/a", "nan", "null", "#n/a", "<na>", "."])
MISSING = NOT_AVAILABLE - {"."} | {"", "none", "nat", "?", "-"}
NOT_KNOWN = MISSING | {".", "unknown", "unk", "missing", "not known"}
# With the codes for it. Such cells say nothing on whether their column is a list.
UNKNOWN = NOT_KNOWN | {"9", "99", "999", "-1", "-9", "-99"}
# As identifiers, which keep their case.
NOBODY = {
    spelt(word) for word in NOT_KNOWN for spelt in (str, str.upper, str.title, str.capitalize)
} | {"NaN", NO_VALUE}

_TOTAL = re.compile(
    r"(.+ |sub-?)?tota(ls?|ux|les?)( ?[:(=].*| (cases|people|records|rows|n|count|g.n.ral):?)?"
    r"|(sum|summe|somme|suma|(ins)?gesamt):?"
)
TOTAL_HINTS = ("tota", "sum", "somme", "gesamt")
# All, All regions, Both sexes: perhaps a total of other rows.
UNION = r"(all|both|overall)( \w+)?"
UNION_HINTS = ("all", "both")
# (35 rows), N = 35: how a database or a person ends a list.
TALLY = r"\(?([\d,.]+ (row|record|case|people|person|id|entr)[a-z ]*|n ?= ?[\d,.]+)\)?"

# Headings, as regular expressions on names in lower case. A name settles a column's role only if
# it is unmistakable. The looser ones decide when to ask.
IDENTIFIER = (
    r"(.*[ _.\-]|case|person|patient|record)?(ids?|identifiers?)([ _.\-]\D*)?|identifiant|uuid"
)
SOURCE = r"(data[ _]?)?(source|list|register|registry|quelle|liste|fuente|lista)([ _]?name)?"
SOURCES = rf"{SOURCE}|(data[ _]?)?(source|list|register)s"
# E-SURGE heads its histories H: and their counts S:.
PATTERN = r"(cap(ture)?[ _.]?)?(patterns?|hist|history|histories)|cell|ch|h:"
COUNT = r"counts?|n|freq\.?|_freq_?|frequency|s:"
PERSON = rf"{IDENTIFIER}|(full[ _]?)?names?|nom|case|person|patient|record|key"
PERHAPS_COUNT = (
    r"cases|people|persons|individuals|deaths|victims|patients|records|total|number|num|weight"
    r"|anzahl|h.ufigkeit|f.lle|nombre|effectif|casos|cantidad|fr.cuencia|fr.quence"
    r"|(n|number)[ _(].*|.*\b(count|freq|frequency)\b.*|.*_(count|n|freq)"
)
NOT_COUNT = rf"{PERSON}|(.*[ _])?(age|alter|edad|year|jahr|date|dob|zip)([ _(].*)?|index|row"
# R's mice writes .imp, Stata _mi_m, and SAS and SPSS an underscore after the word.
REPLICATE = r"_?(replicat(e|ion)|imputation)([ _](id|no|number)?)?|\.imp|_mi_m"
# Among sources, what a merge writes for the people whom several lists have.
OVERLAP = r"(in[ _])?(both|all|matched|multiple)(\b|_).*"
# Often coded 0/1, and never a list.
ATTRIBUTE = (
    r"(is[ _])?((fe)?male|wom[ae]n|m[ae]n|sex|gender|died|dead|deceased|alive|pregnant|adult|child)"
)
PLACE = r"region|area|district|province|state|county|country|city|town|site|stratum|group"
REMARKS = r"(remark|note|comment|observation)s?|bemerkung(en)?|observaciones"
# What several people may share, so that its identifiers repeat.
GROUP = rf".*({PLACE}|house|hh|famil|incident|event|cluster|village|facility|school).*"


@functools.lru_cache(maxsize=4096)
def is_called(heading: str, pattern: str) -> bool:
    return re.fullmatch(pattern, folded(heading)) is not None


def is_total_label(text: str) -> bool:
    return _TOTAL.fullmatch(folded(text)) is not None


def bare_words(text: str) -> str:
    """Without punctuation, and with a space on each side, so that `in` finds only whole words."""
    return " ".join(["", *re.findall(r"[^\W_]+", folded(text)), ""])


@functools.lru_cache(maxsize=4096)
def as_word(text: str) -> str:
    """One spelling for a mark, in which 1.0 is 1."""
    word = folded(text).removeprefix("'").removesuffix("\ufe0f")
    return word[0] if re.fullmatch(r"[01]([.,]0+)?(e\+?0+)?", word) else word


class Marks:
    """The words for being on a list and for not being on it. The user's `own` come first."""

    def __init__(self, yes: Iterable[str] = (), no: Iterable[str] = ()) -> None:
        own_yes, own_no = set(map(as_word, yes)), set(map(as_word, no))
        if both := own_yes & own_no:
            raise InputError(f"{shown(min(both))} is given as both a yes and a no")
        self.own = dict.fromkeys(own_yes, True) | dict.fromkeys(own_no, False)
        self._meaning = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False) | BOXES | self.own

    def meaning(self, text: str) -> bool | None:
        """None for an unknown word, and for a blank unless the user has given it a meaning."""
        return self._meaning.get(as_word(text))

    def knows(self, text: str) -> bool:
        return as_word(text) in self._meaning
