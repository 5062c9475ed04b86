"""The commands that estimate."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from thbm._bootstrap import BOOTSTRAP_INTERVALS
from thbm._cli.options import Command, add_json, add_run_options, as_json, run_options
from thbm._cli.sources import add_source, load_source
from thbm._errors import InputError
from thbm._fit import fit
from thbm._methods import METHODS, resolve_method
from thbm._methods.protocol import Method

# Each flag sets the method's option of the same name.
_METHOD_OPTIONS: dict[str, tuple[type, str]] = {
    "draws": (int, "mcem: the number of chains"),
    "variant": (str, "mcem: regularised (default) or paper"),
    "start": (float, "mcem: a population to start from"),
    "max_iterations": (int, "mcem: the most iterations"),
    "tolerance": (float, "mcem: a relative change that counts as small; 0 never stops early"),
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
    parser.add_argument("--interval", choices=BOOTSTRAP_INTERVALS, default="chao")
    add_run_options(parser)
    add_json(parser)
    group = parser.add_argument_group("the method's options")
    for option, (kind, summary) in _METHOD_OPTIONS.items():
        group.add_argument(_flag(option), type=kind, help=summary)
    parser.set_defaults(run=_fit)


def _fit(arguments: argparse.Namespace) -> str:
    method = _chosen_method(arguments)
    table = load_source(arguments)
    estimate = fit(table, method, interval=arguments.interval, **run_options(arguments))
    return as_json(estimate.to_dict()) if arguments.json else f"{table}\n\n{estimate}"


COMMANDS: list[Command] = [("fit", "estimate the population, with an interval", _configure_fit)]
