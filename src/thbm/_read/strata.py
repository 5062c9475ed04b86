"""Columns of labels: strata, with bands and unknown values, and the names of lists."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial

import numpy as np

from thbm._base.errors import option, shown
from thbm._base.keys import Values, label
from thbm._base.names import folded
from thbm._base.splitting import band_names
from thbm._base.words import counted, quoted
from thbm._read.body import Body
from thbm._read.columns import BadValue, Column, stacked
from thbm._read.options import GROUPS, Options
from thbm._read.sheet import Doubt, Sheet
from thbm._read.values import readings
from thbm._read.words import NO_VALUE, NO_VALUE_REMEDY, NOT_KNOWN

MOST_STRATA = 1000
# Replicates times strata, with those that are partly unknown.
_MOST_KEYS = 25_000
_CODES_FOR_UNKNOWN = frozenset(["99", "999", "9999"])
_MONTH = re.compile(r"[01]?\d\.(19|20)\d\d|(19|20)\d\d\.[01]\d")


def means_unknown(cell: str) -> bool:
    """The word None may well be a stratum, as of schooling, so it is only ever pointed out."""
    return folded(cell) in NOT_KNOWN and folded(cell) != "none"


def labelled(
    column: Column[str] | Column[str | None], what: str, most: int, notes: list[str]
) -> Column[str | None]:
    """With the first spelling for all that differ only in case, spaces and a final dot."""
    spellings: dict[str, str] = {}
    respelt = set()

    def spelling(text: str | None) -> str | None:
        if text is None:
            return None
        if not text:
            raise BadValue(f"the {what} is blank; fill it in")
        if text == NO_VALUE:
            raise BadValue(f"{shown(text)} names no {what}; {NO_VALUE_REMEDY}")
        if (usual := spellings.setdefault(folded(text).rstrip("."), text)) != text:
            respelt.add(usual)
        if len(spellings) > most:
            raise BadValue(
                f"{shown(text)} makes over {most:,} different values,"
                f" the limit for a {what} column; check that this is the right column"
                + (", or in Python use thbm.fit_groups" if what == "stratum" else "")
            )
        return usual

    labels = column.mapped(spelling)
    notes += (
        f"Spellings of the {what} {shown(name)} that differ in case or a final dot were taken as"
        " one."
        for name in sorted(respelt)
    )
    return labels


def strata_of(
    bodies: Sequence[Body], options: Options, notes: list[str]
) -> list[Column[str | None]]:
    """A column for any replicate, and then for each of `by`, with the rows of all the bodies."""

    def own(name: str) -> list[Column[str]]:
        return [body.column(body.require(name)) for body in bodies]

    strata = []
    if options.replicate is not None:
        replicates = stacked(own(options.replicate))
        most = len(replicates) if options.replicate == GROUPS else MOST_STRATA
        strata.append(labelled(replicates, "replicate", most, notes))
    by = [stacked(own(name)) for name in options.by]
    blanks = np.flatnonzero(np.any([cells.is_blank for cells in by], axis=0))
    if len(blanks) and not options.impute:
        raise next(cells for cells in by if not cells[blanks[0]]).error(
            blanks[0],
            f"the stratum is blank, in {counted(len(blanks), 'row')} in all; fill them in, or"
            f" add {option('unknown_strata', 'impute')}. To delete them would bias the estimate",
        )
    for name, cells in zip(options.by, by, strict=True):
        if name not in options.bands:
            _refuse_decimals(cells, bodies[0].sheet, options)
        values = [
            column.mapped(partial(_value, options.bands.get(name), body.sheet, options))
            for body, column in zip(bodies, own(name), strict=True)
        ]
        strata.append(labelled(stacked(values), "stratum", MOST_STRATA, notes))
        notes += _doubts(name, cells.values, strata[-1].values, options)
    return strata


def refuse_too_many(keys: Column[Values], options: Options) -> None:
    known = set()
    for code, key in enumerate(keys.values):
        if None not in (stratum := key[len(key) - len(options.by) :]):
            known.add(stratum)
        if len(known) > MOST_STRATA:
            raise keys.error(
                keys.first_row(key),
                f"{shown(label(stratum))} makes over {MOST_STRATA:,} strata of"
                f" {quoted(options.by)}, the limit; use fewer columns, or group numbers with"
                f" {option('bands')}, or in Python use thbm.fit_groups",
            )
        if code == _MOST_KEYS:
            raise keys.error(
                keys.first_row(key),
                f"{quoted(options.splitting_columns)} make over {_MOST_KEYS:,} tables, the limit;"
                " use fewer replicates or strata",
            )


def _value(edges: Sequence[float] | None, sheet: Sheet, options: Options, cell: str) -> str | None:
    if options.impute and means_unknown(cell):
        return None
    if edges is None:
        return cell
    numbers = numbers_in(cell, sheet, options)
    if not numbers:
        offer = f", or if it means unknown add {option('unknown_strata', 'impute')}"
        raise BadValue(f"{shown(cell)} is not a number; correct it{offer * means_unknown(cell)}")
    if len({bisect_right(edges, number) for number in numbers}) > 1:
        raise BadValue(
            f"{shown(cell)} could be {numbers[0]:.12g} or {numbers[1]:.12g}; say which mark"
            f" separates thousands with {option('thousands')}"
        )
    return band_of(numbers[0], edges)


def numbers_in(cell: str, sheet: Sheet, options: Options) -> list[float]:
    numbers = readings(cell, sheet, options.thousands)
    return numbers[:1] if "." in cell and sheet.decimal_mark == "." else numbers


def _refuse_decimals(column: Column[str], sheet: Sheet, options: Options) -> None:
    cells = [cell for cell in column.values[:MOST_STRATA] if not means_unknown(cell)]
    numbers = {cell: numbers_in(cell, sheet, options) for cell in cells}
    if all(numbers.values()) and not all(map(_MONTH.fullmatch, cells)):
        column.refuse(
            column.among({cell for cell in cells if numbers[cell][-1] % 1}),
            "{} has decimals, so each value would be a stratum; group them with"
            f" {option('bands')}, or adjust for the column with {option('covariates')}",
        )


def _doubts(name: str, cells: list[str], values: list[str | None], options: Options) -> list[str]:
    doubts = []
    if options.impute and (words := [c for c in cells if c and means_unknown(c)]):
        doubts.append(f"{quoted(words)} was taken to mean unknown. If it is a stratum, rename it.")
    doubts += (
        f"{shown(value)} was taken as a stratum of its own. If it means unknown, its estimate is"
        " unsound: blank those cells, and ask for unknown strata to be imputed."
        for value in values
        if value is not None and folded(value) in NOT_KNOWN
    )
    if name in options.bands and (numbers := sorted(_CODES_FOR_UNKNOWN.intersection(cells))):
        doubts.append(
            f"{quoted(numbers)} was put in a band like any other number. If it means unknown, blank"
            " those cells."
        )
    return [Doubt(f"In {shown(name)}, {doubt}") for doubt in doubts]


def band_of(number: float, edges: Sequence[float]) -> str:
    if number < edges[0]:
        raise BadValue(
            f"{number:.12g} is below the first band, which starts at {edges[0]:.12g}; correct it,"
            f" blank it if it means unknown, or start the {option('bands', None)} lower"
        )
    return band_names(tuple(edges))[bisect_right(edges, number) - 1]
