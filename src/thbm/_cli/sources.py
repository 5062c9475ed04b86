"""Where a command's table comes from."""

from __future__ import annotations

import argparse
import re

from thbm import datasets
from thbm._errors import InputError, shown
from thbm._table import CELLS, DEFAULT_LISTS, Table, table_from_counts


def add_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the data").add_argument
    add("source", nargs="?", metavar="SOURCE", help=f"one of {', '.join(datasets.names())}")
    add("--counts", metavar="111=N,110=N,...", help="the seven counts, in place of SOURCE")
    add("--lists", metavar="A,B,C", help="the order of the lists; with --counts, their names")


def load_source(arguments: argparse.Namespace) -> Table:
    if (arguments.source is None) == (arguments.counts is None):
        raise InputError("give either a SOURCE or --counts")
    lists = None if arguments.lists is None else [n.strip() for n in arguments.lists.split(",")]
    if arguments.counts is not None:
        return table_from_counts(_parse_counts(arguments.counts), lists or DEFAULT_LISTS)
    table = datasets.load(arguments.source)
    return table.reorder(lists) if lists else table


def _parse_counts(text: str) -> list[int]:
    counts: dict[str, int] = {}
    for item in text.split(","):
        label, _, value = (part.strip() for part in item.partition("="))
        cell = label.removeprefix("x")
        if cell not in CELLS:
            raise InputError(
                f"--counts takes CELL=COUNT for the cells {', '.join(CELLS)}, with no thousands"
                f" separators; not {shown(item)}"
            )
        if cell in counts:
            raise InputError(f"--counts gives cell {cell} twice")
        if not re.fullmatch(r"[0-9]{1,40}", value):
            raise InputError(f"count x{cell} must be a whole number, 0 or more; not {shown(value)}")
        counts[cell] = int(value)
    if missing := [cell for cell in CELLS if cell not in counts]:
        raise InputError(f"--counts lacks {', '.join(missing)}; give 0 if nobody has that pattern")
    return [counts[cell] for cell in CELLS]
