"""Draws weighed by what is known of N, where the sampler itself cannot take that in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._data.status import Status
from thbm._methods.protocol import Sample

MOST_REPEATS = 16
FEWEST_EFFECTIVE_DRAWS = 1000


def weighed(
    samples: Iterable[Sample], weigh: Callable[[Reals], Reals], count: int, enough: float
) -> Sample:
    """So many draws, resampled by the weights of their N; or none, if no N has any weight.

    It takes samples until they leave `enough` effective draws, or are worth as much as `count`
    unweighed ones. The last axis of each array counts the draws. Only `count` are held between
    samples, since a draw of many strata is large.
    """
    kept: dict[str, Reals] = {}
    weights, total, squares, worth = np.empty(0), 0.0, 0.0, 0.0
    for sample in islice(samples, MOST_REPEATS):
        sizes = sample.draws["population"]
        own = weigh(sizes)
        total, squares = total + own.sum(), squares + (own * own).sum()
        possible = slice(None) if own.all() else own > 0
        kept = {
            name: np.concatenate([kept.get(name, draws[..., :0]), draws[..., possible]], axis=-1)
            for name, draws in sample.draws.items()
        }
        weights = np.append(weights, own[possible])
        if len(weights) > count:
            kept, weights = _resampled(kept, weights, count), np.full(count, total / count)
        unweighed = min(total * total / squares, count) if squares else 0
        worth = unweighed * sample.effective_size / len(sizes)
        if worth >= enough or unweighed == count or sample.status is not Status.OK:
            break
    if not worth:
        return Sample(Status.NOT_CONVERGED, {})
    return sample._replace(
        draws=_resampled(kept, weights, count), effective_size=float(round(worth))
    )


def _resampled(draws: dict[str, Reals], weights: Reals, count: int) -> dict[str, Reals]:
    """Systematically. The draws are in no order, so that needs no random start."""
    if weights.min() < weights.max():
        reached = weights.cumsum()
        places = reached.searchsorted((np.arange(count) + 0.5) * reached[-1] / count)
    elif len(weights) == count:
        return draws
    else:
        places = np.arange(count) % len(weights)
    return {name: own.take(places, axis=-1) for name, own in draws.items()}


def within(bound: float) -> Callable[[Reals], Reals]:
    return lambda sizes: (sizes <= bound).astype(np.float64)


def if_enough(sample: Sample) -> Sample:
    """With the status that so few effective draws deserve."""
    enough = sample.effective_size >= FEWEST_EFFECTIVE_DRAWS
    return sample if enough else sample._replace(status=Status.NOT_CONVERGED)


def too_few_within(bound: int) -> Remark:
    return Remark(
        "bound_too_low",
        f"Too few of the draws were within the bound of {bound:,}, even of {MOST_REPEATS} times as"
        " many as were asked for. The counts point far above it, so check the bound.",
    )
