"""Chooses a model for each of a stack of tables: by a criterion, or stepwise."""

from __future__ import annotations

import functools
import math
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Flags, Positions, Reals
from thbm._methods.loglinear.designs import Design, Regressions, run_kernel
from thbm._methods.loglinear.existence import has_estimate
from thbm._methods.operating import patterns
from thbm._methods.sorting import sorted_order

if TYPE_CHECKING:
    from thbm._kernels.interface import Job

# Every set of the two-way terms of six lists.
MOST_MODELS = 1 << 15
# The default of SparseMSE, from Chan, Silverman and Vincent.
STEPWISE_THRESHOLD = 0.02


class Candidates(NamedTuple):
    """With a row for each table, and a column for each model."""

    models: Flags  # (1 or tables, models, flags)
    fitted: Regressions
    exists: Flags
    score: Reals  # the criterion, up to a constant for the table

    @property
    def best(self) -> Positions:
        """The best-scoring model that has an estimate, or the best of all if none has."""
        if self.score.shape[1] == 1:
            return np.zeros(len(self.score), np.intp)
        score = self._eligible_score
        columns: Positions = score.argmin(axis=1)
        last = score.shape[1] - 1 - score[:, ::-1].argmin(axis=1)
        if len(tied := np.flatnonzero(columns != last)):
            columns[tied] = self.ranked(tied)[:, 0]
        return columns

    @property
    def _eligible_score(self) -> Reals:
        eligible = self.exists | ~self.exists.any(axis=1, keepdims=True)
        return np.where(eligible, self.score, math.inf)

    def ranked(self, rows: Positions) -> Positions:
        """By score, then the simpler, then the lower estimate: never by the order of the lists."""
        sizes = np.broadcast_to(self.models.sum(axis=2), self.score.shape)
        return np.lexsort([key[rows] for key in (self.fitted.unseen, sizes, self._eligible_score)])

    @property
    def weights(self) -> Reals:
        """0 for every model of a table on which none has an estimate."""
        score = np.where(self.exists, self.score, 1e300)
        weights = np.exp((score.min(axis=1, keepdims=True) - score) / 2) * self.exists
        # NumPy's exp differs in its last bit between processors.
        weights = weights.astype(np.float32).astype(np.float64)
        shares: Reals = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
        return shares

    def chosen(self, columns: Positions) -> Flags:
        return self.models[np.arange(len(columns)) % len(self.models), columns]


def fit_candidates(
    design: Design, counts: Reals, models: Flags, job: Job, criterion: str = "aic"
) -> Candidates:
    fitted = run_kernel(design, counts, models, job)
    cost = np.log(np.maximum(counts.sum(axis=1, keepdims=True), 1)) if criterion == "bic" else 2
    # Rounding makes a tie a tie on every platform.
    score = (fitted.deviance + cost * design.parameters(models)).round(7)
    return Candidates(models, fitted, has_estimate(design, models, counts, fitted, job), score)


def _contains(design: Design) -> Flags:
    """Whether each term has each other one among its margins."""
    outer, inner = design.term_patterns[:, None], design.term_patterns
    contains: Flags = (outer & inner == inner) & (outer != inner)
    return contains


@functools.lru_cache(maxsize=16)
def every_model(design: Design) -> Flags | None:
    """The hierarchical models, simplest first; None if there are too many. Terms rise in order."""
    models = np.zeros((1, design.size), np.bool_)
    for term, margins in enumerate(_contains(design)):
        larger = models[models[:, margins].all(axis=1)]
        larger[:, term] = True
        models = np.concatenate([models, larger])
        if len(models) > MOST_MODELS:
            return None
    return models[np.lexsort([*~models.T[::-1], models.sum(axis=1)])]


def search(design: Design, counts: Reals, job: Job, criterion: str) -> Candidates:
    models = every_model(design)
    if models is not None:
        return fit_candidates(design, counts, models[None], job, criterion)
    current = np.zeros((len(counts), design.size), np.bool_)
    moving = np.arange(len(counts))
    while len(moving):
        near = _neighbours(design, counts[moving], current[moving], job, criterion)
        current[moving] = near.chosen(near.best)
        moving = moving[near.best > 0]
    return _neighbours(design, counts, current, job, criterion)


def _neighbours(
    design: Design, counts: Reals, current: Flags, job: Job, criterion: str
) -> Candidates:
    """Each table's current model, and then that model with each term added or dropped."""
    contains = _contains(design)
    hierarchical = ~np.where(current, current @ contains, ~current @ contains.T)
    terms = np.flatnonzero(hierarchical.any(axis=0))
    changes = np.eye(design.size, dtype=np.bool_)[terms] & hierarchical[:, terms, None]
    models = np.concatenate([current[:, None], current[:, None] ^ changes], axis=1)
    found = fit_candidates(design, counts, models, job, criterion)
    # Where a change is not open to a table, its column only repeats the current model.
    repeated = np.column_stack([np.zeros(len(counts), np.bool_), ~hierarchical[:, terms]])
    found.score[repeated], found.exists[repeated] = math.inf, False
    return found


def stepwise(
    design: Design, counts: Reals, job: Job, threshold: float = STEPWISE_THRESHOLD
) -> Positions:
    """For each table and pair, the step at which it was added, from 1; 0 if it was not."""
    cells, pairs = patterns(design.lists)[:, None], design.term_patterns
    observed = counts @ (cells & pairs == pairs)
    steps = np.zeros(observed.shape, np.intp)

    def try_models(rows: Positions, models: Flags) -> tuple[Flags, Reals]:
        details = design.empty_details(len(rows))
        fitted = run_kernel(design, counts[rows], models[:, None], job, details)
        exists = has_estimate(design, models[:, None], counts[rows], fitted, job)[:, 0]
        log_p = log_tail_chance(observed[rows], details[:, design.flagged])
        return exists, np.where(models, math.inf, log_p.round(7))

    log_threshold = math.log(threshold) if threshold else -math.inf
    _, log_p = try_models(np.arange(len(counts)), steps > 0)
    while len(rows := np.flatnonzero((log_p < log_threshold).any(axis=1))):
        pair, models = _least_likely(design, counts[rows], log_p[rows]), steps[rows] > 0
        models[np.arange(len(rows)), pair] = True
        exists, next_log_p = try_models(rows, models)
        log_p[rows, pair] = math.inf
        log_p[rows[exists]] = next_log_p[exists]
        steps[rows[exists], pair[exists]] = models[exists].sum(axis=1)
    return steps


def _least_likely(design: Design, counts: Reals, log_p: Reals) -> Positions:
    """Each table's pair with the least p-value. Ties go by the lists' sorted order."""
    pairs: Positions = log_p.argmin(axis=1)
    tied = log_p == log_p.min(axis=1, keepdims=True)
    for row in np.flatnonzero(tied.sum(axis=1) > 1).tolist():
        place = sorted_order(counts[row]).index
        rivals = np.flatnonzero(tied[row]).tolist()
        pairs[row] = min(rivals, key=lambda at: sorted(map(place, design.terms[at])))
    return pairs


def log_tail_chance(observed: Reals, expected: Reals) -> Reals:
    """log min(P(Z <= observed), P(Z >= observed)) for a Poisson Z, however far out."""
    from scipy.special import gammainc, gammaincc, gammaln, xlogy

    expected = np.maximum(expected, 1e-300)
    at_least = np.where(observed > 0, gammainc(np.maximum(observed, 1), expected), 1)
    chance = np.minimum(gammaincc(observed + 1, expected), at_least)
    # Where that underflows, each term of the tail is nearly a fixed share of the one before.
    share = np.minimum(observed / np.maximum(expected, 1), expected / (observed + 1))
    far = xlogy(observed, expected) - expected - gammaln(observed + 1)
    far -= np.log1p(-np.minimum(share, 1 - 1e-16))
    return np.where(chance > 1e-290, np.log(np.maximum(chance, 1e-290)), far)


def all_terms(lists: int, max_order: int) -> list[tuple[int, ...]]:
    orders = range(2, max_order + 1)
    return [term for order in orders for term in combinations(range(lists), order)]
