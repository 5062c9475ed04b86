"""The commands that only show things."""

from __future__ import annotations

import argparse

from thbm import datasets
from thbm._base.blocks import Bullets, Grid, Heading, to_text
from thbm._base.keys import label
from thbm._base.ranges import limits_of
from thbm._base.version import __version__
from thbm._cli.options import Command, add_json, as_json
from thbm._cli.sources import add_source, load_source
from thbm._data.table import Table
from thbm._data.tables import reading_blocks, stored_keys
from thbm._kernels import active_path, available_paths, kernels
from thbm._methods.registry import METHODS
from thbm._runtime.threads import default_threads


def _configure_table(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add_json(parser)
    parser.set_defaults(run=_table)


def _table(arguments: argparse.Namespace) -> str:
    tables = load_source(arguments)
    if not arguments.json:
        return to_text(reading_blocks(tables, in_full=True))
    if isinstance(tables, Table):
        observed = limits_of(sum(tables._given)) if tables.ranges else tables.observed
        return as_json(tables.to_dict() | {"observed": observed})
    strata = {label(key): table for key, table in tables.items()}
    return as_json({"strata": strata, "notes": tables.notes} | stored_keys(tables, tables.columns))


def _configure_info(parser: argparse.ArgumentParser) -> None:
    add_json(parser)
    parser.set_defaults(run=_info)


def _info(arguments: argparse.Namespace) -> str:
    described = {name: datasets.describe(name) for name in datasets.names()}
    if arguments.json:
        return as_json(
            {
                "version": __version__,
                "simd": active_path(),
                "available_simd": available_paths(),
                "threads": default_threads(),
                "methods": list(METHODS),
                "datasets": described,
            }
        )
    facts = [
        ("Instruction set", f"{active_path()} (available: {', '.join(available_paths())})"),
        ("Compiler", kernels().COMPILER),
        ("Threads", str(default_threads())),
    ]
    return to_text(
        [
            Heading(f"thbm {__version__}"),
            Grid(facts, "<<"),
            Heading("Methods"),
            Grid([(name, method.title) for name, method in METHODS.items()], "<<"),
            Heading("Bundled data"),
            Bullets([f"{name}: {text}" for name, text in described.items()]),
        ]
    )


COMMANDS: list[Command] = [
    ("table", "show the labelled table, as it was read", _configure_table),
    ("info", "show the version, instruction set, threads and bundled data", _configure_info),
]
