"""The methods, by name."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from thbm._base.errors import InputError, Option, one_of, one_or_several, shown
from thbm._base.words import in_words, joined
from thbm._data.estimate import Estimate
from thbm._data.table import Table, refuse_covariates
from thbm._methods.behaviour import Mb, Mbh
from thbm._methods.chapman import Chapman
from thbm._methods.coverage import SampleCoverage
from thbm._methods.ensemble import Ensemble
from thbm._methods.graphs import Graphs
from thbm._methods.huggins import Huggins
from thbm._methods.joint import Joint, as_joint
from thbm._methods.latent_class import LatentClass
from thbm._methods.loglinear import PQSM, QSM, Chao, LogLinear
from thbm._methods.method import Method
from thbm._methods.mtb import Mtb
from thbm._methods.shrinkage import Shrinkage
from thbm._methods.thbm.mcem import MCEM
from thbm._methods.thbm.point import Mode
from thbm._methods.thbm.posterior import Posterior
from thbm._methods.thbm.submodels import TBM1, TBM2

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        MCEM(),
        Mode(),
        Posterior(),
        TBM1(),
        TBM2(),
        LogLinear(terms=()),
        LogLinear(),
        QSM(),
        PQSM(),
        SampleCoverage(),
        Mtb(),
        Shrinkage(),
        Ensemble(),
        Chao(),
        LatentClass(),
        Joint(),
        Mb(),
        Mbh(),
        Chapman(),
        Graphs(),
        Huggins(),
    )
}

# The default methods, however the user asks.
FOR_A_TABLE, FOR_STRATA = "ensemble", "joint"

# What `compare` shows unless told otherwise. A new method joins only by choice, and at the end.
COMPARED = (
    "mcem",
    "mode",
    "posterior",
    "tbm1",
    "tbm2",
    "im",
    "llm",
    "qsm",
    "pqsm",
    "sc",
    "mtb",
    "shrinkage",
    "ensemble",
    "chao",
)

_MIXTURES: dict[str, Any] = {
    "Chao": "chao",
    "Poisson2": "poisson",
    "Darroch": "darroch",
    "Gamma3.5": "gamma",
}
# The rows of Rcapture's closedp.t, by its labels.
CLOSEDP: dict[str, Method] = {
    "M0": LogLinear(terms=(), equal_lists=True),
    "Mt": METHODS["im"],
    **{
        f"{family} {label}": LogLinear(terms=(), mixture=mixture, equal_lists=family == "Mh")
        for family in ("Mh", "Mth")
        for label, mixture in _MIXTURES.items()
    },
    "Mb": METHODS["mb"],
    "Mbh": METHODS["mbh"],
}


def method_named(name: str, options: Collection[str]) -> Method | None:
    """The registered method behind a result, with its default options.

    Options can change a method's name, as terms do that of llm, but not which options it has.
    """
    alike = (each for each in METHODS.values() if options and set(options) <= each.options.keys())
    return METHODS.get(name) or next(alike, None)


def named_in(estimate: Estimate) -> Method | None:
    return method_named(estimate.method, estimate.options)


def method_of(estimate: Estimate) -> Method:
    """With the estimate's own options."""
    method: Any = named_in(estimate)
    if method is None or not estimate.options.keys() <= method.options.keys():
        raise InputError(
            f"this release of thbm lacks the method {shown(estimate.method)}, or one of its options"
        )
    return resolve_method(replace(method, **estimate.options))


def changed_options(method: Method) -> str:
    """Those that differ from their defaults, as keyword arguments."""
    defaults = type(method)().options
    changed = {name: value for name, value in method.options.items() if value != defaults[name]}
    return ", ".join(f"{name}={value!r}" for name, value in changed.items())


def is_to_report(estimate: Estimate) -> bool:
    return isinstance(named_in(estimate), Ensemble)


def resolve_method(method: str | Method, names: Mapping[str, Method] = METHODS) -> Method:
    return method if isinstance(method, Method) else names[one_of("method", method, names)]


def resolve_methods(
    methods: Iterable[str | Method] | Mapping[str, str | Method],
    names: Mapping[str, Method] = METHODS,
    lists: Sequence[str] = (),
) -> dict[str, Method]:
    """By label: a dict's own keys, or else the methods' names on a table of those lists."""
    if isinstance(methods, Mapping):
        labelled = {str(label): resolve_method(method, names) for label, method in methods.items()}
    else:
        methods = one_or_several(methods)
        listed = [m._for_table(lists) if lists and isinstance(m, Method) else m for m in methods]
        labelled = {
            m.name if isinstance(m, Method) else str(m): resolve_method(m, names) for m in listed
        }
        if len(labelled) < len(listed):
            raise InputError("two of the methods share a name; pass a dict that labels each one")
    if not labelled:
        raise InputError(Option("methods"), " is empty; name at least one, or leave it out for all")
    return labelled


def supporting(names: Iterable[str], lists: int) -> list[str]:
    return [name for name in names if lists in METHODS[name]._traits.lists]


def methods_to_compare(lists: int) -> list[str]:
    """With two lists, most studies publish Chapman's estimate."""
    return supporting(COMPARED, lists) + ["chapman"] * (lists == 2)


def require_support(method: Method, lists: int, most_observed: float) -> None:
    """The one gate before a method meets a table."""
    if lists not in method._traits.lists:
        # A method whose name does apply is held back by its options.
        by_name = lists in METHODS.get(method.name, method)._traits.lists
        what = f"this variant of {method.name}" if by_name else method.name
        raise needs_other_lists(what, lists, method._traits.lists)
    method._check(lists, most_observed)


def adjusts(method: Method) -> bool:
    """Tells whether the method can use covariates."""
    return method._traits.covariates or as_joint(method) is not None


def require_adjustment(methods: Iterable[Method], table: Table) -> None:
    """Refuses a method that would ignore the table's covariates."""
    for method in methods if table.covariates else ():
        if not adjusts(method):
            able = joined([name for name, other in METHODS.items() if adjusts(other)])
            refuse_covariates(table, method.name, [f", or use a method that can: {able}"])


def needs_other_lists(what: str, lists: int, wanted: range = range(3, 4)) -> InputError:
    fewest, most = in_words(wanted[0]), in_words(wanted[-1])
    remedy = f"; or pick or merge lists to make {most}" if lists > wanted[-1] else ""
    return InputError(
        f"{what} needs {most if fewest == most else f'{fewest} to {most}'} lists, and the data have"
        f" {in_words(lists)}. The methods that apply are {joined(supporting(METHODS, lists))}"
        + remedy
    )
