"""The result of a fit, and its stored form."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.blocks import Block, Grid, Heading, Paragraph, headed_bullets
from thbm._base.distributions import chance_of_deviance
from thbm._base.remarks import Remark, unclassified
from thbm._base.version import __version__
from thbm._base.words import level_words, people, percent, span
from thbm._data import stored
from thbm._data.by_covariate import LevelCompleteness, by_covariate_blocks
from thbm._data.coefficients import LOG_LIKELIHOOD, coefficient_blocks, coefficient_names
from thbm._data.dependence import Meanings, class_shares, odds_ratios
from thbm._data.ranking import RankedModel, ranking_blocks
from thbm._data.result import Result
from thbm._data.status import Status
from thbm._data.stored_estimate import (
    BOOTSTRAP_KINDS,
    INTERVAL_KINDS,
    REQUIRED,
    estimate_fields,
    stored_remarks,
)
from thbm._data.table import Table, doubt_blocks, with_covariate_names

REJECTED_BELOW = 0.05
# The key in `parameters` of the standard error of N that a formula gives.
ASYMPTOTIC_ERROR = "asymptotic_error"
_SHARES_TO_A_LINE = 2
SAMPLING_NOISE_ONLY = (
    "The bootstrap interval covers sampling noise only: it leaves out doubt about the model, and"
    " the other population sizes that may fit these counts just as well."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Result):
    """An estimate is one method's answer for one table. It prints as a summary.

    Attributes
    ----------
    table : Table
    method : str
        This is the method's name. `title` spells it out, and `options` holds its settings.
    population : float
        This is N, which includes the people on no list. It is ``nan`` or ``inf`` where no estimate
        exists.
    status : Status
    notes : tuple of str
        These sentences explain the status, or give a reason for care. Each also has a ``kind``, a
        short word that a program can test, and a ``subject``, which names any lists concerned.
    interval : (float, float) or None
        Its confidence is `level`, and `interval_kind` names its kind.
    standard_error : float or None
        This is the standard deviation of the bootstrap replicates, or of the posterior. For
        ``chapman`` without refits, it comes from a formula.
    parameters : dict
        The THBM has the class shares ``beta`` and ``alpha1`` to ``alpha4`` and the capture
        probabilities ``p1`` to ``p3``. The posterior gives their means. With another number of
        lists the shares are ``beta``, ``alpha_1_2`` and so on, and ``alpha_all``. ``shrinkage`` and
        ``ensemble`` have the mean of each pair's log odds ratio, as in ``b_1_2``, its standard
        deviation ``sd_1_2``, and the mean of their ``spread``. ``ensemble`` also has the
        ``thbm_weight``, from 0 to 1. Both have the number of ``lists_fitted`` after any merging,
        and the ``count_weight`` that each person was given. ``latent_class`` has the mean number of
        ``occupied_classes``, in which somebody is observed, and the mean share of the observed in
        the ``largest_class``. ``chapman``, ``mb``, ``mbh`` and a log-linear model without a search
        have the ``asymptotic_error``, which is N's standard error by a formula. `Huggins` describes
        its own.
    deviance, degrees_of_freedom, aic, bic
        Methods that maximise the likelihood of the cells have these. From four lists on, the THBM
        has the first two, at its mode, and so has ``mtb``. Otherwise they are None.
    start, trace, monte_carlo_error
        Monte Carlo EM gives the N that it started from, N at the start and after each iteration,
        and about how far N would move with another seed (a standard deviation, erring high).
    replicates : ndarray or None
        These are the bootstrap's estimates, with ``inf`` where a refit was unbounded and ``nan``
        where it had no estimate for another reason.
    unconverged_replicates : int
        This many refits stopped early. The interval uses the values that they had reached.
    draws, effective_sample_size, r_hat
        A Bayesian method gives draws of ``population`` (``posterior`` adds each parameter's), how
        many independent draws those of N are worth, and the worst split Gelman-Rubin ratio.
    parts : dict
        The ensemble gives the `Estimate` of each half, under ``"shrinkage"`` and ``"thbm"``.
    models : tuple
        A search by AIC or BIC gives the ten best models that have an estimate, each with a
        ``model``, ``population``, ``score`` and ``weight``. ``graphs`` gives the ten most probable,
        and scores each by twice the log of the first one's weight over its own.
    observed_range : (int, int) or None
        If the replicates in a pool differ in their observed counts, these are the least and the
        greatest.
    completeness_by_covariate : tuple
        If ``ensemble``, ``shrinkage`` or the total of ``joint`` was adjusted for covariates, each
        row here has a ``covariate``, its ``level``, a ``list`` (None for any), the people
        ``observed`` on it, and its ``completeness``, with ``low`` and ``high`` limits.
    cautions : tuple of str
        These are reasons to doubt this estimate. Each has a ``kind`` and a ``subject``, as a note
        has.
    seed : int or None
        Pass it as ``rng`` to repeat the result.
    version : str
        This release of thbm computed it.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.Table.from_counts([20, 30, 20], ["police", "clinic"]), "im")
    >>> estimate.observed, round(estimate.population), round(estimate.undercount, 2)
    (70, 100, 0.3)
    >>> round(estimate.completeness["police"], 2), round(estimate.fitted["11"])
    (0.5, 20)
    """

    _kind = "estimate"

    table: Table
    method: str
    title: str
    population: float
    status: Status
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Remark, ...] = ()
    interval: tuple[float, float] | None = None
    interval_kind: str | None = None
    level: float | None = None
    standard_error: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    deviance: float | None = None
    degrees_of_freedom: int | None = None
    aic: float | None = None
    bic: float | None = None
    start: float | None = None
    trace: Reals | None = None
    monte_carlo_error: float | None = None
    replicates: Reals | None = None
    unconverged_replicates: int = 0
    draws: dict[str, Reals] | None = None
    effective_sample_size: float | None = None
    r_hat: float | None = None
    parts: dict[str, Estimate] = field(default_factory=dict)
    models: tuple[RankedModel, ...] = ()
    observed_range: tuple[int, int] | None = None
    completeness_by_covariate: tuple[LevelCompleteness, ...] = ()
    cautions: tuple[Remark, ...] = ()
    seed: int | None = None
    version: str = __version__
    # It gives `fitted` in the order of the cells, and is left until then so that fits stay quick.
    _fit_cells: Callable[[], Iterable[float]] | None = None

    def __post_init__(self) -> None:
        # Results are stored and passed on, so they must not hold any person's own values.
        if self.table._records:
            vars(self).update(table=with_covariate_names(self.table, self.table.covariates))

    @property
    def observed(self) -> int:
        """This is the number of people on at least one list."""
        return self.table.observed

    @property
    def undercount(self) -> float:
        """This is the share of the population on no list, or ``nan`` without an estimate."""
        return 1 - self._share(self.observed)

    @property
    def completeness(self) -> dict[str, float]:
        """This dict gives the share of the population that is on each list."""
        return {name: self._share(total) for name, total in self.table.list_totals.items()}

    @property
    def undercount_interval(self) -> tuple[float, float] | None:
        """These limits of `undercount` follow from `interval`, and are None without it."""
        limits = self._limits_of_share(self.observed)
        return limits and (1 - limits[1], 1 - limits[0])

    @property
    def completeness_intervals(self) -> dict[str, tuple[float, float] | None]:
        """Each list has limits for `completeness`, or None if it is empty or `interval` is None."""
        return {name: self._limits_of_share(n) for name, n in self.table.list_totals.items()}

    @cached_property
    def fitted(self) -> dict[str, float] | None:
        """This dict gives the count that the model expects in each cell.

        The ensemble gives those of its log-linear half. It is None without an estimate, for ``sc``,
        which has no model, for a fit with covariates or imputations, for a pool, and for a sum of
        strata other than the total of ``joint``.
        """
        if self._fit_cells is None or not math.isfinite(self.population):
            return None
        # The last digits depend on the machine's linear algebra.
        cells = zip(self.table.cells, self.table.counts, self._fit_cells(), strict=True)
        return {cell: float(f"{mean:.8g}") if n or mean > 1e-7 else 0.0 for cell, n, mean in cells}

    @cached_property
    def residuals(self) -> dict[str, float] | None:
        """Each cell has Pearson's residual, which is (count - fitted) / sqrt(fitted)."""
        if self.fitted is None:
            return None
        return {
            cell: (count - mean) / math.sqrt(mean) if mean else math.inf if count else 0.0
            for (cell, mean), count in zip(self.fitted.items(), self.table.counts, strict=True)
        }

    @property
    def iterations(self) -> int | None:
        """This is the number of iterations that Monte Carlo EM ran."""
        return None if self.trace is None else len(self.trace) - 1

    @property
    def failed_replicates(self) -> int:
        """This is the number of bootstrap refits for which no estimate exists."""
        if self.replicates is None:
            return 0
        return int(np.count_nonzero(~np.isfinite(self.replicates)))

    def _with(self, **changes: object) -> Estimate:
        """As `dataclasses.replace`, which takes a tenth of the time of a quick fit."""
        changed = object.__new__(Estimate)
        vars(changed).update(vars(self), **changes)
        return changed

    def _with_fitted(self, fit_cells: Callable[[], Iterable[float]] | None) -> Self:
        """Gives the fitted counts to an ensemble's log-linear half too."""
        parts = {
            name: part._with(_fit_cells=fit_cells) if name == "shrinkage" else part
            for name, part in self.parts.items()
        }
        return replace(self, _fit_cells=fit_cells, parts=parts)

    def _share(self, people: int) -> float:
        return people / self.population if math.isfinite(self.population) else math.nan

    def _limits_of_share(self, people: int) -> tuple[float, float] | None:
        if not (self.interval and people):
            return None
        # A pool's counts are an average, which its lower limit can be below.
        low, high = (people / max(limit, self.observed) for limit in reversed(self.interval))
        return low, high

    def _contents(self, draws: bool) -> dict[str, Any]:
        derived = ["observed", "undercount", "completeness", "iterations", "failed_replicates"]
        derived += ["undercount_interval", "completeness_intervals", "fitted", "residuals"]
        names = [item.name for item in fields(self) if item.name != "_fit_cells"] + derived
        contents = {name: getattr(self, name) for name in names}
        # The log-linear half's fitted counts are the ensemble's, and are stored once.
        contents["parts"] = {
            name: part._with(fitted=None, residuals=None) for name, part in self.parts.items()
        }
        for name in ("models", "completeness_by_covariate"):
            contents[name] = [row._asdict() for row in contents[name]]
        contents |= stored_remarks("note", self.notes) | stored_remarks("caution", self.cautions)
        rare = "parts", "models", "observed_range", "completeness_by_covariate"
        for name in (*rare, "fitted", "residuals"):
            if not contents[name]:
                del contents[name]
        return contents if draws else contents | {"draws": None}

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        values = estimate_fields(data) | stored.entries(
            data, {}, {"parts": stored.named(cls._read)}
        )
        return cls(**values)._with_fitted(values.get("_fit_cells"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Opens a pickle of release 0.1, which held the fields. Any newer one gets its default."""
        vars(self).update(vars(type(self)(**{name: state[name] for name in REQUIRED})) | state)
        vars(self).update(models=tuple(RankedModel(*each) for each in self.models))
        vars(self).update(notes=unclassified(self.notes), cautions=unclassified(self.cautions))

    def _rows(self) -> list[dict[str, Any]]:
        return [estimate_row(self) | closing_row(self)]

    def _blocks(self) -> list[Block]:
        return estimate_blocks(self)


def estimate_blocks(estimate: Estimate) -> list[Block]:
    """The summary shows whatever the estimate holds, so it needs no word from the method."""
    blocks: list[Block] = [Heading(headline(estimate)), Grid(_facts(estimate), "<<")]
    if estimate.interval_kind in BOOTSTRAP_KINDS:
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    blocks += doubt_blocks(estimate.table) + headed_bullets("Cautions", estimate.cautions)
    blocks += headed_bullets("Notes", estimate.notes)
    blocks += _halves(estimate) + ranking_blocks(estimate.models, estimate.options.get("select"))
    if dependence := dependence_of(estimate):
        blocks += [Heading("How the lists depend on each other"), Grid(dependence, "><")]
    blocks += coefficient_blocks({"": estimate.parameters}, estimate.table.lists)
    return blocks + by_covariate_blocks(estimate.completeness_by_covariate, estimate.level)


def _halves(estimate: Estimate) -> list[Block]:
    rows = [
        (e.title, people(e.population), f"({span(e.interval)})" if e.interval else "", e.status)
        for e in estimate.parts.values()
    ]
    heading = "The two models that are mixed"
    if estimate.options.get("prior_population"):
        heading += ", before the prior on the total"
    return [Heading(heading), Grid(rows, "<>><")] if len(rows) > 1 else []


def dependence_of(estimate: Estimate) -> Meanings:
    """How the lists depend on each other, if the estimate's parameters say."""
    lists, parameters = estimate.table.lists, estimate.parameters
    if coefficient_names(parameters):
        # A regression's parameters are named by the user's columns, and may look like any others.
        return []
    return class_shares(lists, parameters) or odds_ratios(
        lists, parameters, estimate.level or 0.95, estimate.options
    )


def residual_blocks(estimate: Estimate, heading: str = "Fitted counts") -> list[Block]:
    """Of many lists, it leaves out the empty cells in which under one person is expected."""
    fitted, residuals, table = estimate.fitted, estimate.residuals, estimate.table
    if fitted is None or residuals is None:
        return [Heading(heading), Paragraph("This estimate has none.")]
    rows = [
        [cell, f"{count:,}", f"{fitted[cell]:,.1f}", f"{residuals[cell]:z.2f}"]
        for cell, count in zip(table.cells, table.counts, strict=True)
        if len(table.lists) <= 4 or count or fitted[cell] >= 1
    ]
    return [Heading(heading), Grid(rows, "<>>>", ["cell", "people", "fitted", "Pearson residual"])]


def headline(estimate: Estimate) -> str:
    if not math.isfinite(estimate.population):
        return f"No estimate of the population exists ({estimate.status})"
    text = f"Estimated population: {people(estimate.population)}"
    if estimate.interval and estimate.level and estimate.interval_kind:
        kind = INTERVAL_KINDS[estimate.interval_kind]
        text += f" ({level_words(estimate.level)} {kind} interval {span(estimate.interval)})"
    return text if estimate.status == "ok" else f"{text} [{estimate.status}]"


def _facts(estimate: Estimate) -> list[tuple[str, str]]:
    spread = f" (from {span(estimate.observed_range)})" if estimate.observed_range else ""
    facts = [("On at least one list", f"{estimate.observed:,}{spread}")]
    if math.isfinite(estimate.population):
        unseen = people(estimate.population - estimate.observed)
        undercount = share_in_words(estimate.undercount, estimate.undercount_interval)
        facts.append(("On no list", f"{unseen}, an undercount of {undercount}"))
        together, *each = completeness_in_words(estimate)
        facts.append(("Completeness of all lists", together))
        shares = [f"{name} {words}" for name, words in zip(estimate.table.lists, each, strict=True)]
        for first in range(0, len(shares), _SHARES_TO_A_LINE):
            line = ", ".join(shares[first : first + _SHARES_TO_A_LINE])
            facts.append(("" if first else "Completeness of each list", line))
    if estimate.replicates is not None:
        refits = (
            f"{len(estimate.replicates):,} bootstrap refits, {estimate.failed_replicates:,} failed"
        )
        error = "none" if estimate.standard_error is None else people(estimate.standard_error)
        facts.append(("Standard error", f"{error} ({refits})"))
    elif estimate.interval_kind == "asymptotic" and estimate.standard_error is not None:
        facts.append(("Standard error", f"{estimate.standard_error:,.1f}, by formula"))
    seed = "" if estimate.seed is None else f" (seed {estimate.seed})"
    facts.append(("Method", f"{estimate.method}: {estimate.title}{seed}"))
    if estimate.deviance is not None:
        fit = (
            f"deviance {estimate.deviance:,.2f} on {estimate.degrees_of_freedom} degrees of freedom"
        )
        if estimate.aic is not None and estimate.bic is not None:
            fit += f"; AIC {estimate.aic:,.1f}, BIC {estimate.bic:,.1f}"
        facts.append(("Fit", fit))
        if len(estimate.table.lists) > 3 and estimate.degrees_of_freedom:
            facts.append(
                ("Test of fit", _verdict(estimate, estimate.deviance, estimate.degrees_of_freedom))
            )
    facts += _facts_of_the_run(estimate)
    if estimate.effective_sample_size is not None and estimate.r_hat is not None:
        count = f"{len(estimate.draws['population']):,}" if estimate.draws else "not stored"
        worth = f"worth {estimate.effective_sample_size:,.0f} independent ones"
        facts.append(("Draws", f"{count}, {worth}; R-hat {estimate.r_hat:.3f}"))
    return facts


def _facts_of_the_run(estimate: Estimate) -> Iterator[tuple[str, str]]:
    parameters, start, noise = estimate.parameters, estimate.start, estimate.monte_carlo_error
    if estimate.iterations is not None and start is not None and noise is not None:
        run = f"{estimate.iterations:,} from a start of {people(start)}"
        yield "Iterations", f"{run}; Monte Carlo error {people(noise)}"
    if LOG_LIKELIHOOD in parameters:
        criteria = f"; AIC {estimate.aic:,.1f}, BIC {estimate.bic:,.1f}" if estimate.aic else ""
        yield "Fit", f"log-likelihood {parameters[LOG_LIKELIHOOD]:,.2f}{criteria}"
        return
    if ASYMPTOTIC_ERROR in parameters:
        yield "Asymptotic standard error", f"{parameters[ASYMPTOTIC_ERROR]:,.1f}"
    if parameters.keys() >= {"occupied_classes", "largest_class"}:
        occupied = f"{parameters['occupied_classes']:.1f} of {estimate.options.get('classes')}"
        share = f"the largest has {parameters['largest_class']:.0%} of the observed"
        yield "Classes", f"on average {occupied} occupied; {share}"


def share_in_words(share: float, limits: tuple[float, float] | None) -> str:
    if math.isnan(share):
        return "-"
    return percent(share) + (f" ({100 * limits[0]:.1f} to {100 * limits[1]:.1f})" if limits else "")


def completeness_in_words(estimate: Estimate) -> list[str]:
    """Of all the lists together, and then of each."""
    absent = {note.subject for note in estimate.notes if note.kind == "not_operating"}
    return [
        share_in_words(estimate._share(n), estimate._limits_of_share(n))
        if n
        else ("did not operate" if name in absent else "nobody")
        for name, n in [("", estimate.observed), *estimate.table.list_totals.items()]
    ]


def closing_row(estimate: Estimate) -> dict[str, Any]:
    """The last columns of a CSV. A list that did not operate has no completeness."""
    row: dict[str, float | None] = {}

    def add(kind: str, of: str, share: float, limits: tuple[float, float] | None) -> None:
        low, high = limits or (None, None)
        row.update({kind + of: share, f"{kind}_low{of}": low, f"{kind}_high{of}": high})

    add("undercount", "", estimate.undercount, estimate.undercount_interval)
    totals = {f":{name}": total for name, total in estimate.table.list_totals.items()}
    for of, n in {"": estimate.observed, **totals}.items():
        add("completeness", of, estimate._share(n) if n else math.nan, estimate._limits_of_share(n))
    return row | {"cautions": " ".join(estimate.cautions)}


def _verdict(estimate: Estimate, deviance: float, degrees_of_freedom: int) -> str:
    chance = chance_of_deviance(deviance, degrees_of_freedom)
    verdict = "the model is rejected" if chance < REJECTED_BELOW else "the model is not rejected"
    text = f"{verdict} ({'p < 0.001' if chance < 0.001 else f'p = {chance:.3f}'})"
    counts = estimate.table.counts
    return f"{text}; rough, as many cells are empty" if 5 * counts.count(0) > len(counts) else text


def estimate_row(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval or (None, None)
    return {
        "method": estimate.method,
        "observed": estimate.observed,
        "population": estimate.population,
        "low": low,
        "high": high,
        "level": estimate.level,
        "interval_kind": estimate.interval_kind,
        "standard_error": estimate.standard_error,
        "failed_replicates": estimate.failed_replicates,
        "deviance": estimate.deviance,
        "degrees_of_freedom": estimate.degrees_of_freedom,
        "aic": estimate.aic,
        "bic": estimate.bic,
        "status": str(estimate.status),
        "notes": " ".join((*estimate.notes, *estimate.table._doubts)),
    }
