"""The commands that estimate."""

from __future__ import annotations

import argparse
import math
import sys
from dataclasses import replace
from functools import partial

from thbm._analysis.compare import compare, compare_strata
from thbm._analysis.fit import checked_rule
from thbm._analysis.strata.completed import Completed, completed
from thbm._analysis.strata.each_table import FitSettings, fit_replicates
from thbm._analysis.strata.exposure import Exposure
from thbm._analysis.strata.fit import exposure_in, exposure_of_whole, fit_completed, with_rates
from thbm._analysis.strata.pooling import median_table
from thbm._analysis.strata.result import Strata
from thbm._analysis.strata.to_report import TOGETHER, fit_to_report
from thbm._base.blocks import Block, Bullets, Heading, Paragraph
from thbm._base.words import level_words, people, span
from thbm._cli.method_flags import add_method, add_method_options, chosen_methods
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
from thbm._data.estimate import Estimate
from thbm._data.table import Table, Tables
from thbm._data.tables import Replicates
from thbm._methods.ensemble import Ensemble
from thbm._methods.intervals import IntervalRule
from thbm._methods.loglinear import LogLinear
from thbm._methods.method import Method
from thbm._methods.registry import is_to_report, with_knowledge
from thbm._runtime.streams import resolve_seed
from thbm._runtime.threads import Workers, resolve_threads

_DEFAULT, _TO_REPORT = "mcem", "ensemble"


def _configure_fit(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add_method(
        parser,
        None,
        f"{_TO_REPORT}, or for strata {TOGETHER}, then {_DEFAULT}; for JSON and CSV,"
        f" {_DEFAULT} alone",
    )
    add_run_options(parser)
    add_imputations(parser)
    parser.add_argument(
        "--replicate",
        metavar="COLUMN",
        help="pool the record linkages or imputations that this column tells apart",
    )
    add_rates(parser)
    add_formats(parser)
    add_no_draws(parser)
    add_method_options(parser)
    parser.set_defaults(run=_fit)


def _settings(arguments: argparse.Namespace, rule: IntervalRule) -> FitSettings:
    """Nothing is worked out or kept that the chosen format would not print."""
    return FitSettings(
        rule,
        resolve_seed(arguments.seed),
        Workers(resolve_threads(arguments.threads), sys.stderr.isatty()),
        checks=not arguments.csv,
        all_draws=arguments.json and not arguments.no_draws,
    )


def _fit(arguments: argparse.Namespace) -> str:
    method, second = _leading_and_second(arguments)
    data = load_source(arguments) if arguments.replicate is None else load_replicates(arguments)
    settings = _settings(
        arguments, checked_rule(method, arguments.interval, arguments.level, arguments.bootstrap)
    )
    replicates = list(data.values()) if isinstance(data, Replicates) else [data]
    rates = rates_in(arguments)
    result: Estimate | Strata
    if arguments.by is None:
        tables = [each for each in replicates if isinstance(each, Table)]
        exposure = exposure_of_whole(median_table(tables), rates, arguments.ratio)
        overall = fit_replicates(tables, method, settings, data.notes)
        result = with_rates(overall, exposure) if exposure.people else overall
        beside = second and fit_replicates(tables, second, settings, data.notes)
    else:
        by_stratum = [each for each in replicates if isinstance(each, Tables)]
        strata = completed(by_stratum, arguments.imputations, settings.seed)
        exposure = exposure_in(strata, rates)
        fit = partial(
            fit_completed, strata, settings=settings, exposure=exposure, ratio=arguments.ratio
        )
        is_unnamed = arguments.method is None and isinstance(method, Ensemble)
        result = fit_to_report(fit, method, bounds_each=False) if is_unnamed else fit(method)
        overall, beside = result.total, second and _second_total(strata, second, settings)
    return output(data, result, arguments, _second_estimate(beside, overall) if beside else [])


def _second_total(strata: Completed, method: Method, settings: FitSettings) -> Estimate:
    # The strata's cautions would not be printed, and a bootstrap of every stratum and imputation
    # would take far longer than the estimate that leads.
    rule = IntervalRule.checked("chao", settings.rule.level, 0)
    brief = replace(settings, checks=False, rule=rule)
    fit = partial(fit_completed, strata, settings=brief, exposure=Exposure())
    if isinstance(method, Ensemble):
        return fit_to_report(fit, method).total
    # Its notes would speak of the missing interval.
    return replace(fit(method).total, notes=())


def _leading_and_second(arguments: argparse.Namespace) -> tuple[Method, Method | None]:
    """People always see the estimate to report, and see it first unless they name a method."""
    for_programs = arguments.json or arguments.csv
    if arguments.method is None and not for_programs:
        default, to_report = chosen_methods(arguments, _DEFAULT, _TO_REPORT)
        return to_report, default
    (method,) = chosen_methods(
        arguments, _DEFAULT if arguments.method is None else arguments.method
    )
    if for_programs or isinstance(method, Ensemble):
        return method, None
    return method, with_knowledge(Ensemble(), method.options)


def _second_estimate(estimate: Estimate, leading: Estimate) -> list[Block]:
    if not math.isfinite(estimate.population):
        return []
    figures = people(estimate.population)
    if estimate.interval and estimate.level:
        figures += f" ({level_words(estimate.level)} interval {span(estimate.interval)})"
    if estimate.status != "ok":
        figures += f" [{estimate.status}]"
    if is_to_report(estimate):
        name = "The joint fit of the strata" if estimate.method == TOGETHER else "The ensemble"
        heading, text = "The estimate to report", f"{name} gives {figures}."
    else:
        heading = "The paper's estimate"
        text = (
            f"The THBM of Bhuyan and Chatterjee, alone and by Monte Carlo EM, gives {figures}. That"
            " leaves out all doubt about the model, so report the estimate above."
        )
    said = {*leading.notes, *leading.cautions}
    return [
        Heading(heading),
        Paragraph(f"{text} For its summary and cautions, use --method {estimate.method}."),
        Bullets([each for each in (*estimate.notes, *estimate.cautions) if each not in said]),
    ]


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
        return output(
            tables, compare(tables, methods, checks=True, **run_options(arguments)), arguments
        )
    settings = _settings(
        arguments, IntervalRule.checked(arguments.interval, arguments.level, arguments.bootstrap)
    )
    data = completed([tables], arguments.imputations, settings.seed)
    comparisons = compare_strata(data, methods, settings)
    unsaid = [note for note in comparisons.notes if note not in tables.notes]
    return output(tables, comparisons, arguments, [Bullets(unsaid)])


COMMANDS: list[Command] = [
    ("fit", "estimate the population, with an interval", _configure_fit),
    ("compare", "show the methods side by side", _configure_compare),
]
