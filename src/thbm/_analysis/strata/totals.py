"""The sum of strata that were fitted separately."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from thbm._base.errors import InputError
from thbm._base.keys import Key, label
from thbm._base.words import people, percent, quoted
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.tables import added
from thbm._methods.intervals import bootstrap_interval, chao_interval
from thbm._methods.method import Method
from thbm._methods.registry import require_support
from thbm._runtime.streams import open_job

IN_RANK_ORDER = (
    "The strata's draws are added in rank order, since an assumption that fails is likely to fail"
    " in the same way in all of them."
)
# So many strata, each with under so many people observed, are enough to suspect of a bias.
_MANY_STRATA, _SMALL_STRATUM = 3, 1000
# A gap from the pooled table's estimate counts above one standard error, or without one above this.
_NOTABLE_GAP = 0.05


def total_of(
    estimates: Mapping[Key, Estimate], empty: Sequence[Key], method: Method, seed: int
) -> Estimate:
    """Without any draws, which `StrataDraws` adds. In the strata of `empty` nobody was observed."""
    parts = {label(key): part for key, part in estimates.items()}
    first = next(iter(parts.values()))
    total = Estimate(
        table=added(part.table for part in parts.values()),
        method=first.method,
        title=f"{method.title}, summed over strata",
        options=first.options,
        population=math.fsum(part.population for part in parts.values()),
        status=Status.OK,
        seed=seed,
    )
    lacking = [name for name, part in parts.items() if not math.isfinite(part.population)]
    if lacking or empty:
        return _without_an_estimate(total, parts, [*lacking, *map(label, empty)])
    statuses = {part.status for part in parts.values()}
    status = next(s for s in (Status.NOT_CONVERGED, Status.BOUNDARY, Status.OK) if s in statuses)
    total = replace(total, status=status, notes=tuple(_of_statuses(parts)))
    if method.supports.draws:
        notes = (*total.notes, IN_RANK_ORDER) if len(parts) > 1 else total.notes
        return replace(total, notes=notes)
    total = _with_variances_added(total, parts)
    return replace(total, notes=(*total.notes, *_of_small_strata(total, parts, method, seed)))


def _without_an_estimate(
    total: Estimate, parts: Mapping[str, Estimate], lacking: list[str]
) -> Estimate:
    floor = sum(p.population if math.isfinite(p.population) else p.observed for p in parts.values())
    note = (
        f"There is no total, because there is no estimate for {quoted(lacking)}."
        f" The other strata's estimates and the people seen there come to {people(floor)}."
        " Merge a sparse stratum with a similar one."
    )
    if total.population == math.inf:
        return replace(total, status=Status.UNBOUNDED, notes=(note,))
    return replace(total, population=math.nan, status=Status.NOT_IDENTIFIABLE, notes=(note,))


def _of_statuses(parts: Mapping[str, Estimate]) -> Iterator[str]:
    if names := [name for name, part in parts.items() if part.status is Status.NOT_CONVERGED]:
        yield f"The fit did not converge in {quoted(names)}, so the total cannot be relied on."
    if names := [name for name, part in parts.items() if part.status is Status.BOUNDARY]:
        yield (
            f"The total is probably too low: in {quoted(names)} the fit is on the boundary, and"
            " counts nobody unseen. Merge such a stratum with a similar one, or use the ensemble."
        )


def _with_variances_added(total: Estimate, parts: Mapping[str, Estimate]) -> Estimate:
    first = next(iter(parts.values()))
    kind, level, notes = first.interval_kind, first.level or 0.95, list(total.notes)
    if unspread := [name for name, part in parts.items() if part.standard_error is None]:
        if len(parts) == 1:
            return replace(total, interval=first.interval, interval_kind=kind, level=first.level)
        if any(part.interval for part in parts.values()):
            notes.append(
                "The total has no interval, which needs a bootstrap (not a profile) in"
                f" {quoted(unspread)}."
            )
        return replace(total, notes=tuple(notes))
    if unsteady := [name for name, part in parts.items() if part.failed_replicates]:
        notes.append(
            f"Some refits failed in {quoted(unsteady)}, so the interval may be too narrow."
        )
    error = math.hypot(*(part.standard_error or 0 for part in parts.values()))
    replicates = np.sum([p.replicates for p in parts.values() if p.replicates is not None], axis=0)
    limits: tuple[float, float] | None
    if kind == "chao":
        limits = chao_interval(total.observed, total.population - total.observed, error, level)
    else:
        limits = bootstrap_interval(
            "percentile", total.observed, total.population, replicates, level
        )
    return replace(
        total,
        interval=limits,
        interval_kind=kind,
        level=level,
        standard_error=error,
        replicates=replicates,
        notes=tuple(notes),
    )


def _of_small_strata(
    total: Estimate, parts: Mapping[str, Estimate], method: Method, seed: int
) -> Iterator[str]:
    """Each small stratum's bias adds up in the total, while their noise averages out."""
    small = sum(part.observed < _SMALL_STRATUM for part in parts.values())
    if small < _MANY_STRATA:
        return
    start = f"The total may be biased by its {small:,} small strata:"
    try:
        require_support(method, len(total.table.lists), total.observed)
    except InputError:
        yield f"{start} the method's options rule out a comparison with the pooled table."
        return
    pooled = method.fit_table(total.table, open_job(seed)).population
    gap = total.population - pooled
    if math.inf > abs(gap) > (total.standard_error or _NOTABLE_GAP * pooled):
        yield (
            f"{start} it is {percent(abs(gap) / pooled)} {'above' if gap > 0 else 'below'} the"
            f" {people(pooled)} that the pooled table gives. Real differences between strata can do"
            " that too, but no interval allows for a bias. Try fewer strata, or the ensemble."
        )
