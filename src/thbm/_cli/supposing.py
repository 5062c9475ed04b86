"""The commands that ask what would happen: ``what-if`` and ``plan``."""

from __future__ import annotations

import argparse

import thbm.plot as plot
from thbm._analysis.what_if.api import what_if
from thbm._cli.method_flags import add_method, add_method_options, chosen_method, chosen_methods
from thbm._cli.options import (
    Command,
    add_formats,
    add_run_options,
    comma_list,
    number_list,
    run_options,
)
from thbm._cli.output import output
from thbm._cli.plotting import add_plot, plot_saver
from thbm._cli.rates import add_imputations
from thbm._cli.sources import add_source, load_source
from thbm._study.planning import PLANNED, plan


def _configure_what_if(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    for flag, metavar, summary in [
        ("--population", "N,N", "totals to ask about"),
        ("--missed", "R,R", "shares of the true links that were missed, such as 0.01,0.05"),
        ("--false", "R,R", "shares of the links made that are false"),
        ("--odds-ratio", "R,R", "for two lists, odds ratios to suppose, such as 1,2"),
    ]:
        parser.add_argument(flag, type=number_list, default=(), metavar=metavar, help=summary)
    parser.add_argument(
        "--without",
        type=comma_list,
        action="extend",
        default=[],
        metavar="A,B",
        help="lists to leave out, one at a time; all takes each in turn",
    )
    add_method(parser)
    add_plot(parser)
    add_run_options(parser)
    add_imputations(parser)
    add_formats(parser)
    add_method_options(parser)
    parser.set_defaults(run=_what_if)


def _what_if(arguments: argparse.Namespace) -> str:
    save_plot, table = plot_saver(arguments, plot.what_if), load_source(arguments)
    names = "population", "missed", "false", "without", "odds_ratio", "imputations"
    scenarios = {name: vars(arguments)[name] for name in names}
    result = what_if(table, chosen_method(arguments), **scenarios, **run_options(arguments))
    save_plot(result)
    return output(table, result, arguments)


def _configure_plan(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--population", type=float, required=True, metavar="N", help="a guess at its size")
    add(
        "--sizes",
        type=number_list,
        action="append",
        required=True,
        metavar="A,B,C",
        help="the people on each list; repeat it for more designs",
    )
    add(
        "--heterogeneity",
        type=float,
        default=0,
        metavar="SD",
        help="how much people's log odds of being listed differ (default 0; try 1)",
    )
    add("--methods", type=comma_list, default=PLANNED, metavar="A,B", help="default im,ensemble")
    add("--tables", type=int, default=200, metavar="M", help="for each design (default 200)")
    add_plot(parser)
    add_run_options(parser, bootstrap=200)
    add_formats(parser)
    add_method_options(parser)
    parser.set_defaults(run=_plan)


def _plan(arguments: argparse.Namespace) -> str:
    save_plot = plot_saver(arguments, plot.plan)
    result = plan(
        arguments.population,
        arguments.sizes,
        heterogeneity=arguments.heterogeneity,
        methods=chosen_methods(arguments, arguments.methods),
        tables=arguments.tables,
        **run_options(arguments),
    )
    save_plot(result)
    return output(None, result, arguments)


COMMANDS: list[Command] = [
    ("what-if", "ask what a total would mean, or try other assumptions", _configure_what_if),
    ("plan", "find how large the lists of a study must be", _configure_plan),
]
