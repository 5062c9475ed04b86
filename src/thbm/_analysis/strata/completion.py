"""Tables made ready to fit: checked, with ranges imputed and unknown people shared out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from thbm._analysis.settings import Settings
from thbm._analysis.strata.imputation import imputation_notes, impute_strata
from thbm._analysis.strata.missing_covariates import (
    impute_covariates,
    lacks_covariates,
    note_missing_covariates,
)
from thbm._base.errors import InputError, shown
from thbm._base.keys import as_key, by_label, is_known, may_be_in, values_of
from thbm._base.ranges import Range, limits_of
from thbm._base.remarks import Remark, of_replicates
from thbm._data.table import Table, any_table, with_counts
from thbm._data.tables import Tables, add_tables, with_ranges


def complete_strata(given: Tables, settings: Settings, ordered: Sequence[int | str] = ()) -> Tables:
    """Imputes any ranges, then shares out the people of unknown stratum, then imputes covariates.

    Replicates, which have no ranges, divide the imputations among them.
    """
    has_ranges, has_unknown = any(t.ranges for t in given.values()), not all(map(is_known, given))
    versions = given._versions
    has_missing = any(lacks_covariates(t) for tables in versions for t in tables.values())
    if not (has_ranges or has_unknown or has_missing):
        return given
    notes: list[Remark] = []
    noun, each = "imputation", math.ceil(settings.imputations / len(versions))
    if has_ranges:
        from thbm._analysis.ranges.imputation import impute_ranges

        (versions, notes), each = impute_ranges(given, settings, ordered), 1
    if has_missing:
        notes += of_replicates([tuple(note_missing_covariates(t)) for t in versions], "replicate")
    if has_unknown:
        of_each = [tuple(imputation_notes(tables)) for tables in versions]
        notes += of_replicates(of_each, noun if has_ranges else "replicate")
        versions = [
            completion
            for index, tables in enumerate(versions)
            for completion in impute_strata(
                given._with(tables, _replicates={}), each, settings.seed, index, ordered
            )
        ]
    if has_missing:
        versions = [
            completion
            for index, tables in enumerate(versions)
            for completion in impute_covariates(
                tables, 1 if has_unknown else each, settings.seed, index
            )
        ]
    complete = given._with(
        {},
        _noun=noun if len(given._versions) == 1 else "imputed replicate",
        _imputations=settings.imputations if has_ranges else len(versions),
        _imputation_notes=tuple(notes),
    )._with_replicates({str(index): tables for index, tables in enumerate(versions)})
    return _show_ranges(complete, given) if has_ranges else complete


def _show_ranges(complete: Tables, given: Tables) -> Tables:
    """Puts the ranges back on the mean tables, so that no result shows a guess as a count."""
    unknown, tables = [key for key in given if not is_known(key)], {}
    for key, mean in complete.items():
        counts = list(given[key]._given)
        for guest in (given[other] for other in unknown if may_be_in(other, key)):
            for at, count in enumerate(guest._given):
                if count and Range in (type(count), type(counts[at])):
                    counts[at] += Range(0, limits_of(count)[1])
        tables[key] = with_counts(given[key], with_ranges(mean.counts, counts))
    return complete._with(tables, _given_whole=add_tables(given.values()))


def checked_strata(tables: Mapping[Any, Table]) -> Tables:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"expected a dict with a Table for each stratum, not {shown(tables)}")
    named = {as_key(name): any_table(table) for name, table in tables.items()}
    if len({table.lists for table in named.values()}) > 1 or len(named) < len(tables):
        raise InputError("the strata must have different names, and the same lists in one order")
    if len({table.covariates for table in named.values()}) > 1:
        raise InputError("the strata must have the same covariates, in one order")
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
