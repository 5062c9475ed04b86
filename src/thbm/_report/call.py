"""The Python call that repeats a report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.keys import label
from thbm._data.result import Result
from thbm._methods.registry import METHODS, changed_options, method_of

if TYPE_CHECKING:
    from thbm._methods.method import Method
    from thbm._report.findings import Findings


def python_call(
    data: object,
    findings: Findings,
    file_name: str,
    title: str | None,
    ratio: Iterable[object] | None,
) -> str:
    rule, strata = findings.settings.rule, findings.strata
    keywords: dict[str, object] = {
        "title": title,
        "labels": findings.labels.given or None,
        "exact_counts": findings.exact_counts or None,
    }
    if isinstance(data, Result):
        subject = "strata" if isinstance(data, Strata) else "estimate"
    else:
        subject = "tables" if findings.is_stratified else "table"
        if strata is not None and strata._unit:
            people, years = map(_plain, _people_and_years(strata))
            keywords["at_risk"] = people if findings.is_stratified else people[WHOLE_TABLE]
            keywords["years"] = (
                years if len(set(years.values())) > 1 else max(years.values(), default=None)
            )
            keywords["per"] = None if strata._per == PER else strata._per
    lacks_values = any(note.kind == "imputed_covariate" for note in findings.total.notes)
    imputes = (findings.has_ranges or lacks_values) and not isinstance(data, Result)
    keywords |= {
        "ratio": ratio and tuple(map(label, ratio)),
        "imputations": findings.imputations or (findings.settings.imputations if imputes else None),
        "bootstrap": rule.bootstrap,
        "level": rule.level,
        "interval": rule.kind,
        "rng": findings.total.seed,
    }
    arguments = [
        subject,
        repr(file_name),
        f"method={_method(method_of(findings.total))}",
        *(f"{name}={value!r}" for name, value in keywords.items() if value is not None),
    ]
    return f"thbm.report({', '.join(arguments)})"


def _method(method: Method) -> str:
    if METHODS.get(method.name) == method:
        return repr(method.name)
    return f"thbm.{type(method).__name__}({changed_options(method)})"


def _plain(values: Mapping[str, float]) -> dict[str, float]:
    """For code that reads well: whole numbers without a point."""
    return {name: int(value) if value.is_integer() else value for name, value in values.items()}


def _people_and_years(strata: Strata) -> tuple[dict[str, float], dict[str, float]]:
    people, product = strata._at_risk, strata.person_years
    years = {label(k): float(f"{product[k] / people[k]:.12g}") for k in people if product}
    return {label(key): count for key, count in people.items()}, years
