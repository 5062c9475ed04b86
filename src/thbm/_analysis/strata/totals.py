"""The sum of strata that were fitted separately."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from thbm._analysis.strata.pooling import worst_status
from thbm._base.errors import InputError
from thbm._base.keys import Key, label
from thbm._base.remarks import Remark
from thbm._base.words import people, percent, quoted
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.stored_estimate import BOOTSTRAP_KINDS
from thbm._data.tables import add_tables
from thbm._methods.bayesian import Bayesian
from thbm._methods.intervals import bootstrap_interval, chao_interval
from thbm._methods.method import Method
from thbm._methods.registry import require_support
from thbm._runtime.streams import open_job

IN_RANK_ORDER = Remark(
    "rank_order",
    "The strata's draws are added in rank order, since an assumption that fails is likely to fail"
    " in the same way in all of them.",
)
# So many strata, each with under so many people observed, are enough to suspect of a bias.
_MANY_STRATA, _SMALL_STRATUM = 3, 1000
# A gap from the pooled table's estimate counts above one standard error, or without one above this.
_NOTABLE_GAP = 0.05


def total_of(parts: Sequence[Estimate], is_whole: bool, method: Method, seed: int) -> Estimate:
    """Within one replicate, and without the draws, which `StrataDraws` adds.

    It is not whole if it lacks a stratum in which nobody was observed.
    """
    total = Estimate(
        table=add_tables(part.table for part in parts),
        method=parts[0].method,
        title=f"{method.title}, summed over strata",
        options=parts[0].options,
        population=math.fsum(part.population for part in parts),
        status=worst_status(parts),
        seed=seed,
    )
    if total.population == math.inf:
        return replace(total, status=Status.UNBOUNDED)
    if math.isnan(total.population) or not is_whole:
        return replace(total, population=math.nan, status=Status.NOT_IDENTIFIABLE)
    if isinstance(method, Bayesian):
        return replace(total, notes=(IN_RANK_ORDER,) if len(parts) > 1 else ())
    total = _with_variances_added(total, parts)
    return replace(total, notes=tuple(_of_small_strata(total, parts, method, seed)))


def notes_on_members(
    members: Sequence[Key],
    pooled: Mapping[Key, Estimate],
    fits: Sequence[Mapping[Key, Estimate]],
) -> Iterator[Remark]:
    """Names the strata that spoil their sum, in any replicate. Their own notes say in how many."""
    parts = [pooled[key] for key in members if key in pooled]
    lacking = [k for k in members if k not in pooled or not math.isfinite(pooled[k].population)]
    if lacking:
        floor = sum(p.population if math.isfinite(p.population) else p.observed for p in parts)
        yield Remark(
            "no_estimate",
            "There is no total, because there is no estimate for"
            f" {quoted([label(key) for key in lacking])}. The other strata's estimates and the"
            f" people seen there come to {people(floor)}. The method joint fits the strata"
            " together, so that a sparse one has an estimate too.",
        )
        return

    def named(holds: Callable[[Estimate], object]) -> str:
        names = [label(key) for key in members if any(holds(fit[key]) for fit in fits)]
        return quoted(names) if names else ""

    if names := named(lambda e: e.status is Status.NOT_CONVERGED):
        yield Remark(
            "not_converged",
            f"The fit did not converge in {names}, so the total cannot be relied on.",
        )
    if names := named(lambda e: e.status is Status.BOUNDARY):
        yield Remark(
            "boundary",
            f"The total is probably too low: in {names} the fit is on the boundary, and counts"
            " nobody unseen. Merge such a stratum with a similar one, or use the method joint.",
        )
    if names := named(lambda e: e.standard_error is None):
        if len(members) > 1 and named(lambda e: e.interval):
            yield Remark(
                "no_interval",
                f"The total has no interval, which needs a bootstrap (not a profile) in {names}.",
            )
    elif names := named(lambda e: e.failed_replicates):
        yield Remark(
            "failed_refits", f"Some refits failed in {names}, so the interval may be too narrow."
        )


def _with_variances_added(total: Estimate, parts: Sequence[Estimate]) -> Estimate:
    first = parts[0]
    kind, level = first.interval_kind, first.level or 0.95
    error = math.hypot(*(part.standard_error or 0 for part in parts))
    if any(part.standard_error is None or part.replicates is None for part in parts):
        if len(parts) == 1:
            return replace(total, interval=first.interval, interval_kind=kind, level=first.level)
        if not all(part.standard_error and part.interval for part in parts) or kind == "profile":
            return total
        # Errors that come from a formula or a pool have no refits to add.
        ends = chao_interval(total.observed, total.population - total.observed, error, level)
        kind = "chao" if kind in BOOTSTRAP_KINDS else kind
        return replace(total, interval=ends, interval_kind=kind, level=level, standard_error=error)
    replicates = np.sum([p.replicates for p in parts if p.replicates is not None], axis=0)
    limits: tuple[float, float] | None
    if kind == "chao":
        limits = chao_interval(total.observed, total.population - total.observed, error, level)
    elif len(parts) == 1:
        limits = first.interval
    else:
        # BCa's corrections are each stratum's own, and do not add up.
        kind = "percentile"
        limits = bootstrap_interval(kind, total.observed, total.population, replicates, level)
    return replace(
        total,
        interval=limits,
        interval_kind=kind,
        level=level,
        standard_error=error,
        replicates=replicates,
    )


def _of_small_strata(
    total: Estimate, parts: Sequence[Estimate], method: Method, seed: int
) -> Iterator[Remark]:
    """Each small stratum's bias adds up in the total, while their noise averages out."""
    small = sum(part.observed < _SMALL_STRATUM for part in parts)
    if small < _MANY_STRATA or total.table.covariates:
        return
    start = f"The total may be biased by its {small:,} small strata:"
    try:
        require_support(method, len(total.table.lists), total.observed)
    except InputError:
        yield Remark(
            "small_strata",
            f"{start} the method's options rule out a comparison with the pooled table.",
        )
        return
    pooled = method._fit(total.table, open_job(seed)).population
    gap = total.population - pooled
    if math.inf > abs(gap) > (total.standard_error or _NOTABLE_GAP * pooled):
        yield Remark(
            "small_strata",
            f"{start} it is {percent(abs(gap) / pooled)} {'above' if gap > 0 else 'below'} the"
            f" {people(pooled)} that the pooled table gives. Real differences between strata"
            " can do that too, but no interval allows for a bias. Try fewer strata, or the"
            " method joint.",
        )
