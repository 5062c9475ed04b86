"""From strata's tables to a finished `Strata`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from thbm._analysis.settings import Settings
from thbm._analysis.strata.exposure import Exposure, beside_people_at_risk
from thbm._analysis.strata.fitting import fit_by_methods
from thbm._analysis.strata.regrouping import add_up_sizes, group_strata
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.errors import InputError, Option
from thbm._base.keys import Key, by_label, label
from thbm._base.remarks import Remark
from thbm._base.words import quoted
from thbm._data.estimate import Estimate
from thbm._data.tables import Tables, add_tables

if TYPE_CHECKING:
    from thbm._methods.method import Method

Pair = tuple[Key, Key]


def assemble_strata(
    data: Tables,
    method: Method,
    settings: Settings,
    exposure: Exposure,
    ratio: object,
    notes: Sequence[Remark],
) -> Strata:
    """Fits strata that are complete, and builds the result with its subtotals and rates."""
    groupings = [group_strata(data, data.empty, itemgetter(at)) for at in range(len(data._crossed))]
    compared, *pairs = _compared([list(data), *map(list, groupings)], ratio, data._first_met)
    (fitted,) = fit_by_methods(data, [method], settings)
    estimates = dict(fitted.estimates)
    for key, count in exposure.people.items():
        estimates[key] = beside_people_at_risk(estimates[key], count, alone=len(estimates) == 1)
    total = fitted.total()
    total = replace(total, notes=(*total.notes, *data._imputation_notes, *exposure.notes, *notes))

    def subtotals(grouping: Mapping[Key, Sequence[Key]], pair: Pair | None) -> Strata:
        sums = {
            value: fitted.sum_of(keys, add_tables(data[key] for key in keys if key in data))
            for value, keys in grouping.items()
        }
        rates = _rates(exposure, grouping)
        return Strata(sums, total, compared=pair, _imputations=data._imputations, **rates)

    return Strata(
        estimates,
        total,
        compared=compared,
        _imputations=data._imputations,
        _empty=data.empty if data._crossed else (),
        _subtotals=dict(zip(data._crossed, map(subtotals, groupings, pairs), strict=True)),
        **_rates(exposure, {key: [key] for key in data}),
    )


def _rates(exposure: Exposure, members: Mapping[Key, Sequence[Key]]) -> dict[str, Any]:
    """The people at risk and the person-years of these sums of strata, as `Strata` takes them."""

    person_years = {key: exposure.people[key] * years for key, years in exposure.years.items()}
    return {
        "person_years": add_up_sizes(person_years, members),
        "_at_risk": add_up_sizes(exposure.people, members),
        "_per": exposure.per,
    }


def with_rates(estimate: Estimate, exposure: Exposure) -> Strata:
    """One table's estimate, just as it is, as the only stratum."""
    estimate = beside_people_at_risk(estimate, exposure.people[WHOLE_TABLE])
    draws = estimate.draws and {"population": estimate.draws["population"]}
    total = replace(estimate, draws=draws, parts={})
    rates = _rates(exposure, {WHOLE_TABLE: [WHOLE_TABLE]})
    return Strata({WHOLE_TABLE: estimate}, total, compared=None, **rates)


def _compared(groups: Sequence[Sequence[Key]], ratio: object, first: Key) -> list[Pair | None]:
    """The pair whose ratio to print: of the strata, and then of each column's values."""
    pairs: list[Pair | None] = [
        None if len(keys) != 2 else (keys[1], keys[0]) if keys[1] == first else (keys[0], keys[1])
        for keys in groups
    ]
    if ratio is None:
        return pairs
    names = [label(key) for key in ratio] if isinstance(ratio, tuple | list) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(Option("ratio"), " needs two different strata")
    known = [by_label(keys) for keys in groups]
    chosen = [(own[names[0]], own[names[1]]) if own.keys() >= set(names) else None for own in known]
    if not any(chosen):
        values = ", or two values of one column" if len(groups) > 2 else ""
        raise InputError(
            Option("ratio"),
            f" must name two of {quoted(list(known[0]))}{values}; not {quoted(names)}",
        )
    return [own or default for own, default in zip(chosen, pairs, strict=True)]
