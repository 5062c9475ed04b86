"""The ``validate`` command."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial

import thbm.plot as plot
from thbm._analysis.validation.validate import (
    DEFAULT_MAX_TABLES,
    VALIDATED,
    VALIDATED_ON_STRATA,
    validate,
)
from thbm._base.errors import InputError, Option, spelt
from thbm._cli.options import Command, add_formats, add_run_options, comma_list, run_options
from thbm._cli.output import output
from thbm._cli.plotting import add_plot, plot_saver
from thbm._cli.sources import add_source, load_source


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
    add_plot(parser)
    add_run_options(parser)
    add_formats(parser)
    parser.set_defaults(run=_validate)


def _validate(arguments: argparse.Namespace) -> str:
    save_plot = plot_saver(arguments, plot.validation)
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
    save_plot(validation)
    return output(table, validation, arguments)


def _as_flag(arguments: argparse.Namespace, option: Option) -> str:
    """`validate` takes a number as `lists`, while --lists names the lists, as in every command."""
    renamed = replace(option, name="subset_size") if option.name == "lists" else option
    return str(arguments.spell(renamed))


COMMANDS: list[Command] = [
    ("validate", "score the methods where the answer is known", _configure_validate)
]
