"""The flags that choose a method and set its options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from thbm._base.errors import InputError, Option
from thbm._base.words import joined
from thbm._cli.options import comma_list, number_list
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, resolve_method

_PARSERS: dict[object, Callable[[str], object]] = {list[float]: number_list, list[str]: comma_list}


def add_method(parser: argparse.ArgumentParser, default: str | None, in_words: str = "") -> None:
    summary = f"{', '.join(METHODS)} (default {default or in_words})"
    parser.add_argument("--method", default=default, metavar="NAME", help=summary)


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


def chosen_methods(arguments: argparse.Namespace, *names: str, each: bool = False) -> list[Method]:
    """Each flag sets the option of the first of these methods that has it, or of `each`."""
    values = vars(arguments)
    given = {option: values[option] for option in _flags() if values[option] is not None}
    methods, unused = [], dict(given)
    for name in names:
        method: Any = resolve_method(name)
        offered = given if each else unused
        own = {option: offered[option] for option in method.options if option in offered}
        unused = {option: value for option, value in unused.items() if option not in own}
        methods.append(resolve_method(replace(method, **own)))
    for option in unused:
        owners = [name for name, each in METHODS.items() if option in each.options]
        raise InputError(
            Option(option),
            f" does not apply to the method {' or '.join(names)}; it is for {joined(owners)}."
            " Name one of those with ",
            Option("methods" if each else "method"),
        )
    return methods
