"""Where a command's table comes from."""

from __future__ import annotations

import argparse
import os
import re
from contextlib import suppress
from typing import Any

from thbm import datasets
from thbm._base.cells import cells
from thbm._base.errors import InputError, Option, shown
from thbm._base.ranges import Count, describe_ranges, parse_range
from thbm._base.splitting import UNKNOWN_STRATA
from thbm._cli.options import comma_list, number_list
from thbm._data.counts import in_cell_order
from thbm._data.read import ReadOptions, read, read_replicates
from thbm._data.table import Table, table_from_counts
from thbm._data.tables import Tables


def add_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the data").add_argument
    add(
        "source",
        nargs="*",
        metavar="SOURCE",
        help="a text, Excel, Parquet, Stata, SPSS or SAS file; - for standard input;"
        f" a file of identifiers for each list; or one of {', '.join(datasets.names())}",
    )
    add(
        "--counts",
        metavar="111=N,110=N,...",
        help="each cell's count, or a range such as 1-10, in place of SOURCE",
    )
    add(
        "--lists",
        type=_lists,
        metavar="A,B,C",
        help="pick and order 2 to 12 lists; C+D merges two; all takes every one",
    )

    add = parser.add_argument_group("strata and covariates").add_argument
    add(
        "--by",
        action="append",
        metavar="COLUMN",
        help="a column of strata; repeat it to cross several",
    )
    add(
        "--bands",
        type=_bands,
        action="append",
        metavar="COLUMN=A,B,C",
        help="where each band of a number starts, such as age=0,15,65",
    )
    add(
        "--covariate",
        dest="covariates",
        action="append",
        metavar="COLUMN",
        help="a column to adjust for, which is not reported; repeat it for several",
    )
    add(
        "--unknown-strata",
        choices=UNKNOWN_STRATA,
        help="what to do with a blank stratum or covariate (default refuse)",
    )

    add = parser.add_argument_group("reading a file (worked out unless given)").add_argument
    add("--count", metavar="COLUMN", help="the column of counts")
    add("--no-count", dest="count", action="store_const", const=False, help="one person to a row")
    add("--pattern", metavar="COLUMN", help="the column of patterns such as 101")
    add("--id", dest="identifier", metavar="COLUMN", help="the column of identifiers")
    add("--list-column", metavar="COLUMN", help="the column that names each identifier's list")
    add(
        "--filled",
        action="store_const",
        const=True,
        help="in the columns of --lists, any filled cell means on the list, bar the words of --no",
    )
    add("--yes", type=_words, action="extend", metavar="A,B", help="more words for on the list")
    add(
        "--no", type=_words, action="extend", metavar="A,B", help='and for not on it; "" is a blank'
    )
    add("--suppressed", metavar="LOW-HIGH", help="what a count of *, -1 or a blank stands for")
    add("--thousands", metavar="MARK", help="which of , and . separates thousands")
    add(
        "--no-header",
        dest="header",
        action="store_const",
        const=False,
        help="the first row is data",
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1251")
    add(
        "--delimiter",
        type=lambda text: text.replace("\\t", "\t"),
        metavar="MARK",
        help="such as ';' or '\\t'",
    )


def _lists(text: str) -> list[str] | str:
    return "all" if text.strip().lower() == "all" else comma_list(text)


def _words(text: str) -> list[str]:
    return comma_list(text) or [""]


def _bands(text: str) -> tuple[str, list[float]]:
    column, equals, edges = text.rpartition("=")
    if equals:
        with suppress(ValueError):
            return column.strip(), number_list(edges)
    raise argparse.ArgumentTypeError(f"expected COLUMN=A,B,C, such as age=0,15,65; not {text!r}")


def _read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    values, names = vars(arguments), (*ReadOptions.__annotations__, "by", "bands", "unknown_strata")
    options = {name: values[name] for name in names if values[name] is not None}
    if "by" in options:
        columns = list(dict.fromkeys(arguments.by))
        options["by"] = columns[0] if len(columns) == 1 else columns
    if "bands" in options:
        options["bands"] = dict(arguments.bands)
        for column, edges in arguments.bands:
            if edges is not options["bands"][column]:
                raise InputError(Option("bands"), f" names {shown(column)} twice")
    return options


def _names_files(arguments: argparse.Namespace) -> bool:
    if bool(arguments.source) == (arguments.counts is not None):
        raise InputError("give either a SOURCE or --counts")
    return bool(arguments.source) and not _is_bundled(arguments.source)


def load_replicates(arguments: argparse.Namespace) -> Tables:
    if not _names_files(arguments):
        raise InputError(Option("replicate"), " applies only to a file")
    return read_replicates(
        arguments.source, replicate=arguments.replicate, **_read_options(arguments)
    )


def load_source(arguments: argparse.Namespace) -> Table | Tables:
    sources, options = arguments.source, _read_options(arguments)
    if _names_files(arguments):
        return read(sources, **options)  # type: ignore[no-any-return]
    # A bundled table's unknown strata are always imputed.
    by = options.pop("by", None) if sources else None
    if by and options.get("unknown_strata") == "impute":
        del options["unknown_strata"]
    if misplaced := [name for name in options if name != "lists"]:
        value = False if options[misplaced[0]] is False else None
        raise InputError(Option(misplaced[0], value), " applies only to a file")
    lists = None if arguments.lists == "all" else arguments.lists
    if not sources:
        return _table_of_counts(_parse_counts(arguments.counts), lists)
    whole = datasets.load(sources[0])
    whole = table_from_counts(whole._given, whole.lists, [datasets.describe(sources[0])])
    whole = whole if lists is None else whole.select(lists)
    if not by:
        return whole
    strata: Tables = datasets.load(sources[0], by=by)._select(whole.lists)
    strata.notes = whole.notes
    return strata


def _is_bundled(sources: list[str]) -> bool:
    name = sources[0]
    if len(sources) > 1 or name == "-":
        return False
    if name not in datasets.names():
        if not os.path.exists(name):
            raise InputError(
                f"there is no file {name!r}, and the bundled data sets are"
                f" {', '.join(datasets.names())}"
            )
        return False
    if os.path.isfile(name):
        raise InputError(
            f"{name} is both a file and a bundled data set; write ./{name} for the file"
        )
    return True


def _parse_counts(text: str) -> dict[str, str]:
    counts: dict[str, str] = {}
    for item in text.split(","):
        # An upper bound needs no equals sign before it, as in 111<5.
        label, value = (part.strip() for part in re.split("=|(?=[<\u2264])|$", item, maxsplit=1))
        cell = label.removeprefix("x")
        if not re.fullmatch("[01]{2,}", cell):
            raise InputError(
                "--counts takes CELL=COUNT, such as 101=1658, with no thousands separators;"
                f" not {shown(item)}"
            )
        if cell in counts:
            raise InputError(f"--counts gives cell {cell} twice")
        counts[cell] = value
    return counts


def _parse_count(cell: str, text: str, has_zero: bool) -> Count:
    name = f"count x{cell}"
    count = int(text) if re.fullmatch("[0-9]{1,40}", text) else parse_range(name, text, has_zero)
    if count is None:
        raise InputError(
            f"{name} must be a whole number, 0 or more; not {shown(text)}. If it was suppressed,"
            " give its range, such as 1-10"
        )
    return count


def _table_of_counts(given: dict[str, str], lists: list[str] | None) -> Table:
    width = len(next(iter(given)))
    has_zero = len(given) < 2**width - 1 or any(not text.strip("0") for text in given.values())
    counts = in_cell_order({cell: _parse_count(cell, t, has_zero) for cell, t in given.items()})
    missing = [cell for cell in cells(width) if cell not in given]
    # With so few cells, an absent one is more likely forgotten than empty.
    if missing and width <= 3:
        raise InputError(
            f"--counts lacks {', '.join(missing)}; give each its count, or its range if it was"
            " suppressed, such as 1-10"
        )
    were = "was" if len(missing) == 1 else "were"
    note = f"{len(missing):,} of the {len(counts):,} cells {were} not given, and taken as 0."
    notes = [note] if missing else []
    return table_from_counts(counts, lists, [*notes, *describe_ranges(counts)])
