"""The ``report`` command."""

from __future__ import annotations

import argparse
import os

from thbm._base.blocks import printable, to_text
from thbm._base.errors import InputError
from thbm._base.files import write_atomically
from thbm._base.optional import require
from thbm._cli.estimating import settings_in
from thbm._cli.method_flags import add_method, add_method_options, chosen_method
from thbm._cli.options import Command, add_run_options
from thbm._cli.rates import add_imputations, add_rates, rates_in
from thbm._cli.shell import command_line
from thbm._cli.sources import add_source, load_source
from thbm._data.tables import reading_blocks
from thbm._report.findings import findings_of, fit_headline


def _configure_report(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the HTML file to write"
    )
    parser.add_argument("--title", help="the page's heading")
    add_method(parser)
    add_run_options(parser)
    add_imputations(parser)
    add_rates(parser)
    add_method_options(parser)
    parser.set_defaults(run=_report)


def _report(arguments: argparse.Namespace) -> str:
    require("thbm report", "matplotlib", extra="plot")
    files = [
        *arguments.source,
        *([arguments.at_risk] if isinstance(arguments.at_risk, str) else []),
    ]
    output, existing = arguments.output, filter(os.path.exists, files)
    if os.path.exists(output) and any(os.path.samefile(output, source) for source in existing):
        raise InputError(f"{output} is the data itself; give the report another name")
    method, tables, settings = (
        chosen_method(arguments),
        load_source(arguments),
        settings_in(arguments),
    )
    # The other commands start sooner without it.
    from thbm._report.page import report_html

    findings = findings_of(
        fit_headline(tables, method, settings, rates_in(arguments)), tables, settings
    )
    seed = ["--seed", str(settings.seed)] if arguments.seed is None else []
    command, shell = command_line(["thbm", *arguments.words, *seed])
    write_atomically(output, report_html(findings, arguments.title, command, shell))
    kind = "" if output.lower().endswith((".html", ".htm")) else ", which is HTML whatever its name"
    return f"{to_text(reading_blocks(tables))}\n\nWrote {printable(output)}{kind}"


COMMANDS: list[Command] = [("report", "write one self-contained HTML report", _configure_report)]
