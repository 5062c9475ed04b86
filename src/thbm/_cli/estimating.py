"""The commands that estimate."""

from __future__ import annotations

import argparse

from thbm._analysis.compare import compare, compare_strata
from thbm._analysis.fit import analyse
from thbm._analysis.settings import Settings
from thbm._analysis.strata.result import Strata
from thbm._base.blocks import Block, Bullets
from thbm._base.errors import InputError
from thbm._base.keys import label
from thbm._cli.method_flags import add_method, add_method_options, chosen_method
from thbm._cli.options import (
    Command,
    add_formats,
    add_no_draws,
    add_run_options,
    comma_list,
    run_options,
)
from thbm._cli.output import output
from thbm._cli.rates import add_imputations, add_rates, rates_in
from thbm._cli.sources import add_source, load_replicates, load_source
from thbm._data.estimate import Estimate, residual_blocks
from thbm._data.table import Table
from thbm._methods.loglinear import LogLinear


def _configure_fit(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add_method(parser)
    add_run_options(parser)
    add_imputations(parser)
    parser.add_argument(
        "--replicate",
        metavar="COLUMN",
        help="pool the record linkages or imputations that this column tells apart",
    )
    parser.add_argument(
        "--residuals",
        action="store_true",
        help="also print each cell's fitted count and residual, which --json always has",
    )
    add_rates(parser)
    add_formats(parser)
    add_no_draws(parser)
    add_method_options(parser)
    parser.set_defaults(run=_fit)


def settings_in(arguments: argparse.Namespace) -> Settings:
    """No draws are kept that the output would not hold."""
    given = vars(arguments)
    all_draws = not given.get("by") or bool(given.get("json") and not given["no_draws"])
    options = run_options(arguments)
    return Settings.checked(**options, all_draws=all_draws, imputations=arguments.imputations)


def _fit(arguments: argparse.Namespace) -> str:
    if arguments.residuals and arguments.csv:
        raise InputError("CSV has no row for a cell; use --residuals without --csv, or use --json")
    method = chosen_method(arguments)
    data = load_source(arguments) if arguments.replicate is None else load_replicates(arguments)
    result = analyse(data, method, settings_in(arguments), rates_in(arguments))
    return output(data, result, arguments, _residuals(result) if arguments.residuals else ())


def _residuals(result: Estimate | Strata) -> list[Block]:
    if isinstance(result, Estimate):
        return residual_blocks(result)
    headed = {f"Fitted counts of {label(key)}": each for key, each in result.items()}
    return [block for heading, each in headed.items() for block in residual_blocks(each, heading)]


def _configure_compare(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument(
        "--methods",
        type=comma_list,
        metavar="A,B",
        help="default: the main ones; closedp alone gives the table of Rcapture's closedp.t",
    )
    chosen.add_argument(
        "--loglinear",
        action="store_true",
        help="compare log-linear models (all eight, for three lists), and selection among them",
    )
    add_run_options(parser)
    add_imputations(parser)
    add_formats(parser)
    add_no_draws(parser)
    parser.set_defaults(run=_compare)


def _log_linear_models(lists: int) -> list[str | LogLinear]:
    chosen = [LogLinear(select="aic"), LogLinear(select="bic")]
    if lists == 3:
        return [*LogLinear.hierarchical(), *chosen]
    searches = [*chosen, LogLinear(average=True)] if lists <= 5 else []
    return ["im", "llm", "qsm", "chao", *searches, LogLinear(select="stepwise")]


def _compare(arguments: argparse.Namespace) -> str:
    methods = arguments.methods
    tables = load_source(arguments)
    if arguments.loglinear:
        table = tables if isinstance(tables, Table) else next(iter(tables.values()))
        methods = _log_linear_models(len(table.lists))
    if isinstance(tables, Table):
        options = run_options(arguments) | {"imputations": arguments.imputations}
        return output(tables, compare(tables, methods, **options), arguments)
    comparisons = compare_strata(tables, methods, settings_in(arguments))
    unsaid = [note for note in comparisons.notes if note not in tables.notes]
    return output(tables, comparisons, arguments, [Bullets(unsaid)])


COMMANDS: list[Command] = [
    ("fit", "estimate the population, with an interval", _configure_fit),
    ("compare", "show the methods side by side", _configure_compare),
]
