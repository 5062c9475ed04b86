"""The tables of any number of groups in a frame. They take the steps of replicates.

The steps see one column of numbers in place of the keys, so that they find no meaning in a key such
as a blank or "Total", nor in a heading such as site_id.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from thbm._base.errors import InputError, shown
from thbm._base.series import can_be_coded, number_rows
from thbm._read import checks
from thbm._read.body import Body, Records
from thbm._read.columns import Integers
from thbm._read.formats.frames import FrameSheet
from thbm._read.options import GROUPS, Options, frame_options
from thbm._read.rows import records_of
from thbm._read.sheet import Sheet
from thbm._read.steps import lay_out, table_records

# In a longer frame the roles of the columns are found from so many rows at each end and between.
_READ_IN_FULL, _AT_EACH_END, _BETWEEN = 50_000, 500, 2000


def read_groups(
    frame: Any, keys: list[str], numbers: Integers, **given: Any
) -> tuple[Integers, Records]:
    """Returns each record's group, and the records.

    The frame is narwhals', and its columns `keys` give each row one of the `numbers`.
    """
    options = replace(frame_options(**given), replicate=GROUPS)
    if options.covariates:
        raise InputError(
            "fit_groups cannot adjust for covariates; use read with by, and fit_strata"
        )
    if not len(frame):
        return numbers, Records([], numbers)
    for key in filter(options.names, keys):
        raise InputError(f"{shown(key)} is given for two purposes, one of them as a key")
    columns = dict(
        (GROUPS, numbers) if name in keys else (name, frame[name]) for name in frame.columns
    )
    # What a sample seems to show is for the whole frame to settle.
    with suppress(InputError):
        records = _read_distinct_rows(columns, options) if len(frame) > _READ_IN_FULL else None
        if records is not None:
            return numbers, records
    records = table_records(_sheet(columns, slice(None)), options)
    return records.strata[0].each(lambda number: number, np.int32), records


def _sheet(columns: Mapping[str, Any], rows: Integers | slice) -> Sheet:
    return FrameSheet("the records", list(columns), [each[rows] for each in columns.values()])


def _read_distinct_rows(columns: Mapping[str, Any], options: Options) -> Records | None:
    """Judges each combination of marks once. Returns None if every row must be seen."""
    height, ends = len(columns[GROUPS]), np.arange(_AT_EACH_END)
    between = np.random.default_rng(0).integers(height, size=_BETWEEN)
    sample = np.unique(np.concatenate([ends, between, height - 1 - ends]))
    body, roles, options = lay_out(_sheet(columns, sample), options)
    used = [list(columns.values())[at] for at in (*roles.membership, *roles.counts)]
    unused = body.others(roles.membership, roles.counts, roles.strata)
    # A column that is blank in the sample may yet be a list.
    is_open = options.lists is None and any(map(body.is_blank, unused))
    is_plain = len(body) == len(sample) and all(map(can_be_coded, used))
    if roles.across or roles.identifier is not None or is_open or not is_plain:
        return None
    codes, firsts = number_rows(used)
    distinct = Body(_sheet(columns, firsts), body.names, np.arange(len(firsts)))
    # A row here stands for many groups, so it cannot show that a list did not operate in one.
    records = records_of(distinct, replace(roles, strata=[]), options)
    records.cells = records.cells.take(codes)
    records.counts = None if records.counts is None else records.counts.take(codes)
    # Where patterns recur in a group, counts may include totals. Where none does, people may be
    # counts that the sample did not show.
    if unused and bool(roles.counts) == checks.patterns_recur(columns[GROUPS], records.cells):
        return None
    if not roles.counts:
        cells = records_of(body, roles, options).cells
        records.notes += checks.check_repeats(body, roles, cells, options)
    records.notes += roles.notes
    records.notes += checks.check_marks(body, roles, records, options)
    return records
