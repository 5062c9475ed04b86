"""The commands that estimate."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from thbm._cli.options import (
    Command,
    add_json,
    add_run_options,
    as_json,
    comma_list,
    number_list,
    run_options,
)
from thbm._cli.sources import add_source, load_source
from thbm._compare import compare
from thbm._errors import InputError
from thbm._fit import INTERVALS, fit
from thbm._methods import METHODS, resolve_method
from thbm._methods.loglinear import LogLinear
from thbm._methods.protocol import Method

# Each flag sets the method's option of the same name.
_METHOD_OPTIONS: dict[str, tuple[Callable[[str], object], str]] = {
    "draws": (int, "mcem: the number of chains; posterior: the number of draws"),
    "variant": (str, "mcem: regularised (default) or paper"),
    "start": (float, "mcem: a population to start from"),
    "max_iterations": (int, "mcem: the most iterations"),
    "tolerance": (float, "mcem: a relative change that counts as small; 0 never stops early"),
    "max_population": (int, "posterior: the largest population that is possible"),
    "share_prior": (number_list, "posterior: five Dirichlet parameters (default 1,1,1,1,1)"),
    "capture_prior": (number_list, "posterior: two beta parameters (default 1,1)"),
    "terms": (comma_list, "llm: the two-way terms to keep, such as 12,13"),
    "select": (str, "llm: choose the terms by aic or bic"),
    "free": (str, "pqsm: the pair with a term of its own: 12 (default), 13 or 23"),
}


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _chosen_method(arguments: argparse.Namespace) -> Method:
    method: Any = resolve_method(arguments.method)
    values = vars(arguments)
    given = {option: values[option] for option in _METHOD_OPTIONS if values[option] is not None}
    for option in given:
        if option not in vars(method):
            raise InputError(f"{_flag(option)} does not apply to the method {method.name}")
    return resolve_method(replace(method, **given))


def _configure_fit(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument("--method", default="mcem", metavar="NAME", help=", ".join(METHODS))
    parser.add_argument("--interval", choices=INTERVALS, default="chao")
    add_run_options(parser)
    add_json(parser)
    group = parser.add_argument_group("the method's options")
    for option, (kind, summary) in _METHOD_OPTIONS.items():
        group.add_argument(_flag(option), type=kind, help=summary)
    parser.set_defaults(run=_fit)


def _fit(arguments: argparse.Namespace) -> str:
    method = _chosen_method(arguments)
    table = load_source(arguments)
    estimate = fit(
        table, method, interval=arguments.interval, checks=True, **run_options(arguments)
    )
    return as_json(estimate.to_dict()) if arguments.json else f"{table}\n\n{estimate}"


def _configure_compare(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument("--methods", type=comma_list, metavar="A,B", help="default: all of them")
    chosen.add_argument(
        "--loglinear",
        action="store_true",
        help="compare the eight hierarchical log-linear models, and selection among them",
    )
    parser.add_argument("--interval", choices=INTERVALS, default="chao")
    add_run_options(parser)
    output = parser.add_mutually_exclusive_group()
    add_json(output)
    output.add_argument("--csv", action="store_true", help="print CSV")
    output.add_argument("--markdown", action="store_true", help="print Markdown")
    parser.set_defaults(run=_compare)


def _compare(arguments: argparse.Namespace) -> str:
    methods = arguments.methods
    if arguments.loglinear:
        methods = [*LogLinear.hierarchical(), LogLinear(select="aic"), LogLinear(select="bic")]
    table = load_source(arguments)
    comparison = compare(
        table, methods, interval=arguments.interval, checks=True, **run_options(arguments)
    )
    if arguments.json:
        return comparison.to_json()
    if arguments.csv or arguments.markdown:
        return (comparison.to_csv() if arguments.csv else comparison.to_markdown()).rstrip("\n")
    return f"{table}\n\n{comparison}"


COMMANDS: list[Command] = [
    ("fit", "estimate the population, with an interval", _configure_fit),
    ("compare", "show every method side by side", _configure_compare),
]
