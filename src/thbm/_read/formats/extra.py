"""What the formats that need the `formats` extra have in common."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from thbm._base.errors import InputError
from thbm._base.optional import MissingExtra, require
from thbm._read.sheet import MOST_COLUMNS


class NeedsExtra(InputError, MissingExtra):
    """To a caller this is a file that cannot be used, as much as a package that is missing."""


def check_cells(name: str, rows: int, columns: int, most: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > most:
        raise InputError(
            f"{name} has over {MOST_COLUMNS:,} columns or {most:,} cells, the limits;"
            " delete the columns that are not needed"
        )


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    try:
        package = "pyarrow" if kind == "Parquet" else "pyreadstat"
        require(f"{name} is in the {kind} format. Reading it", package, extra="formats")
        yield
    except MissingExtra as missing:
        raise NeedsExtra(f"{missing}; or save it as CSV") from None
    except InputError:
        raise
    # The libraries raise errors of their own and of many built-in kinds.
    except Exception as error:
        raise InputError(
            f"{name} cannot be read in the {kind} format"
            f" ({' '.join(str(error).split())[:200]}); save it again, or as CSV"
        ) from None
