"""The options for strata and rates."""

from __future__ import annotations

import argparse

from thbm._analysis.settings import DEFAULT_IMPUTATIONS
from thbm._analysis.strata.exposure import Rates
from thbm._analysis.strata.rates import PER
from thbm._cli.options import comma_list


def add_imputations(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--imputations",
        type=int,
        default=DEFAULT_IMPUTATIONS,
        metavar="M",
        help="of unknown strata, and of counts known only as a range (default %(default)s)",
    )


def add_rates(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rates and ratios").add_argument
    add("--at-risk", type=_by_stratum, metavar="N", help="people at risk; with --by, NAME=N,NAME=N")
    add(
        "--at-risk-file",
        dest="at_risk",
        metavar="FILE",
        help="or a file with the columns of --by, population, and perhaps years",
    )
    add(
        "--years",
        type=_by_stratum,
        metavar="Y",
        help="years observed, or NAME=Y,NAME=Y; without them the rate is a prevalence",
    )
    add(
        "--per",
        type=int,
        default=PER,
        metavar="N",
        help="a rate's unit (default %(default)s people)",
    )
    add(
        "--ratio",
        type=comma_list,
        metavar="A,B",
        help="two strata, or two values of one column, to compare: f/65+,m/65+ or f,m",
    )


def rates_in(arguments: argparse.Namespace) -> Rates:
    return Rates(arguments.at_risk, arguments.years, arguments.per, arguments.ratio)


def _by_stratum(text: str) -> float | dict[str, float]:
    try:
        if "=" not in text:
            return float(text)
        pairs = [item.rpartition("=") for item in comma_list(text)]
        values = {name.strip(): float(value) for name, equals, value in pairs if equals}
        if len(values) == len(pairs):
            return values
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"expected a number or NAME=NUMBER,NAME=NUMBER, without thousands separators; not {text!r}"
    )
