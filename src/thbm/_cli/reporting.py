"""The ``report`` command."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Iterator, Mapping, Sequence

from thbm import datasets
from thbm._base.blocks import printable, to_text
from thbm._base.errors import InputError, Option, shown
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
    parser.add_argument(
        "--label",
        dest="labels",
        type=_label,
        action="append",
        default=[],
        metavar="NAME=LABEL",
        help="what the page calls a list, a column, a value or COLUMN:VALUE; repeat it for more",
    )
    parser.add_argument(
        "--exact-counts",
        action="store_true",
        help="show the full tables, with any counts of 1 to 4, and every note and caution",
    )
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
    method, tables = chosen_method(arguments), load_source(arguments)
    settings = settings_in(arguments)
    # The other commands start sooner without it.
    from thbm._report.page import report_html

    labels = dict(arguments.labels)
    if len(labels) < len(set(arguments.labels)):
        raise InputError(Option("labels"), " gives one name two labels")
    result = fit_headline(tables, method, settings, rates_in(arguments))
    findings = findings_of(result, tables, settings, labels, arguments.exact_counts)
    public = {path: _without_folder(path) for path in (*files, output) if os.path.dirname(path)}
    if arguments.counts and findings.is_rounded:
        public[arguments.counts] = "COUNTS"
    seed = ["--seed", str(settings.seed)] if arguments.seed is None else []
    command, shell = command_line(["thbm", *_replace_values(arguments.words, public), *seed])
    write_atomically(output, report_html(findings, arguments.title, command, shell))
    kind = "" if output.lower().endswith((".html", ".htm")) else ", which is HTML whatever its name"
    # The page is for readers, so the analyst gets the exact figures, doubts and cautions here.
    summary = to_text([*reading_blocks(tables), *result._blocks()])
    return f"{summary}\n\nWrote {printable(output)}{kind}"


def _without_folder(path: str) -> str:
    name = os.path.basename(os.path.normpath(path))
    return f"./{name}" if name in datasets.names() or name.startswith("-") else name


def _replace_values(words: Sequence[str], public: Mapping[str, str]) -> Iterator[str]:
    """A value may be a word of its own, or joined to its flag, as in -oFILE and --output=FILE."""
    for word in words:
        value = re.sub(r"^(--[\w-]+=|-o=?)", "", word)
        yield word.removesuffix(value) + public.get(value, value)


def _label(text: str) -> tuple[str, str]:
    name, equals, label = text.partition("=")
    if not (name and equals and label):
        raise argparse.ArgumentTypeError(f"expected NAME=LABEL, such as f=Women; not {shown(text)}")
    return name, label


COMMANDS: list[Command] = [("report", "write one self-contained HTML report", _configure_report)]
