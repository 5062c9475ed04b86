"""The ``study`` command."""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import thbm.plot as plot
from thbm._base.errors import InputError
from thbm._base.files import write_atomically
from thbm._base.optional import require
from thbm._cli.cluster import dask_executor
from thbm._cli.options import (
    Command,
    add_formats,
    add_run_options,
    comma_list,
    number_list,
    run_options,
)
from thbm._cli.output import output
from thbm._report.images import image
from thbm._study.probabilities import alpha_count
from thbm._study.run import study
from thbm._study.scenarios import Scenario
from thbm._study.schedule import STUDY_METHODS


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenarios", type=comma_list, metavar="A,B", help="of P1-P8 and S1-S4 (default: all)")
    add(
        "--capture",
        type=number_list,
        metavar="P1,P2,..",
        help="your own scenario: a capture probability for each of 2 to 12 lists",
    )
    add(
        "--alpha",
        type=number_list,
        metavar="A1,A2,..",
        help="and its shares: one for each pair of lists, then beyond two lists one for all"
        " (default: all 0)",
    )
    add("--methods", type=comma_list, metavar="A,B", help=f"of {', '.join(STUDY_METHODS)}")
    add(
        "--populations",
        type=number_list,
        default=[500, 1000],
        metavar="N,N",
        help="default 500,1000",
    )
    add("--tables", type=int, default=1000, metavar="M", help="for each setting (default 1000)")
    add("--interval-tables", type=int, metavar="M", help="bootstrap only this many of them")
    add_run_options(parser, bootstrap=200)
    add("-o", "--output", metavar="FOLDER", help="save here, and resume what is here")
    add("--figures", action="store_true", help="also draw error.png and coverage.png there")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add_formats(parser)
    parser.set_defaults(run=_study)


def _study(arguments: argparse.Namespace) -> str:
    scenarios = arguments.scenarios
    if arguments.alpha is not None or arguments.capture is not None:
        independent = [0] * alpha_count(len(arguments.capture or []))
        own = Scenario("custom", alpha=arguments.alpha or independent, capture=arguments.capture)
        scenarios = [*(scenarios or []), own]
    if arguments.figures:
        if arguments.output is None:
            raise InputError("--figures needs a folder to put them in: add --output FOLDER")
        require("--figures", "matplotlib", extra="plot")
    address = arguments.scheduler
    with nullcontext() if address is None else dask_executor(address) as executor:
        result = study(
            scenarios,
            arguments.methods,
            populations=arguments.populations,
            tables=arguments.tables,
            interval_tables=arguments.interval_tables,
            executor=executor,
            folder=arguments.output,
            **run_options(arguments),
        )
    if arguments.figures:
        for name, draw in [("error", plot.study_error), ("coverage", plot.study_coverage)]:
            picture = image(partial(draw, result), "png", (9, 5))
            write_atomically(Path(arguments.output, f"{name}.png"), picture)
    return output(None, result, arguments)


COMMANDS: list[Command] = [("study", "score methods on simulated populations", _configure)]
