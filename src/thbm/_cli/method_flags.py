"""The flags that choose a method and set its options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from thbm._base.errors import InputError, Option
from thbm._cli.options import comma_list, number_list
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, resolve_method

_SAMPLERS = "posterior, shrinkage, ensemble and latent_class"

# Each flag sets the method's option of the same name.
_METHOD_OPTIONS: dict[str, tuple[Callable[[str], object], str]] = {
    "draws": (int, f"mcem: the number of chains; {_SAMPLERS}: the number of draws"),
    "variant": (str, "mcem: regularised (default) or paper"),
    "start": (float, "mcem: a population to start from"),
    "start_multiple": (float, "mcem: start from this multiple of the observed count"),
    "max_iterations": (int, "mcem: the most iterations"),
    "tolerance": (float, "mcem: a relative change that counts as small; 0 never stops early"),
    "max_population": (int, f"{_SAMPLERS}: the largest population that is possible"),
    "max_thinning": (int, f"{_SAMPLERS}: the most sweeps between two draws"),
    "share_prior": (number_list, "posterior: five Dirichlet parameters (default 1,1,1,1,1)"),
    "capture_prior": (number_list, "posterior: two beta parameters (default 1,1)"),
    "classes": (int, "latent_class: the most classes (default 10)"),
    "terms": (comma_list, "llm: the interactions, by number or name: 12,134 or police:hospital"),
    "select": (str, "llm: choose the terms by aic or bic, or stepwise"),
    "average": (bool, "llm: average the models, weighted by --select (default aic)"),
    "max_order": (int, "llm: the most lists in a term (default 2)"),
    "free": (str, "pqsm: the pair with a term of its own: 12 (default), 13 or 23"),
}


def add_method(parser: argparse.ArgumentParser, default: str) -> None:
    summary = f"{', '.join(METHODS)} (default %(default)s)"
    parser.add_argument("--method", default=default, metavar="NAME", help=summary)


def add_method_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the method's options")
    for option, (kind, summary) in _METHOD_OPTIONS.items():
        flag = "--" + option.replace("_", "-")
        if kind is bool:
            group.add_argument(flag, action="store_const", const=True, help=summary)
        else:
            group.add_argument(flag, type=kind, help=summary)


def chosen_method(arguments: argparse.Namespace) -> Method:
    method: Any = resolve_method(arguments.method)
    values = vars(arguments)
    given = {option: values[option] for option in _METHOD_OPTIONS if values[option] is not None}
    for option in given:
        if option not in method.options:
            raise InputError(Option(option), f" does not apply to the method {method.name}")
    return resolve_method(replace(method, **given))
