"""What a command prints: the table as it was read, and the result in the chosen format."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from thbm import datasets
from thbm._base.blocks import Block, to_markdown, to_text
from thbm._cli.console import write_output
from thbm._data.result import Result
from thbm._data.stored import json_pieces
from thbm._data.table import Table
from thbm._data.tables import Tables, reading_blocks


def output(
    tables: Table | Tables | None,
    result: Result,
    arguments: argparse.Namespace,
    more: Sequence[Block] = (),
) -> str:
    """Whatever the format, the user sees any table as it was read. People also see `more`."""
    if arguments.json:
        # Written as it is made, for it can be larger than the result. The caller ends the line.
        for piece in json_pieces(result, not getattr(arguments, "no_draws", False)):
            write_output(piece)
        return ""
    reading = reading_blocks(tables) if tables else []
    if arguments.csv:
        if tables and arguments.source and arguments.source[0] not in datasets.names():
            print(to_text(reading), file=sys.stderr)
        return result.to_csv().rstrip("\n")
    blocks = [*result._blocks(), *more, *reading]
    return to_markdown(blocks).rstrip("\n") if arguments.markdown else to_text(blocks)
