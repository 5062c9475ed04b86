"""Intervals for any method: by the bootstrap, the profile or the posterior."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.distributions import normal_quantile
from thbm._base.errors import confidence_level, one_of, whole_number
from thbm._base.remarks import Remark
from thbm._base.words import percent
from thbm._data.status import CODE, Status
from thbm._kernels import kernels
from thbm._methods.bca import NO_BCA, acceleration, bca_interval
from thbm._methods.information import log_factorial_excess
from thbm._methods.method import fit_stack
from thbm._methods.protocol import Fits, lists_in
from thbm._methods.scan import profile_interval
from thbm._runtime.streams import Purpose, let_signals_in, open_job

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._methods.method import Method
    from thbm._runtime.threads import Checkpoint, Workers

MOST_REPLICATES = 1_000_000
IntervalKind = Literal["chao", "percentile", "profile", "bca"]
INTERVALS = get_args(IntervalKind)
# On sparse tables this flags 99% of the upper limits that differ by half over ten seeds.
_UNSTEADY = 1.1


@dataclass(frozen=True)
class IntervalRule:
    kind: str
    level: float
    bootstrap: int
    given: tuple[str, ...] = ()  # the names of the bootstrap's options that the user set

    @classmethod
    def checked(cls, kind: str | None, level: float, bootstrap: int | None) -> IntervalRule:
        options = {"bootstrap": bootstrap, "interval": kind}
        return cls(
            one_of("interval", "chao" if kind is None else kind, INTERVALS),
            confidence_level(level),
            whole_number("bootstrap", 1000 if bootstrap is None else bootstrap, 0, MOST_REPLICATES),
            tuple(name for name, value in options.items() if value is not None),
        )

    def refits_for(self, method: Method) -> int:
        return 0 if self.kind == "profile" and method._traits.profile else self.bootstrap


class Interval(NamedTuple):
    limits: tuple[float, float] | None = None
    kind: str | None = None
    notes: tuple[Remark, ...] = ()
    replicates: Reals | None = None
    unconverged_replicates: int = 0


def interval_of_draws(draws: Mapping[str, Reals] | None, level: float) -> Interval:
    if not draws:
        return Interval()
    return Interval(percentile_interval(draws["population"], level), "posterior")


def interval_of_error(point: Estimate, level: float) -> Interval:
    """Returns Chao's interval, from a standard error that a formula gave."""
    if not point.standard_error:
        return Interval()
    unseen = point.population - point.observed
    return Interval(
        chao_interval(point.observed, unseen, point.standard_error, level), "asymptotic"
    )


def interval_of_fit(
    method: Method,
    counts: Reals,
    population: float,
    rule: IntervalRule,
    seed: int,
    workers: Workers,
) -> Interval:
    """A method without a profile answers a request for one with the default bootstrap."""
    if not math.isfinite(population):
        return Interval()
    observed = int(counts.sum())
    # With nobody unseen, the bootstrap would take the lists to be complete.
    cannot_resample = rule.bootstrap > 0 and population <= observed
    if method._traits.profile and (rule.kind == "profile" or cannot_resample):
        deviance = method._profile_deviance(counts, open_job(seed))
        if population <= observed:
            return Interval(_boundary_interval(deviance, observed, rule.level), "profile")
        return Interval(profile_interval(deviance, observed, population, rule.level), "profile")
    if cannot_resample:
        note = Remark(
            "no_interval",
            "There is no interval: the bootstrap needs an estimate above the observed count.",
        )
        return Interval(notes=(note,))
    if not rule.bootstrap:
        return Interval()
    replicates, statuses = _refits(method, counts, population, rule.bootstrap, seed, workers)
    kind, level = "chao" if rule.kind == "profile" else rule.kind, rule.level
    limits = bootstrap_interval(kind, observed, population, replicates, level)
    unconverged = int(np.count_nonzero(statuses == CODE[Status.NOT_CONVERGED]))
    notes, above = tuple(doubts(replicates, unconverged, kind, level)), (1 - level) / 2
    if limits and kind == "bca":
        skew = acceleration(method, counts, seed, workers)
        if moved := bca_interval(observed, population, replicates, skew, level):
            limits, above, notes = moved.limits, moved.above, (*notes, *moved.notes)
        else:
            kind, notes = "percentile", (NO_BCA, *notes)
    if limits and not any(note.kind in ("unsteady_interval", "few_refits") for note in notes):
        notes += _unsteady_limit(kind, observed, population, replicates, 1 - 2 * above)
    return Interval(limits, kind if limits else None, notes, replicates, unconverged)


def _boundary_interval(
    multinomial: Callable[[float], float], observed: int, level: float
) -> tuple[float, float]:
    """By the Poisson deviance of all cells. The multinomial one has a spike at nobody unseen."""

    def poisson(unseen: float) -> float:
        excess = log_factorial_excess(observed + unseen) - log_factorial_excess(unseen)
        return multinomial(unseen) + 2 * excess

    return float(observed), profile_interval(poisson, observed, observed, level)[1]


def _refits(
    method: Method,
    counts: Reals,
    population: float,
    count: int,
    seed: int,
    workers: Workers,
) -> Fits:
    weights = np.append(counts, population - counts.sum())
    replicates, statuses = np.empty(count), np.empty(count, np.uint8)
    method = method._for_refits(counts, open_job(seed, checkpoint=workers.outer or let_signals_in))

    def refit(rows: slice, checkpoint: Checkpoint) -> None:
        tables = np.empty((rows.stop - rows.start, len(counts)))
        resampling = open_job(seed, Purpose.RESAMPLE, rows.start, checkpoint)
        kernels().resample(weights, float(round(population)), tables, resampling)
        refitting = open_job(seed, Purpose.REFIT, rows.start, checkpoint)
        replicates[rows], statuses[rows] = fit_stack(method, tables, refitting)

    workers.run(refit, count, method._rows_at_a_time(lists_in(counts)), f"{method.name} bootstrap")
    return Fits(replicates, statuses)


def standard_error(replicates: Reals) -> float | None:
    """None unless at least two refits exist and differ."""
    finite = replicates[np.isfinite(replicates)]
    return float(finite.std(ddof=1)) if len(finite) > 1 and finite.min() < finite.max() else None


def bootstrap_interval(
    kind: str, observed: float, population: float, replicates: Reals, level: float
) -> tuple[float, float] | None:
    error = standard_error(replicates)
    if error is None:
        return None
    if kind == "chao":
        return chao_interval(observed, population - observed, error, level)
    # Unbounded refits rank above all others. A refit can fall below the original observed count,
    # which the population cannot.
    low, high = percentile_interval(replicates, level)
    return max(low, float(observed)), max(high, float(observed))


def chao_interval(
    observed: float, unseen: float, error: float, level: float
) -> tuple[float, float]:
    """Chao (1987): the unseen count is taken to be log-normal."""
    factor = math.exp(normal_quantile(level) * math.sqrt(math.log1p((error / unseen) ** 2)))
    return observed + unseen / factor, observed + unseen * factor


def percentile_interval(values: Reals, level: float) -> tuple[float, float]:
    """Order statistics, for interpolation cannot handle an infinite value."""
    return kernels().percentile_interval(values[~np.isnan(values)].astype(float, copy=False), level)


def doubts(replicates: Reals, unconverged: int, kind: str, level: float) -> list[Remark]:
    count = len(replicates)
    finite = np.sort(replicates[np.isfinite(replicates)])
    failed = count - len(finite)
    if standard_error(replicates) is None:
        return [
            Remark(
                "no_interval",
                f"There is no interval: {len(finite):,} of the {count:,} bootstrap refits have an"
                " estimate, and they show no spread. Use more replicates or another method.",
            )
        ]
    notes = []
    if failed >= 0.01 * count:
        notes.append(
            Remark(
                "failed_refits",
                f"No estimate exists for {failed:,} of the {count:,} bootstrap tables"
                f" ({percent(failed / count)}), so the interval is doubtful and probably too"
                " narrow.",
            )
        )
    if unconverged >= 0.01 * count:
        notes.append(
            Remark(
                "unconverged_refits",
                f"{unconverged:,} of the {count:,} bootstrap refits did not converge. They count"
                " where they stopped, so the interval is doubtful.",
            )
        )
    largest = math.ceil(0.01 * len(finite))
    if kind == "chao" and len(finite) >= 20 and finite[:-largest].std() < 0.6 * finite.std():
        notes.append(
            Remark(
                "unsteady_interval",
                "A few huge bootstrap refits make up most of the variance, so the interval is"
                " doubtful and will move with the seed. Compare it with the percentile interval.",
            )
        )
    if count * (1 - level) < 2:
        notes.append(
            Remark(
                "few_refits",
                f"{count:,} bootstrap refits are too few for a steady interval at this level.",
            )
        )
    return notes


def _unsteady_limit(
    kind: str, observed: float, population: float, replicates: Reals, level: float
) -> tuple[Remark, ...]:
    """Moves the upper limit by its own Monte Carlo error, as the refits show it."""
    ranked = np.sort(replicates[~np.isnan(replicates)])
    if kind == "chao":
        finite = ranked[np.isfinite(ranked)]
        squares = (finite - finite.mean()) ** 2
        # Twice the error of the standard error, for a sample understates a heavy tail.
        doubt = math.exp(squares.std() / squares.mean() / math.sqrt(len(finite)))
        low, high = (
            chao_interval(observed, population - observed, error, level)[1]
            for error in (finite.std() / doubt, finite.std() * doubt)
        )
    else:
        beyond = len(ranked) * (1 - level) / 2
        doubt = 2 * math.sqrt(beyond)
        low = ranked[-min(int(beyond + doubt) + 1, len(ranked))]
        high = ranked[-max(int(beyond - doubt), 1)]
    if high <= _UNSTEADY * low:
        return ()
    note = Remark(
        "unsteady_interval",
        "The upper limit rests on a few large bootstrap refits, so it will move with the seed. Use"
        " more refits, and compare the other kinds of interval.",
    )
    return (note,)
