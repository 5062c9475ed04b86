"""Columns of covariates: each holds numbers or words, and None where a value is missing."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from thbm._base.errors import option, shown
from thbm._read.body import Body
from thbm._read.columns import BadValue, Column, stacked
from thbm._read.options import Options
from thbm._read.sheet import Doubt, Sheet
from thbm._read.strata import labelled, means_unknown, numbers_in
from thbm._read.words import IDENTIFIER, is_called

_MOST_WORDS = 100
_CODES_FOR_UNKNOWN = frozenset([-999, -99, -9, 999, 9999])


def covariates_of(bodies: Sequence[Body], options: Options, notes: list[str]) -> list[Column[Any]]:
    """Returns a column for each, with the rows of all the bodies."""
    body, found = bodies[0], list[Column[Any]]()
    for name in options.covariates:
        own = [each.column(each.require(name)) for each in bodies]
        values = stacked(
            [c.mapped(partial(_value, b.sheet, options)) for b, c in zip(bodies, own, strict=True)]
        )
        numbers = [value for value in values.values if isinstance(value, float)]
        if is_called(values.name, IDENTIFIER) and not body.holds_labels(body.require(name)):
            raise body.error(f"{shown(name)} is an identifier, which cannot be a covariate")
        if 2 * len(numbers) <= len(values.values) - (None in values.values):
            words = stacked(own).mapped(lambda cell: None if means_unknown(cell) else cell)
            # Its notes would quote values, which may be one person's.
            found.append(labelled(words, "covariate", _MOST_WORDS, []))
            continue
        values.refuse(
            values.where(lambda value: isinstance(value, str)),
            "{} is text among numbers; correct it, or write every value as a word",
        )
        if len(numbers) == len(values) > 20 and max(numbers) - min(numbers) == len(values) - 1:
            raise body.error(f"{shown(name)} only numbers the rows, so it is no covariate")
        notes += (
            Doubt(
                f"In {shown(name)}, {code:g} was taken as a number. If it means unknown, blank it."
            )
            for code in sorted(_CODES_FOR_UNKNOWN & {min(numbers), max(numbers)})
        )
        found.append(values)
    return found


def _value(sheet: Sheet, options: Options, cell: str) -> float | str | None:
    # Most cells are this plain, and they may all differ.
    has_decimal_dot = sheet.decimal_mark == "." and options.thousands != "."
    if has_decimal_dot and re.fullmatch(r"-?\d{1,30}\.?\d*", cell):
        return float(cell)
    numbers = numbers_in(cell, sheet, options)
    if len(numbers) > 1:
        raise BadValue(
            f"{shown(cell)} could be {numbers[0]:.12g} or {numbers[1]:.12g}; say which mark"
            f" separates thousands with {option('thousands')}"
        )
    return numbers[0] if numbers else (None if means_unknown(cell) else cell)
