"""Several methods side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

from thbm._analysis.settings import DEFAULT_IMPUTATIONS, Settings, check_rule
from thbm._analysis.side_by_side import Estimates, grouped, interval_heading
from thbm._analysis.strata.completion import complete_strata
from thbm._analysis.strata.each_table import fit_whole
from thbm._analysis.strata.fitting import fit_by_methods
from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.keys import label
from thbm._base.remarks import Remark
from thbm._base.words import people, span
from thbm._data import stored
from thbm._data.estimate import (
    ASYMPTOTIC_ERROR,
    SAMPLING_NOISE_ONLY,
    Estimate,
    closing_row,
    estimate_row,
)
from thbm._data.result import Result
from thbm._data.stored_estimate import BOOTSTRAP_KINDS, INTERVAL_KINDS
from thbm._data.table import Table, any_table, doubt_blocks
from thbm._data.tables import STORED_KEYS, Tables, keys_of_labels, stored_keys
from thbm._methods.bayesian import Bayesian
from thbm._methods.intervals import IntervalKind
from thbm._methods.method import Method
from thbm._methods.registry import (
    CLOSEDP,
    FOR_STRATA,
    is_to_report,
    methods_to_compare,
    resolve_methods,
)
from thbm._methods.together import Together
from thbm._runtime.streams import Rng

Methods = Iterable[str | Method] | Mapping[str, str | Method] | None

REPORT_THE_ENSEMBLE = (
    "The ensemble is the estimate to report, with its interval and cautions. The others show what"
    " each single assumption gives."
)
REPORT_THE_JOINT_FIT = (
    "For strata, the estimate to report is that of joint, which fits them together. Every other"
    " method fits each stratum on its own."
)


class Comparison(Estimates):
    """A comparison maps each method's name to its `Estimate`, and prints as one table.

    Attributes
    ----------
    table : Table
    cautions : tuple of str
        These are the cautions of all the estimates, without repeats.
    seed : int
        Every method ran with it, so ``fit(table, name, rng=seed)`` repeats a row.

    Examples
    --------
    >>> comparison = thbm.compare(thbm.datasets.load("wtc"), ["qsm", "sc"], bootstrap=0)
    >>> list(comparison), round(comparison["sc"].population)
    (['qsm', 'sc'], 11977)
    """

    _kind = "comparison"

    def __init__(self, estimates: Mapping[str, Estimate]) -> None:
        self._estimates = dict(estimates)
        first = next(iter(estimates.values()))
        self.table, self.seed = first.table, first.seed
        self.cautions = tuple(dict.fromkeys(c for e in estimates.values() for c in e.cautions))

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {
            "table": self.table,
            "seed": self.seed,
            "cautions": self.cautions,
            "estimates": self._estimates,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Comparison | Any:
        """Returns the comparison that `to_dict` or ``thbm compare --json`` stored.

        The output of ``thbm compare --by`` opens as a dict with a `Comparison` for each stratum.
        That dict has `notes` and the exports of any result.

        >>> stored = thbm.compare(thbm.datasets.load("wtc"), ["qsm", "sc"], bootstrap=0).to_dict()
        >>> list(thbm.Comparison.from_dict(stored))
        ['qsm', 'sc']
        """
        if isinstance(data, Mapping) and "strata" in data:
            return ComparisonByStratum.from_dict(data)
        return super().from_dict(data)

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        estimates = stored.entries(data, {"estimates": stored.named(Estimate._read)})["estimates"]
        tables = {estimate.table for estimate in estimates.values()}
        stored.insist(len(tables) == 1, "it must hold estimates, all of one table")
        return cls(estimates)

    def _blocks(self) -> list[Block]:
        return comparison_blocks(self) + doubt_blocks(self.table)

    def _rows(self) -> list[dict[str, Any]]:
        rows = [estimate_row(estimate) | {"method": name} for name, estimate in self.items()]
        if _is_closedp(self):
            for row, estimate in zip(rows, self.values(), strict=True):
                row[ASYMPTOTIC_ERROR] = estimate.parameters.get(ASYMPTOTIC_ERROR)
        return [row | closing_row(e) for row, e in zip(rows, self.values(), strict=True)]


class ComparisonByStratum(Result, dict[Any, Comparison]):
    """What ``thbm compare --by`` prints."""

    _kind = "comparison by stratum"
    # For pickles that are older than these.
    seed: int | None = None
    columns: tuple[str, ...] = ()

    def __init__(
        self,
        comparisons: Mapping[Any, Comparison],
        notes: tuple[str, ...],
        seed: int | None = None,
        columns: tuple[str, ...] = (),
    ) -> None:
        super().__init__(comparisons)
        self.notes, self.seed, self.columns = notes, seed, columns

    def _contents(self, draws: bool) -> dict[str, Any]:
        strata = {label(key): each for key, each in self.items()}
        contents = {"strata": strata, "notes": self.notes, "seed": self.seed}
        return contents | stored_keys(self, self.columns)

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {"strata": stored.named(Comparison._read), "notes": stored.several(stored.text)}
        strata, notes = stored.entries(data, readers).values()
        whole = strata and all(isinstance(each, Comparison) for each in strata.values())
        stored.insist(whole, "it must hold a comparison for each stratum")
        more = stored.entries(data, {}, STORED_KEYS | {"seed": stored.nullable(stored.natural)})
        key = keys_of_labels(strata, more)
        comparisons = {key[name]: each for name, each in strata.items()}
        return cls(comparisons, notes, more.get("seed"), more.get("columns", ()))

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for key, each in self.items():
            blocks += [Heading(f"Stratum {label(key)}"), *comparison_blocks(each, advice=False)]
        blocks.append(Paragraph(REPORT_THE_JOINT_FIT))
        blocks += doubt_blocks(next(iter(self.values())).table)
        if self.seed is not None:
            blocks.append(Paragraph(f"Each stratum's seed comes from the seed {self.seed}."))
        return blocks

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"stratum": label(key), **row} for key, each in self.items() for row in each._rows()
        ]


def compare_strata(given: Tables, methods: Methods, settings: Settings) -> ComparisonByStratum:
    """Each row is what `fit_strata` gives that stratum under the same seed."""
    data = complete_strata(given, settings)
    chosen = _chosen(methods, data._whole(), FOR_STRATA)
    fitted = dict(zip(chosen, fit_by_methods(data, chosen.values(), settings), strict=True))
    comparisons = {
        key: Comparison({name: own.estimates[key] for name, own in fitted.items()}) for key in data
    }
    # What is said of a fit of all the strata at once concerns each of its rows.
    totals = {name: fitted[name].total() for name in chosen if isinstance(chosen[name], Together)}
    of_all = [f"{name}: {each}" for name, e in totals.items() for each in (*e.notes, *e.cautions)]
    notes = (*data.notes, *data._imputation_notes, *of_all, *_on_rule(settings, chosen))
    return ComparisonByStratum(comparisons, notes, settings.seed, data._crossed)


_ADJUSTING = "shrinkage", "ensemble", "huggins"


def _chosen(methods: Methods, table: Table, *more: str) -> dict[str, Method]:
    if methods is None:
        usual = _ADJUSTING if table.covariates else methods_to_compare(len(table.lists))
        methods = [*usual, *more]
    elif isinstance(methods, str | list) and methods in ("closedp", ["closedp"]):
        methods = CLOSEDP
    return resolve_methods(methods, lists=table.lists)


def _on_rule(settings: Settings, chosen: Mapping[str, Method]) -> tuple[Remark, ...]:
    """The bootstrap's options have an effect if any of the methods lacks draws."""
    if all(isinstance(method, Bayesian) for method in chosen.values()):
        return check_rule(settings.rule, next(iter(chosen.values())))
    return ()


def compare(
    table: Table,
    methods: Methods = None,
    *,
    bootstrap: int | None = None,
    level: float = 0.95,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = True,
    imputations: int = DEFAULT_IMPUTATIONS,
) -> Comparison:
    """Returns a `Comparison` of the estimates that several methods give for one table.

    Parameters
    ----------
    table : Table
    methods : list or dict, optional
        Each is a name, or an object such as `Ensemble`. A dict gives each its own label. The
        default is the main methods that suit the table. ``"closedp"`` gives the table of Rcapture's
        ``closedp.t``.
    bootstrap, level, interval, rng, threads, progress, checks, imputations
        These are as for `fit`. With ``interval="profile"``, methods that have no profile use the
        bootstrap.

    Examples
    --------
    >>> comparison = thbm.compare(thbm.datasets.load("wtc"), ["qsm", "sc", "mtb"], rng=1)
    >>> {name: round(estimate.population) for name, estimate in comparison.items()}
    {'qsm': 11906, 'sc': 11977, 'mtb': 8965}
    """
    table = any_table(table)
    chosen = _chosen(methods, table)
    settings = Settings.checked(
        bootstrap, level, interval, rng, threads, progress, checks, imputations=imputations
    )
    estimates = fit_whole(table, chosen.values(), settings)
    notes = _on_rule(settings, chosen)
    estimates = [each._with(notes=(*each.notes, *notes)) for each in estimates]
    return Comparison(dict(zip(chosen, estimates, strict=True)))


def _is_closedp(estimates: Mapping[str, Estimate]) -> bool:
    return estimates.keys() <= CLOSEDP.keys()


def _figure(value: float | None, digits: int = 1) -> str:
    return f"{value:,.{digits}f}" if value is not None and math.isfinite(value) else "-"


def comparison_blocks(estimates: Mapping[str, Estimate], advice: bool = True) -> list[Block]:
    first = next(iter(estimates.values()))
    interval = interval_heading(estimates.values())
    # Rcapture's table has its standard errors, and a decimal in its estimates.
    closedp = _is_closedp(estimates)
    of_size = ["estimate", "stderr"] if closedp else ["estimate"]
    header = ["method", *of_size, interval, "kind", "deviance", "df", "AIC", "BIC", "status"]

    def size(estimate: Estimate) -> list[str]:
        if closedp:
            return [
                _figure(estimate.population),
                _figure(estimate.parameters.get(ASYMPTOTIC_ERROR)),
            ]
        return [people(estimate.population) if math.isfinite(estimate.population) else "-"]

    rows = [
        [
            name,
            *size(e),
            span(e.interval) if e.interval else "-",
            INTERVAL_KINDS[e.interval_kind] if e.interval_kind else "-",
            _figure(e.deviance),
            _figure(e.degrees_of_freedom, 0),
            _figure(e.aic),
            _figure(e.bic),
            e.status,
        ]
        for name, e in estimates.items()
    ]
    blocks: list[Block] = [
        Heading(
            f"Estimates of the population, from {first.observed:,} observed (seed {first.seed})"
        ),
        Grid(rows, f"<{'>' * len(of_size)}><>>>><", header),
    ]
    if any(e.interval_kind in BOOTSTRAP_KINDS for e in estimates.values()):
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    if advice and any(is_to_report(e) and e.status == "ok" for e in estimates.values()):
        blocks.append(Paragraph(REPORT_THE_ENSEMBLE))
    blocks += grouped("Notes", {name: estimate.notes for name, estimate in estimates.items()})
    by_method = {name: estimate.cautions for name, estimate in estimates.items()}
    return blocks + grouped("Cautions", by_method, briefly=True)
