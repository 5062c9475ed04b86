"""Finds the rows that have the same identifier, among millions, without an object for each.

Rows are sorted by a digest, which ignores case and leading zeros. It only brings candidates
together: the text itself decides who is who.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Indices = NDArray[np.intp]

# Rows at a time, so that the working arrays stay in the processor's cache.
_CHUNK = 1 << 14
# Text is read eight bytes at a time, so eight must stand before the first identifier.
_MARGIN = bytes(8)
_EIGHT_ZEROS = np.uint64(int.from_bytes(b"0" * 8))
_CASE_BITS = np.uint64(int.from_bytes(b" " * 8))
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * kept) for kept in range(9)], np.uint64)
# Odd, with its bits well mixed: 2^64 over the golden ratio.
_MIXER = 0x9E3779B97F4A7C15


class Matches(NamedTuple):
    order: Indices  # the rows, with each person's together
    is_first: NDArray[np.bool_]  # for each of those, whether it starts a person
    has_near_matches: bool


class Identifiers:
    """Each row's identifier, as UTF-8 followed by a NUL."""

    def __init__(self) -> None:
        self._text = bytearray(_MARGIN)
        self._bounds = _bounds(_MARGIN)

    def extend(self, names: Sequence[str]) -> None:
        text = _encoded("\0".join([*names, ""]))
        if text.count(0) != len(names):
            # Python's strings may hold a NUL. Valid UTF-8 never has these two bytes.
            text = b"".join(_encoded(name).replace(b"\0", b"\xc0\x80") + b"\0" for name in names)
        self._text += text

    def of_row(self, row: int) -> str:
        """Only after `match`."""
        return _decoded(self._text[self._bounds[row] + 1 : self._bounds[row + 1]])

    def match(self) -> Matches:
        self._bounds = _bounds(self._text)
        order, is_first = self._sorted_by_digest()
        unlike = [
            place
            for start in range(0, len(order), _CHUNK)
            for place in self._unlike_the_last(
                order, start + np.flatnonzero(~is_first[start : start + _CHUNK])
            )
        ]
        has_near_matches = False
        if unlike:
            firsts = np.append(np.flatnonzero(is_first), len(order))
            for run in set(firsts.searchsorted(unlike).tolist()):
                places = slice(firsts[run - 1], firsts[run])
                has_near_matches |= self._tell_apart(order[places], is_first[places])
        return Matches(order, is_first, has_near_matches)

    def _sorted_by_digest(self) -> tuple[Indices, NDArray[np.bool_]]:
        # With the row in a key's low bits, a plain sort does the work of the slower argsort.
        keys = np.arange(len(self._bounds) - 1, dtype=np.uint64)
        row_bits = np.uint64(len(keys).bit_length())
        for start in range(0, len(keys), _CHUNK):
            digests = _digests(*self._loosely(self._bounds[start : start + _CHUNK + 1]))
            keys[start : start + _CHUNK] |= digests >> row_bits << row_bits
        keys.sort()
        row_mask = np.uint64((1 << int(row_bits)) - 1)
        is_first = np.ones(len(keys), bool)
        is_first[1:] = (keys[1:] ^ keys[:-1]) > row_mask
        keys &= row_mask
        return keys.view(np.intp), is_first

    def _loosely(self, bounds: Indices) -> tuple[bytes | bytearray, Indices]:
        """Those between the bounds, without a final .0, and in lower case unless all are ASCII."""
        text = self._text[bounds[0] + 1 : bounds[-1] + 1]
        if text.isascii() and b"." not in text:
            return self._text, bounds
        loose = _MARGIN + _encoded(_decoded(text, nul="\ufffd").casefold().replace(".0\0", "\0"))
        return loose, _bounds(loose)

    def _unlike_the_last(self, order: Indices, places: Indices) -> list[int]:
        """Of these places in `order`, those whose text differs from that of the place before."""
        rows, before = order.take(places), order.take(places - 1)
        ends, other_ends = self._bounds[1:].take(rows), self._bounds[1:].take(before)
        lengths = ends - self._bounds.take(rows) - 1
        other_lengths = other_ends - self._bounds.take(before) - 1
        differs, shared = lengths != other_lengths, np.minimum(lengths, other_lengths)
        words = _words(self._text, ends, shared), _words(self._text, other_ends, shared)
        for (which, word), (_, other) in zip(*words, strict=True):
            differs[which[word != other]] = True
        return list(places[differs].tolist())

    def _tell_apart(self, rows: Indices, is_first: NDArray[np.bool_]) -> bool:
        """Regroups, in place, rows that share a digest. True if some nearly match."""
        rows[:] = sorted(rows.tolist(), key=self.of_row)
        names = list(map(self.of_row, rows.tolist()))
        is_first[1:] = list(map(str.__ne__, names, names[1:]))
        loose = {name.casefold().removesuffix(".0").lstrip("0") for name in names}
        return len(loose) < len(set(names))


def largest_groups(order: Indices, is_first: NDArray[np.bool_], most: int) -> list[Indices]:
    """The rows of each of the people who have the most, leaving out those who have one."""
    firsts = np.flatnonzero(np.append(is_first, True))
    sizes = np.diff(firsts)
    at_least = np.bincount(sizes)[::-1].cumsum()[::-1]
    cutoff = max(np.count_nonzero(at_least > most) - 1, 2)
    people = [*np.flatnonzero(sizes > cutoff), *np.flatnonzero(sizes == cutoff)[:most]][:most]
    return [order[firsts[person] : firsts[person + 1]] for person in people]


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _decoded(text: bytearray, nul: str = "\0") -> str:
    return text.replace(b"\xc0\x80", nul.encode()).decode(errors="surrogatepass")


def _bounds(text: bytes | bytearray) -> Indices:
    """Where the NULs are, from the margin's last."""
    data, step = np.frombuffer(text, np.uint8), 16 * _CHUNK
    blocks = [np.flatnonzero(data[at : at + step] == 0) + at for at in range(0, len(data), step)]
    return np.concatenate(blocks)[len(_MARGIN) - 1 :]


def _digests(text: bytes | bytearray, bounds: Indices) -> NDArray[np.uint64]:
    """Blind to the case of ASCII letters. A word of nothing but zeros adds nothing."""
    digests = np.zeros(len(bounds) - 1, np.uint64)
    for place, (which, word) in enumerate(_words(text, bounds[1:], np.diff(bounds) - 1)):
        word &= ~_CASE_BITS
        word *= np.uint64((2 * place + 1) * _MIXER % 2**64)
        word ^= word >> np.uint64(32)
        digests[which] += word * np.uint64(_MIXER)
    return digests


def _words(
    text: bytes | bytearray, ends: Indices, lengths: Indices
) -> Iterator[tuple[Indices, NDArray[np.uint64]]]:
    """Eight bytes at a time from the end, with "0" as 0: which texts reach so far, and theirs."""
    word_at: NDArray[np.uint64] = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    which = np.arange(len(ends))
    while len(which):
        ends = ends - 8
        yield which, (word_at[ends] ^ _EIGHT_ZEROS) & _LAST_BYTES.take(lengths, mode="clip")
        longer = lengths > 8
        which, ends, lengths = which[longer], ends[longer], lengths[longer] - 8
