"""Hierarchical log-linear models: one that is given, or one found by a search."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, compress
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import MOST_LISTS
from thbm._base.errors import (
    InputError,
    Option,
    one_of,
    real_number,
    true_or_false,
    whole_number,
)
from thbm._base.remarks import Remark
from thbm._base.words import counted, joined, people, span
from thbm._data.ranking import RankedModel
from thbm._methods.about import About, deviance_cautions
from thbm._methods.information import fit_measures, misfit_caution
from thbm._methods.loglinear.description import (
    REFERENCES,
    mixture_in_words,
    model_in_words,
    name_with_mixture,
    title_with_mixture,
)
from thbm._methods.loglinear.designs import Design, Term
from thbm._methods.loglinear.fitted import fit_models
from thbm._methods.loglinear.mixtures import (
    LOWER_BOUND,
    MIXTURES,
    design_with,
    without_negative_bends,
)
from thbm._methods.loglinear.poisson import Choice, PoissonModel
from thbm._methods.loglinear.search import (
    STEPWISE_THRESHOLD,
    Candidates,
    all_terms,
    every_model,
    search,
    stepwise,
)
from thbm._methods.loglinear.terms import (
    PAIRS,
    EveryPair,
    checked_terms,
    model_name,
    positions_of,
    with_margins,
    written,
)
from thbm._methods.protocol import THREE_LISTS, Traits, lists_in, stack_of
from thbm._runtime.streams import open_job

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import Evidence

# The kernel's 300 columns, less the intercept and twelve lists.
_MOST_TERMS = 287
_MOST_RANKED = 10
_MOST_MINUTES = 10
# Models within this of the best score are about as well supported.
_NEAR_TIE = 2


_FLAGS: dict[str, tuple[object, str]] = {
    "terms": (list[str], "the interactions, by number or name: 12,134 or police:hospital"),
    "select": (str, "choose the terms by aic or bic, or stepwise"),
    "average": (bool, "average the models, weighted by the criterion (default aic)"),
    "max_order": (int, "the most lists in a term (default 2)"),
    "mixture": (str, "how people differ: poisson, gamma, darroch or chao"),
    "equal_lists": (bool, "give all the lists one main effect"),
    "threshold": (float, "the p-value below which stepwise adds a pair (default 0.02)"),
}


@dataclass(frozen=True, kw_only=True)
class LogLinear(PoissonModel):
    """This method fits a hierarchical log-linear model, or searches among such models.

    The name ``"llm"`` stands for ``LogLinear()``, and ``"im"`` for ``LogLinear(terms=[])``.

    Parameters
    ----------
    terms : collection, optional
        Each term names lists that may depend on each other, by number from 1, as in ``"12"``,
        ``"123"`` and ``(1, 10)``, or by name, as in ``("police", "hospital")``. A term brings with
        it all the smaller terms that it contains. By default the model has every term up to
        `max_order`.
    select : {"aic", "bic", "stepwise"}, optional
        This chooses among those terms, afresh in every bootstrap refit. A criterion tries every
        hierarchical model, or searches greedily if there are over 32,768. ``"stepwise"`` adds pairs
        by their p-values, as the R package SparseMSE does.
    average : bool
        If true, the models' estimates are averaged, weighted by the criterion (by default AIC).
    max_order : int
        If `terms` is not given, a term has at most this many lists, and never has all of them.
    mixture : {"poisson", "gamma", "darroch", "chao"}, optional
        A mixture lets people differ in how easily they are listed. With ``terms=[]`` these are the
        Mth models of the R package Rcapture. ``"chao"`` gives a lower bound, and allows no search.
    equal_lists : bool
        If true, the lists share one main effect. With ``terms=[]`` this is M0, or with a mixture
        Mh.
    threshold : float
        Stepwise selection adds a pair if its p-value is below this number, from 0 to 1.

    Examples
    --------
    >>> wtc = thbm.datasets.load("wtc")
    >>> estimate = thbm.fit(wtc, thbm.LogLinear(terms=["12", "23"]), interval="profile")
    >>> estimate.method, [round(limit) for limit in estimate.interval]
    ('[12,23]', [13059, 13766])
    >>> thbm.fit(thbm.datasets.load("kosovo"), thbm.LogLinear(select="bic")).models[0].model
    '[12,13,14,23,34]'
    >>> mh = thbm.LogLinear(terms=[], mixture="darroch", equal_lists=True)
    >>> round(thbm.fit(thbm.datasets.load("golf_tees"), mh, bootstrap=0).population, 1)
    208.8
    """

    terms: Collection[str | Sequence[int | str]] = PAIRS
    select: Literal["aic", "bic", "stepwise"] | None = None
    average: bool = False
    max_order: int = 2
    mixture: Literal["poisson", "gamma", "darroch", "chao"] | None = None
    equal_lists: bool = False
    threshold: float = STEPWISE_THRESHOLD

    # How many lists its name is for, once it has met a table.
    _lists = 3

    def __post_init__(self) -> None:
        vars(self).update(
            average=true_or_false("average", self.average),
            equal_lists=true_or_false("equal_lists", self.equal_lists),
            terms=checked_terms(self.terms),
            select=self.select or ("aic" if self.average else None),
            max_order=whole_number("max_order", self.max_order, 2, MOST_LISTS - 1),
            threshold=real_number("threshold", self.threshold, 0, 1),
        )
        if self.select is not None:
            criteria = "aic", "bic"
            one_of("select", self.select, criteria if self.average else (*criteria, "stepwise"))
        if self.max_order > 2 and not isinstance(self.terms, EveryPair):
            raise InputError("give ", Option("terms"), " or ", Option("max_order"), ", not both")
        if self.threshold != STEPWISE_THRESHOLD and self.select != "stepwise":
            raise InputError(Option("threshold"), " needs ", Option("select", "stepwise"))
        if self.mixture is not None:
            one_of("mixture", self.mixture, MIXTURES)
        if self.mixture == "chao" and self.select:
            raise InputError(
                Option("mixture", "chao"), " allows no search, since it chooses columns of its own"
            )

    def __getstate__(self) -> dict[str, Any]:
        """Leaves the default terms to the class, so that a pickle names nothing private."""
        return {key: value for key, value in vars(self).items() if not isinstance(value, EveryPair)}

    @classmethod
    def hierarchical(cls) -> list[LogLinear]:
        """Returns the eight models of three lists, simplest first, to pass to `compare`.

        >>> [model.name for model in thbm.LogLinear.hierarchical()]
        ['im', '[12,3]', '[13,2]', '[23,1]', '[12,13]', '[12,23]', '[13,23]', 'llm']
        """
        return [cls(terms=pairs) for size in range(4) for pairs in combinations(PAIRS, size)]

    @property
    def name(self) -> str:
        """The name gives the model's terms or its search, and any mixture."""
        return name_with_mixture(self._name_of_terms, self.mixture, self.equal_lists)

    @property
    def title(self) -> str:
        """The title describes the model in words."""
        return title_with_mixture(self._title_of_terms, self.mixture, self.equal_lists)

    @property
    def _traits(self) -> Traits:
        # An empty list drops out of the plain fits by itself.
        plain = not (self.average or self.mixture or self.equal_lists or self.select == "stepwise")
        return super()._traits._replace(
            profile=not self.average, screened=THREE_LISTS if plain else range(0)
        )

    @property
    def _about(self) -> About:
        return About(
            partial(_describe, self),
            source="Fienberg 1972",
            references=REFERENCES,
            flags=_FLAGS,
            cautions=partial(_cautions, self),
        )

    @property
    def _name_of_terms(self) -> str:
        if self.select:
            return f"{self.select}_average" if self.average else self.select
        if isinstance(self.terms, EveryPair):
            return "llm" if self.max_order == 2 else f"llm{self.max_order}"
        if not all(isinstance(term, str) for term in self.terms):
            return f"[{','.join(':'.join(map(str, term)) for term in self.terms)}]"
        terms = [positions_of(str(term), MOST_LISTS) for term in self.terms]
        return model_name(terms, max([self._lists, *(term[-1] + 1 for term in terms)]))

    @property
    def _title_of_terms(self) -> str:
        if self.select == "stepwise":
            return "log-linear, chosen stepwise"
        if self.select:
            return (
                f"log-linear, {'averaged' if self.average else 'chosen'} by {self.select.upper()}"
            )
        if self.max_order > 2:
            return f"log-linear, all terms of up to {self.max_order} lists"
        titles = {"im": "independent lists", "llm": "log-linear, all two-way terms"}
        only_pairs = all(len(term) == 2 for term in self.terms)
        return titles.get(
            self._name_of_terms, f"log-linear, some {'two-way ' if only_pairs else ''}terms"
        )

    def _for_table(self, lists: Sequence[str]) -> Self:
        if isinstance(self.terms, EveryPair):
            return self
        return self._with_terms(
            [positions_of(t, lists) for t in checked_terms(self.terms)], len(lists)
        )

    def _for_lists(self, positions: Sequence[int], lists: int) -> Self:
        if isinstance(self.terms, EveryPair) or len(positions) == lists:
            return self
        terms = (term for term in self._design(lists).terms if set(term) <= set(positions))
        return self._with_terms(
            [tuple(map(positions.index, term)) for term in terms], len(positions)
        )

    def _with_terms(self, terms: Sequence[Term], lists: int) -> Self:
        method = replace(self, terms=list(map(written, terms)))
        vars(method).update(_lists=lists)
        return method

    def _design(self, lists: int) -> Design:
        every = isinstance(self.terms, EveryPair)
        terms = _terms_for(tuple(self.terms), every, self.max_order, self.select, lists)
        return design_with(self.mixture, lists, terms, self.equal_lists)

    def _check(self, lists: int, observed: float, refits: int = 0) -> None:
        # Terms that name their lists are checked when they meet a table.
        if not all(isinstance(term, str) for term in self.terms):
            return
        minutes = refits * self._seconds_for_a_table(lists) / 60
        if self.select and minutes > _MOST_MINUTES:
            raise InputError(
                f"repeating this search in {refits:,} refits would take about {minutes:,.0f}"
                " minutes of processor time. Use ",
                Option("bootstrap", int(refits * _MOST_MINUTES / minutes)),
                " or fewer, or ",
                Option("select", "stepwise"),
                "; or offer it fewer ",
                Option("terms"),
            )

    def _rows_at_a_time(self, lists: int) -> int:
        """Whole vectors of tables, few enough that all their models' fits take little memory."""
        numbered = all(isinstance(term, str) for term in self.terms)
        rows = 0.005 / self._seconds_for_a_table(lists) if numbered else 0
        return min(max(int(rows) // 8 * 8, 8), self._traits.chunk_rows)

    def _seconds_for_a_table(self, lists: int) -> float:
        """Roughly, on one core with AVX-512."""
        design = self._design(lists)
        columns, fits = design.size + lists, 1
        if self.select == "stepwise":
            columns, fits = 2 * lists, lists
        elif self.select and (models := every_model(design)) is not None:
            columns, fits = design.size // 2 + lists, len(models)
        elif self.select:
            columns, fits = 3 * lists, 2 * lists * min(design.size, 2 * math.comb(lists, 2))
        return fits * (25e-9 * (1 << lists) + 0.3e-9 * columns**3)

    def _fit(self, table: Table, job: Job) -> Estimate:
        method = self._for_table(table.lists)
        estimate = PoissonModel._fit(method, table, job)
        terms = method.terms
        if isinstance(terms, EveryPair):
            terms = tuple(map(written, method._design(len(table.lists)).terms))
        options = method.options | {"terms": terms}
        return replace(estimate, method=method.name, title=method.title, options=options)

    def _choose(self, counts: Reals, job: Job) -> Choice:
        design = self._design(lists_in(counts))
        if self.select == "stepwise":
            return Choice.of(design, counts, job, stepwise(design, counts, job, self.threshold) > 0)
        if self.select:
            return Choice(design, search(design, counts, job, self.select))
        if self.mixture == "chao":
            return Choice.of(design, counts, job, without_negative_bends(design, counts, job))
        return Choice.of(design, counts, job)

    def _unseen(self, candidates: Candidates) -> Reals:
        if not self.average:
            return super()._unseen(candidates)
        weighted = candidates.weights * np.where(candidates.exists, candidates.fitted.unseen, 0)
        # Added one by one, so that columns of zeros, which depend on other tables, change no bit.
        return weighted.cumsum(axis=1)[:, -1]

    def _details(self, table: Table, choice: Choice, job: Job) -> dict[str, Any]:
        if self.select is None:
            is_bound = (
                self.mixture == "chao"
                and not choice.design.terms
                and choice.candidates.exists.any()
            )
            return {"notes": (LOWER_BOUND,)} if is_bound else {}
        if self.select == "stepwise":
            return {"notes": (_stepwise_note(table, choice.design, job, self.threshold),)}
        ranking = _ranking(table, choice, self.select)
        details = {"models": ranking, "notes": tuple(self._search_notes(choice, ranking))}
        if not self.average:
            return details
        (models,), (weights,) = choice.candidates.models, choice.candidates.weights
        fit_cells = partial(fit_models, choice.design, stack_of(table)[0], models, weights)
        # An average is no one model, so it has no deviance of its own.
        blank = dict.fromkeys(["deviance", "degrees_of_freedom", "aic", "bic"])
        return details | blank | {"_fit_cells": fit_cells}

    def _search_notes(self, choice: Choice, ranking: Sequence[RankedModel]) -> Iterator[Remark]:
        (design, candidates), criterion = choice, str(self.select).upper()
        (best,), (scores,) = candidates.best, candidates.score
        if self.average:
            yield Remark(
                "selection",
                f"This is the mean over {counted(int(candidates.exists.sum()), 'model')},"
                f" weighted by {criterion}. A bootstrap repeats the search in every refit.",
            )
        else:
            yield Remark(
                "selection",
                f"{criterion} chose the model {_name(choice, best)}. A bootstrap repeats the"
                " choice in every refit; a profile interval takes it as given.",
            )
        if len(better := np.flatnonzero(scores < scores[best])):
            foremost = better[scores[better].argsort(kind="stable")][:3]
            names = [_name(choice, at) for at in sorted(foremost)]
            names += [f"{len(better) - 3:,} more"] if len(better) > 3 else []
            yield Remark(
                "skipped_models",
                f"{joined(names)} scored better but gave no estimate, so treat this one with care.",
            )
        if every_model(design) is None:
            yield Remark(
                "greedy_search",
                "There are too many models to try them all, so the search was greedy: it added"
                " or dropped a term at a time, and may have missed a better model. The weights"
                " are among its last model and that one's neighbours.",
            )
        if not self.average:
            yield from _of_a_tie(ranking, criterion)
        tied = [each.population for each in ranking if each.score <= ranking[0].score + _NEAR_TIE]
        if tied and max(tied) > 1.5 * min(tied):
            yield Remark(
                "near_tie",
                f"Models within {_NEAR_TIE} of the best {criterion} give from"
                f" {span((min(tied), max(tied)))}, so the choice among them decides the"
                " answer.",
            )


def _describe(method: LogLinear, lists: Sequence[str]) -> Iterator[str]:
    of_terms = model_in_words(
        lists, method.terms, method.select, method.average, method.max_order, method.threshold
    )
    yield " ".join([of_terms, *mixture_in_words(method.mixture, method.equal_lists)])


def _cautions(method: LogLinear, estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    if method.average and estimate.models:
        best = replace(method, average=False)._fit(estimate.table, open_job(0))
        fit = best.deviance or 0, best.degrees_of_freedom or 0
        yield from misfit_caution("Even the best of the models", *fit)
    yield from (misfit := list(deviance_cautions(estimate, evidence)))
    if method.select and estimate.degrees_of_freedom == 0 and not misfit:
        yield Remark(
            "saturated",
            "Selection chose the saturated model, which fits any table. That shows only that"
            " the simpler ones score worse, so do not take its fit as evidence that it is"
            " right.",
        )


@functools.lru_cache(maxsize=256)
def _terms_for(
    terms: tuple[str, ...], every: bool, max_order: int, select: str | None, lists: int
) -> tuple[Term, ...]:
    if every:
        # Two lists have one pair, which a search cannot use but llm is asked to fit.
        highest = min(max_order, lists - 1)
        found = tuple(all_terms(lists, highest if select else max(highest, 2)))
    else:
        found = with_margins(positions_of(term, lists) for term in terms)
    if len(found) > _MOST_TERMS:
        raise InputError(
            f"this makes {len(found):,} interactions, and a model can have up to {_MOST_TERMS};"
            " lower ",
            Option("max_order"),
            ", or name fewer ",
            Option("terms"),
        )
    if lists > 2 and found and len(found[-1]) == lists:
        raise InputError(Option("terms"), " joins all the lists, which leaves no estimate possible")
    if select == "stepwise" and any(len(term) > 2 for term in found):
        raise InputError(Option("select", "stepwise"), " chooses among pairs of lists alone")
    return found


def _name(choice: Choice, column: int) -> str:
    design, candidates = choice
    return model_name(list(compress(design.terms, candidates.models[0, column])), design.lists)


def _ranking(table: Table, choice: Choice, criterion: str) -> tuple[RankedModel, ...]:
    design, candidates = choice
    (ranked,), (weights,) = candidates.ranked(np.array([0])), candidates.weights
    best = ranked[: min(candidates.exists.sum(), _MOST_RANKED)]
    unseen, deviance, _ = (values[0] for values in candidates.fitted)
    parameters = design.parameters(candidates.models[0, best]).tolist()
    return tuple(
        RankedModel(
            _name(choice, at),
            float(table.observed + unseen[at]),
            fit_measures(table, deviance[at], count)[criterion],
            float(weights[at]),
        )
        for at, count in zip(best.tolist(), parameters, strict=True)
    )


def _of_a_tie(ranking: Sequence[RankedModel], criterion: str) -> Iterator[Remark]:
    rivals = [
        f"{each.model} gives {people(each.population)}"
        for each in ranking[1:]
        if each.score - ranking[0].score < 1e-6
        and not math.isclose(each.population, ranking[0].population, rel_tol=1e-3)
    ]
    if rivals:
        yield Remark(
            "tie",
            f"Other models have the same {criterion}: {joined(rivals)}. A tie goes to the"
            " simpler model, and then to the lower estimate, but the counts favour neither.",
        )


def _stepwise_note(table: Table, design: Design, job: Job, threshold: float) -> Remark:
    (steps,) = stepwise(design, stack_of(table), job, threshold)
    added = [written(design.terms[at]) for at in steps.argsort() if steps[at]]
    return Remark(
        "selection",
        f"Stepwise selection at p < {threshold:g} added {joined(added or ['no pair'])}. A"
        " bootstrap repeats the choice in every refit; a profile interval takes it as given.",
    )
