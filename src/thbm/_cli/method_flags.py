"""The flags that choose a method and set its options."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from thbm._base.errors import InputError, Option
from thbm._base.words import joined
from thbm._cli.options import comma_list, number_list
from thbm._methods.method import Method
from thbm._methods.registry import FOR_A_TABLE, FOR_STRATA, METHODS, resolve_method

_PARSERS: dict[object, Callable[[str], object]] = {list[float]: number_list, list[str]: comma_list}


def add_method(parser: argparse.ArgumentParser) -> None:
    summary = f"{', '.join(METHODS)} (default {FOR_A_TABLE}, or for strata {FOR_STRATA})"
    parser.add_argument("--method", metavar="NAME", help=summary)


def _flags() -> dict[str, tuple[Any, str]]:
    """Each option's type, and its help, which names the methods that have it."""
    kinds: dict[str, object] = {}
    owners: dict[str, dict[str, list[str]]] = {}
    # Of two names for one class, such as im and llm, the later stands for it.
    for method in {type(method): method for method in METHODS.values()}.values():
        for option, (kind, summary) in method._about.flags.items():
            kinds[option] = kind
            owners.setdefault(option, {}).setdefault(summary, []).append(method.name)
    return {
        option: (kinds[option], "; ".join(f"{joined(names)}: {s}" for s, names in own.items()))
        for option, own in owners.items()
    }


def add_method_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the method's options")
    for option, (kind, summary) in _flags().items():
        flag = "--" + option.replace("_", "-")
        if kind is bool:
            group.add_argument(flag, action="store_const", const=True, help=summary)
        elif kind == set[str]:
            group.add_argument(flag, type=comma_list, action="extend", help=summary)
        else:
            group.add_argument(flag, type=_PARSERS.get(kind, kind), help=summary)


def chosen_method(arguments: argparse.Namespace) -> Method:
    default = FOR_STRATA if arguments.by else FOR_A_TABLE
    (method,) = chosen_methods(
        arguments, [default if arguments.method is None else arguments.method]
    )
    return method


def chosen_methods(arguments: argparse.Namespace, names: Sequence[str]) -> list[Method]:
    """Each flag sets the option of every one of these methods that has it."""
    values = vars(arguments)
    given = {option: values[option] for option in _flags() if values[option] is not None}
    methods: list[Any] = [resolve_method(name) for name in names]
    for option in given:
        if not any(option in method.options for method in methods):
            owners = [name for name, method in METHODS.items() if option in method.options]
            raise InputError(
                Option(option),
                f" does not apply to the method {' or '.join(names)}; it is for {joined(owners)}."
                " Choose that with ",
                Option("method", owners[0]) if "method" in values else Option("methods"),
            )
    return [
        replace(method, **{name: given[name] for name in method.options.keys() & given})
        for method in methods
    ]
