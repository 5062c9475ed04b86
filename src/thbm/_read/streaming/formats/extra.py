"""What the formats that need the `formats` extra have in common."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from thbm._base.errors import InputError
from thbm._base.optional import MissingExtra, require
from thbm._read.streaming.formats.signatures import Format
from thbm._read.streaming.sheet import MOST_COLUMNS


class NeedsExtra(InputError, MissingExtra):
    """To a caller this is a file that cannot be used, as much as a package that is missing."""


def require_extra(name: str, kind: Format, package: str) -> None:
    try:
        require(f"{name} is in the {kind.value} format. Reading it", package, extra="formats")
    except MissingExtra as missing:
        raise NeedsExtra(f"{missing}; or save it as CSV") from None


def check_shape(name: str, rows: int, columns: int, most_cells: int) -> None:
    """Before any is unpacked, for a few bytes can stand for a billion rows."""
    if columns > MOST_COLUMNS or rows * columns > most_cells:
        raise InputError(
            f"{name} has over {MOST_COLUMNS:,} columns or {most_cells:,} cells, the limits;"
            " delete the columns that are not needed"
        )


@contextmanager
def damage_reported(name: str, kind: Format) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # The libraries raise errors of their own and of many built-in kinds.
    except Exception as error:
        raise InputError(
            f"{name} cannot be read in the {kind.value} format"
            f" ({' '.join(str(error).split())[:200]}); save it again, or as CSV"
        ) from None
