"""Which columns of strata have an order, such as years or bands, and where their values lie."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import MONTH_NUMBERS, is_known, natural_order, values_of
from thbm._base.list_choice import find_position

if TYPE_CHECKING:
    from thbm._data.tables import Tables

_NUMBER = r"-?\d+(\.\d+)?"
# Other numbers may be codes, as of districts.
_YEAR = r"((1[89]|2[01])\d\d|2200)"
_BAND = rf"{_NUMBER} ?(\+|[-\u2013] ?{_NUMBER})|[<>]=? ?{_NUMBER}"
# A part of a year, as in 2019Q1, 2019-W05 or 2019/20.
_PERIOD = rf"{_YEAR}([-/ ]?[QWHqwh]|[-/])\d\d?"
_DAY_AND_MONTH_IN_EITHER_ORDER = r"\d\d?[-/.]\d\d?[-/.](\d\d){1,2}"


def ordered_columns(strata: Tables, named: Sequence[int | str] = ()) -> dict[int, dict[str, float]]:
    """For each ordered column, by its position, the place of each of its values in rising order.

    `named` has the names, or the positions from 1, of more columns to take as ordered.
    """
    columns = list(zip(*(values_of(key) for key in strata if is_known(key)), strict=True))
    chosen = {
        find_position("ordered", "column", each, strata.columns, len(columns)) for each in named
    }
    found = {
        at: _places(list(dict.fromkeys(column)), at in chosen) for at, column in enumerate(columns)
    }
    return {
        at: dict(sorted(places.items(), key=lambda item: item[1]))
        for at, places in found.items()
        if places
    }


def _places(values: Sequence[str], is_named: bool) -> dict[str, float]:
    """Numbers and dates lie at their values, so that gaps count. Others are evenly spaced."""

    def all_are(pattern: str) -> bool:
        return all(re.fullmatch(pattern, value) for value in values)

    if all_are(_NUMBER if is_named else rf"{_YEAR}(\.0)?"):
        return {value: float(value) for value in values}
    with suppress(ValueError):
        return {value: _day(value) for value in values}
    are_months = all(value.lower() in MONTH_NUMBERS for value in values)
    # A band of one whole number is written as that number.
    are_bands = all_are(f"{_BAND}|{_NUMBER}") and not all_are(_NUMBER)
    if are_months or are_bands or all_are(_PERIOD):
        values = sorted(values, key=natural_order)
    elif not is_named:
        return {}
    elif all_are(_DAY_AND_MONTH_IN_EITHER_ORDER):
        raise InputError(
            Option("ordered"),
            f" cannot tell the day from the month in {shown(values[0])}; write dates as 2019-03-31",
        )
    return {value: float(place) for place, value in enumerate(values)}


def _day(value: str) -> float:
    """Of a date such as 2019-03-31, or of the first day of a month such as 2019-03 or Mar 2019."""
    month = re.fullmatch(rf"([a-z]+)[- ]({_YEAR})", value.lower())
    if month and month[1] in MONTH_NUMBERS:
        value = f"{month[2]}-{MONTH_NUMBERS[month[1]] + 1:02}"
    if not re.match(rf"{_YEAR}-\d\d($|-)", value):
        raise ValueError(value)
    return datetime.date.fromisoformat(f"{value}-01"[:10]).toordinal()
