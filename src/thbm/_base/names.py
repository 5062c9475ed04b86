"""Names as people type them, in which case and stray spaces do not matter."""

from __future__ import annotations

import functools
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

from thbm._base.errors import InputError, shown

# Spaces, and what is invisible at the edge of a cell: zero-width marks, a BOM, DOS's end of file.
PLAIN_PADDING = " \t\r\n\x1a"
PADDING = PLAIN_PADDING + "\u00a0\u200b\u200e\u200f\ufeff"


def trimmed(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip().strip(PADDING))


def folded(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text.lower()
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).casefold().split())


def find_name(name: str, names: Sequence[str], twice: str) -> int | None:
    """An exact match, or else one that differs only in case and spaces."""
    for simplify in (trimmed, folded):
        found = _positions(tuple(names), simplify).get(simplify(name), [])
        if len(found) > 1:
            raise InputError(f"{twice} {shown(name)}; rename one")
        if found:
            return found[0]
    return None


@functools.lru_cache(maxsize=4)
def _positions(names: tuple[str, ...], simplify: Callable[[str], str]) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for at, name in enumerate(names):
        positions[simplify(name)].append(at)
    return positions
