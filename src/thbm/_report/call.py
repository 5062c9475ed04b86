"""The Python call that repeats a report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import Strata
from thbm._base.keys import label
from thbm._methods.registry import METHODS, changed_options

if TYPE_CHECKING:
    from thbm._methods.method import Method
    from thbm._report.findings import Data, Findings


def python_call(data: Data, findings: Findings, file_name: str, title: str | None) -> str:
    request = findings.request
    subject = "tables" if findings.stratified else "table"
    keywords = {
        "title": title,
        "at_risk": _plain(request.rates.at_risk),
        "years": _plain(request.rates.years),
        "per": None if request.rates.per == PER else _plain(request.rates.per),
        "ratio": request.ratio and tuple(map(label, request.ratio)),
        "imputations": findings.imputations or None,
        "bootstrap": _plain(request.bootstrap),
        "level": _plain(findings.level),
        "interval": request.interval,
        "rng": findings.seed,
    }
    arguments = [
        "strata" if isinstance(data, Strata) else subject,
        repr(file_name),
        f"method={_method(findings.method)}",
        *(f"{name}={value!r}" for name, value in keywords.items() if value is not None),
    ]
    return f"thbm.report({', '.join(arguments)})"


def _method(method: Method) -> str:
    if METHODS.get(method.name) == method:
        return repr(method.name)
    return f"thbm.{type(method).__name__}({changed_options(method)})"


def _plain(value: Any) -> object:
    """NumPy's numbers and pandas' series do not print as code that runs."""
    if value is None:
        return None
    if hasattr(value, "items"):
        return {label(name): _plain(number) for name, number in value.items()}
    return int(value) if float(value).is_integer() else float(value)
