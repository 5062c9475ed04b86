"""The estimate to report for strata: one model of them all, mixed with the THBM of their sum."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.remarks import Remark
from thbm._base.words import joined
from thbm._data.status import Status
from thbm._data.table import table_from_counts
from thbm._data.tables import Tables
from thbm._methods.about import About
from thbm._methods.by_design import names_or_positions
from thbm._methods.ensemble import Ensemble, of_disagreement
from thbm._methods.joint import remarks
from thbm._methods.joint.fitted import fit_stratum, fit_total
from thbm._methods.joint.groupings import LEVEL_SD
from thbm._methods.joint.layout import lay_out, require_feasible
from thbm._methods.joint.runs import Runs
from thbm._methods.joint.scales import PRIOR_SCALES
from thbm._methods.joint.sharing import Mixed, mix
from thbm._methods.joint.units import find_completeness
from thbm._methods.mixture import middle_places, weight_notes
from thbm._methods.operating import operating_notes, run_of
from thbm._methods.together import StrataSample, Together
from thbm._methods.weighing import FEWEST_EFFECTIVE_DRAWS, MOST_REPEATS, too_few_within
from thbm._runtime.streams import let_signals_in, named_seed, open_job

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._methods.protocol import Sample
    from thbm._runtime.threads import Workers


_REFERENCES = {
    "MacKay 1992": ("MacKay DJC (1992). Bayesian interpolation. Neural Computation 4:415\u2013447.")
}


@dataclass(frozen=True, kw_only=True)
class Joint(Ensemble, Together):
    """This is the default method for strata. It extends `Ensemble` so that they inform each other.

    Each stratum has the terms of `Shrinkage`. A term is the sum of a part that all strata share, a
    part for the stratum's value in each column, and a part of its own. So a stratum with little or
    no overlap has an estimate, and comparisons are narrower than those of separate fits. For one
    table it is the ensemble. The name ``"joint"`` stands for ``Joint()``.

    Parameters
    ----------
    draws : int
        It makes this many draws, from 4,096 to 1,000,000. Each draw takes 8 bytes for each stratum.
    independent : names of lists, or their positions from 1
        This is as for `Ensemble`. Such a list may sample the strata at different rates.
    max_population : int, optional
        This is the largest total that is possible.
    ordered : names of columns, or their positions from 1
        In these columns, neighbouring values are taken to be alike. Bands, dates, months and years
        are treated so without being named. Numbers are sorted, and words keep the order of the
        strata.
    pair_prior, triple_prior, unseen_sd
        These are as for `Ensemble`. They apply to the terms that all the strata share.
    prior_population, max_thinning
        These are as for `Posterior`. The prior is on the total.

    Examples
    --------
    >>> north = thbm.Table.from_counts([28, 21, 17, 18, 69, 55, 63])
    >>> south = thbm.Table.from_counts([0, 0, 0, 0, 9, 4, 7])
    >>> strata = thbm.fit_strata({"north": north, "south": south}, "joint", rng=1)
    >>> print(strata["south"].status, strata.total.status)
    ok ok
    """

    name = "joint"
    title = "ensemble, with any strata fitted together"
    _title_by_design = f"{Ensemble._title_by_design}, with any strata fitted together"
    _has_thbm_half = True

    ordered: Sequence[int | str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(ordered=names_or_positions("ordered", self.ordered, "columns"))

    @property
    def _about(self) -> About:
        about = super()._about
        ordered = set[str], "a column of strata whose neighbouring values share strength"
        return about._replace(
            describe_strata=partial(_describe_strata, self),
            references=_REFERENCES,
            flags={**about.flags, "ordered": ordered},
        )

    def _fit_strata(self, strata: Tables, seed: int, workers: Workers) -> StrataSample:
        pooled, lists = strata._counts().sum(axis=1), next(iter(strata.values())).lists
        tables = [table_from_counts(counts, lists) for counts in pooled]
        self._check(len(lists), max(table.observed for table in tables))
        for table in tables:
            if (run := run_of(table, self._traits.needs_overlap)).status is not Status.OK:
                notes = operating_notes(table, run)
                return StrataSample(run.status, None, self._point, {"notes": notes})
        if any(map(self._is_unbounded, pooled)):
            notes = tuple(self._notes_on_claim(strata._whole()))
            return StrataSample(Status.UNBOUNDED, None, self._point, {"notes": notes})
        if len(strata) == 1 and not strata._whole().covariates:
            return self._fit_one_stratum(tables, seed, workers)
        layout = lay_out(strata, self._positions_in(pooled), self.ordered)
        require_feasible(layout, self.draws)
        runs = Runs(layout, self, seed, self._has_thbm_half)
        runs.run(workers)
        mixed, prior = mix(runs), self._prior
        if not mixed:
            notes = (too_few_within(self.max_population or 0),)
            return StrataSample(Status.NOT_CONVERGED, None, self._point, {"notes": notes})
        if not prior:
            return self._sample_of(strata, runs, mixed)
        alone = mixed.total.draws["population"]
        total = prior.applied(mixed.with_strata, _repeats(runs, workers))
        notes, cautions = tuple(prior.notes(alone, self._point, total)), (*prior.cautions(alone),)
        if not total.draws:
            of_total = {"notes": notes, "cautions": cautions}
            return StrataSample(total.status, None, self._point, of_total)
        mixed = mixed._replace(total=total, sizes=total.draws["strata"])
        return self._sample_of(strata, runs, mixed, notes, cautions)

    def _fit_one_stratum(
        self, tables: Sequence[Table], seed: int, workers: Workers
    ) -> StrataSample:
        job = open_job(seed, checkpoint=workers.outer or let_signals_in)
        distinct: dict[tuple[int, ...], Estimate] = {}
        for table in tables:
            if table.counts not in distinct:
                distinct[table.counts] = self._fit(table, job.from_row(len(distinct)))
        fits = [distinct[table.counts] for table in tables]
        worst = next((fit for fit in fits if fit.status is not Status.OK), fits[0])
        names = "parameters", "notes", "cautions", "effective_sample_size", "r_hat"
        of_total = {name: getattr(worst, name) for name in names}
        draws = [fit.draws["population"] for fit in fits if fit.draws]
        sizes = [own[at :: len(fits)] for at, own in enumerate(draws)]
        matrix = np.concatenate(sizes)[None] if len(draws) == len(fits) else None
        of_total["_fit_cells"] = worst._fit_cells if len(fits) == 1 else None
        return StrataSample(worst.status, matrix, self._point, of_total)

    def _sample_of(
        self,
        strata: Tables,
        runs: Runs,
        mixed: Mixed,
        of_prior: Sequence[Remark] = (),
        cautions: Sequence[Remark] = (),
    ) -> StrataSample:
        layout, total, whole, keys = runs.layout, mixed.total, strata._whole(), list(strata)
        scales = np.mean([runs.joint[key].scales for key in sorted(runs.joint)], axis=0)
        spread = math.fsum(run.spread for run in runs.joint.values()) / len(runs.joint)
        middle = middle_places(total.draws["population"])
        notes, status = list(self._notes(whole, total)), total.status
        if of_prior and total.effective_size < FEWEST_EFFECTIVE_DRAWS:
            notes.remove(self._why_not_converged(total))
        within = sum(run.sample.effective_size for run in runs.joint.values())
        if self.max_population is not None and within < FEWEST_EFFECTIVE_DRAWS:
            notes = list(dict.fromkeys([too_few_within(self.max_population), *notes]))
            status = Status.NOT_CONVERGED
        informed = remarks.informed_strata(layout, scales)
        scales_of_strata = scales[len(layout.covariates) :]
        rows = np.compress(informed, layout.rows)
        of_thbm = [runs.thbm[key].sample.draws["population"] for key in sorted(runs.thbm)]
        assumes_dependence = len(layout.names) == 2 and not (layout.mergers or layout.independent)
        of_total: dict[str, Any] = {
            "parameters": remarks.named_scales(layout, scales)
            | {"spread": spread, "thbm_weight": mixed.weight},
            "effective_sample_size": total.effective_size,
            "r_hat": total.r_hat,
            "notes": (
                *of_prior,
                *notes,
                *operating_notes(whole, run_of(whole, self._traits.needs_overlap)),
                *self._notes_on_claim(whole),
                *(weight_notes(mixed.weight) if of_thbm else ()),
                *self._of_lost_mass(runs.without_bound()[: 2 if mixed.weight else 1]),
                *(remarks.chapman_notes(strata) if assumes_dependence else ()),
                *remarks.covariate_notes(layout, whole.covariates),
                *([remarks.how_strata_differ(layout, scales_of_strata)] if len(keys) > 1 else ()),
                *remarks.range_of_completeness(
                    [keys[row] for row in rows],
                    layout.counts.sum(axis=2).mean(axis=0)[informed],
                    np.array([mixed.sizes[row, middle].mean() for row in rows]),
                ),
            ),
            "cautions": (
                *cautions,
                *self._contradictions(strata._counts().mean(axis=0), whole.lists),
                *layout.mergers,
                *remarks.unmatched_cautions(layout, keys),
                *remarks.scale_cautions(scales_of_strata),
                *(of_disagreement(mixed.log_linear, np.hstack(of_thbm)) if mixed.weight else ()),
            ),
        }
        of_strata = remarks.of_each_stratum(strata, layout, informed, assumes_dependence)
        if len(layout.counts) == 1 and not whole.covariates:
            tables, mode = list(strata.values()), runs.mode
            of_total["_fit_cells"] = partial(fit_total, layout, mode, tables)
            for at, row in enumerate(layout.rows):
                fit_cells = partial(fit_stratum, layout, mode, at, tables[row])
                of_strata.setdefault(keys[row], {})["_fit_cells"] = fit_cells
        sizes, of_levels = np.split(mixed.sizes, [len(keys)])
        sample = StrataSample(
            status, sizes, lambda own: float(own[middle].mean()), of_total, of_strata
        )
        if not layout.units:
            return sample
        given = layout.units, whole.covariates, whole.lists, of_levels, middle
        return sample._replace(by_covariate=partial(find_completeness, *given))


def _describe_strata(method: Joint, columns: Sequence[str]) -> str:
    levels = "each stratum" + (f", and each value of {joined(columns)}," if columns else "")
    guesses = joined([f"{scale:g}" for scale in PRIOR_SCALES.values()])
    unseen = (
        f" The log of the number on no list departs by a further SD of {LEVEL_SD:g} for each of"
        " them. The second half was fitted to the pooled table, and its people on no list were"
        " shared among the strata in the first half's proportions."
    )
    where, unseen = ("that model", "") if method.independent else ("the first half", unseen)
    return (
        f"The strata were fitted together. In {where}, a stratum's terms are common ones, with the"
        f" priors above, plus normal effects: {levels} has one on all the lists at once, and one on"
        " each list, pair and (with up to five lists) triple. Their SDs were estimated by a"
        " fixed-point rule (MacKay 1992), from prior guesses worth two degrees of freedom"
        f" ({guesses}; half as much for the strata where columns are crossed), and then held"
        f" fixed.{unseen} A column with an order, such as years or bands, and four or more values"
        " has a random walk along it too. A list with nobody in a stratum, or in a level or a run"
        " of levels, where its share would be five people or more, was taken not to have operated"
        " there: the model's cells were added up over its two outcomes. Every estimate is a mean"
        " over the draws whose total is in its middle tenth, so the strata add up."
    )


def _repeats(runs: Runs, workers: Workers) -> Iterator[Sample]:
    for repeat in range(1, MOST_REPEATS):
        again = replace(runs, seed=named_seed(runs.seed, f"repeat {repeat}"), joint={}, thbm={})
        again.run(workers)
        if mixed := mix(again):
            yield mixed.with_strata
