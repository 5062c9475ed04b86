"""Numbers the different values of an array, or their combinations, in order of appearance."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]


def numbered(keys: Integers) -> tuple[Integers, Integers]:
    """Codes for numbers of 0 or more, in order of appearance, and the first row of each."""
    size = len(keys)
    if keys.max(initial=0) > 2 * size:
        keys = _stand_in_rows(keys.astype(np.uint64, copy=False))
    keys = keys.astype(np.intp, copy=False)
    first_rows = np.full(int(keys.max(initial=0)) + 1, size, np.int32)
    np.minimum.at(first_rows, keys, np.arange(size, dtype=np.int32))
    is_first = np.zeros(size + 1, bool)
    is_first[first_rows] = True
    firsts = np.flatnonzero(is_first[:-1])
    code_of = np.zeros(len(first_rows), np.int32)
    code_of[keys.take(firsts)] = np.arange(len(firsts))
    return narrow(code_of, len(firsts)).take(keys), firsts


def _stand_in_rows(keys: NDArray[np.uint64]) -> Integers:
    """Returns one row for all that share a key. Hashing takes a third of the time of a sort."""
    rows, bits = np.arange(len(keys), dtype=np.int32), len(keys).bit_length() + 1
    # Each round has fewer keys, and so another factor.
    factor = np.uint64(0x9E3779B97F4A7C15 * (2 * len(keys) + 1) % 2**64)
    slots, table = keys * factor, np.empty(1 << bits, np.int32)
    slots >>= np.uint64(64 - bits)
    table[slots.view(np.int64)] = rows
    found = table.take(slots.view(np.int64))
    del slots, table, rows
    clashes = np.flatnonzero(keys.take(found) != keys)
    if len(clashes):
        found[clashes] = clashes.take(_stand_in_rows(keys.take(clashes)))
    return found


def combine_codes(columns: Iterable[tuple[Integers, int]]) -> tuple[Integers, Integers]:
    """Each column is its codes, and a number above them all."""
    (keys, possible), *others = columns
    for codes, size in others:
        if possible * size >= 2**62:
            keys, possible = numbered(keys)[0], len(keys)
        possible *= size
        keys = np.multiply(keys, size, dtype=np.min_scalar_type(-possible - 1), casting="unsafe")
        np.add(keys, codes, out=keys, casting="unsafe")
    return numbered(keys)


def narrow(codes: Integers, values: int) -> Integers:
    return codes.astype(np.uint8) if values <= 256 else codes
