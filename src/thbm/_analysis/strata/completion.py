"""Strata made ready to fit: checked, and with their unknown people shared out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from thbm._analysis.settings import Settings
from thbm._analysis.strata.imputation import imputation_notes, impute_strata
from thbm._base.errors import InputError, shown
from thbm._base.keys import as_key, by_label, is_known, values_of
from thbm._base.remarks import of_replicates
from thbm._data.table import Table, checked_table
from thbm._data.tables import Tables


def complete_strata(given: Tables, settings: Settings, ordered: Sequence[int | str] = ()) -> Tables:
    """Shares out the people of unknown stratum. Replicates divide the imputations among them."""
    if all(map(is_known, given)):
        return given
    versions = given._versions
    each = math.ceil(settings.imputations / len(versions))
    completions = [
        completion
        for index, tables in enumerate(versions)
        for completion in impute_strata(
            given._with(tables, _replicates={}), each, settings.seed, index, ordered
        )
    ]
    notes = of_replicates([tuple(imputation_notes(tables)) for tables in versions], "replicate")
    return given._with(
        {},
        _noun="imputation" if len(versions) == 1 else "imputed replicate",
        _imputations=len(completions),
        _imputation_notes=tuple(notes),
    )._with_replicates({str(index): tables for index, tables in enumerate(completions)})


def checked_strata(tables: Mapping[Any, Table]) -> Tables:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"expected a dict with a Table for each stratum, not {shown(tables)}")
    named = {as_key(name): checked_table(table) for name, table in tables.items()}
    if len({table.lists for table in named.values()}) > 1 or len(named) < len(tables):
        raise InputError("the strata must have different names, and the same lists in one order")
    first = next(iter(named))
    for key in named:
        is_crossed, width = isinstance(key, tuple), len(values_of(key))
        if not width or (is_crossed, width) != (isinstance(first, tuple), len(values_of(first))):
            raise InputError(
                "the strata's keys must all be names, or all tuples of one length; not"
                f" {shown(first)} and {shown(key)}"
            )
    by_label(named)
    return tables._with(named) if isinstance(tables, Tables) else Tables(named)
