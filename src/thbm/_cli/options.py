"""Options that several commands share."""

from __future__ import annotations

import argparse
import csv
import json
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from thbm._base.errors import shown
from thbm._data.stored import versioned
from thbm._methods.intervals import INTERVALS

# A name, a summary, and a function that adds arguments and sets `run`, which returns the output.
Command = tuple[str, str, Callable[[argparse.ArgumentParser], None]]


def comma_list(text: str) -> list[str]:
    return [
        item.strip()
        for item in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    ]


def number_list(text: str) -> list[float]:
    items = comma_list(text)
    # No number of its own looks like the end of 10,000.
    if not any(re.fullmatch(r"0\d\d", item) for item in items):
        with suppress(ValueError):
            return [float(item) for item in items]
    raise argparse.ArgumentTypeError(
        f"takes plain numbers between commas, with no thousands separators; not {shown(text)}"
    )


def add_json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_formats(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    add_json(group)
    group.add_argument("--csv", action="store_true", help="print CSV")
    group.add_argument("--markdown", action="store_true", help="print Markdown")


def add_no_draws(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-draws", action="store_true", help="leave a posterior's draws out of the JSON"
    )


def as_json(data: dict[str, Any]) -> str:
    return json.dumps(versioned(data), allow_nan=False)


def add_run_options(parser: argparse.ArgumentParser, bootstrap: int = 1000) -> None:
    add = parser.add_argument
    add(
        "--bootstrap",
        type=int,
        metavar="B",
        help=f"refits of a method without draws (default {bootstrap})",
    )
    add("--level", type=float, default=0.95, help="the intervals' level (default %(default)s)")
    add("--interval", choices=INTERVALS, help="their kind, for such a method (default chao)")
    add("--seed", type=int, metavar="S", help="makes the result repeatable")
    add("--threads", type=int, metavar="T", help="default: one for each processor")


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given. The library has the defaults."""
    options = {
        "bootstrap": arguments.bootstrap,
        "level": arguments.level,
        "interval": arguments.interval,
        "rng": arguments.seed,
        "threads": arguments.threads,
        "progress": sys.stderr.isatty(),
    }
    return {name: value for name, value in options.items() if value is not None}
