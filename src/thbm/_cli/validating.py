"""The ``validate`` command."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from thbm import plot
from thbm._analysis.validation.validate import (
    DEFAULT_MAX_TABLES,
    VALIDATED,
    VALIDATED_ON_STRATA,
    validate,
)
from thbm._base.errors import InputError, Option, shown, spelt
from thbm._base.files import write_atomically
from thbm._base.optional import require
from thbm._cli.options import Command, add_formats, add_run_options, comma_list, run_options
from thbm._cli.output import output
from thbm._cli.sources import add_source, load_source
from thbm._report.images import image


def _configure_validate(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add(
        "--methods",
        type=comma_list,
        metavar="A,B",
        help=f"default: those of {', '.join(VALIDATED)} that apply; for strata,"
        f" {' and '.join(VALIDATED_ON_STRATA)}",
    )
    add(
        "--subset-size",
        type=int,
        default=3,
        metavar="K",
        help="how many lists each estimate uses (default %(default)s)",
    )
    add("--true-total", type=int, metavar="N", help="the whole population, if it is known")
    add(
        "--max-tables",
        type=int,
        default=DEFAULT_MAX_TABLES,
        metavar="M",
        help="take a sample if there are more (default %(default)s)",
    )
    add("--plot", metavar="FILE", help="save a plot, as .png, .svg or .pdf")
    add_run_options(parser)
    add_formats(parser)
    parser.set_defaults(run=_validate)


def _validate(arguments: argparse.Namespace) -> str:
    image_kind = None if arguments.plot is None else _image_kind(Path(arguments.plot))
    table = load_source(arguments)
    try:
        validation = validate(
            table,
            arguments.methods,
            arguments.subset_size,
            arguments.true_total,
            max_tables=arguments.max_tables,
            **run_options(arguments),
        )
    except InputError as error:
        raise InputError(spelt(error, partial(_as_flag, arguments))) from None
    if image_kind:
        drawn = image(partial(plot.validation, validation), image_kind, (10, 5))
        write_atomically(arguments.plot, drawn)
    return output(table, validation, arguments)


def _image_kind(path: Path) -> str:
    """Checked before the run, which can take a minute."""
    require("--plot", "matplotlib", extra="plot")
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(Option("plot"), f" must end in .png, .svg or .pdf; not {shown(path.name)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    return kind


def _as_flag(arguments: argparse.Namespace, option: Option) -> str:
    """`validate` takes a number as `lists`, while --lists names the lists, as in every command."""
    renamed = replace(option, name="subset_size") if option.name == "lists" else option
    return str(arguments.spell(renamed))


COMMANDS: list[Command] = [
    ("validate", "score the methods where the answer is known", _configure_validate)
]
