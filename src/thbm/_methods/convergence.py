"""Whether Markov chains have converged, for any sampler.

Draws have the shape (quantity, draw, chain), and each check gives a value for each quantity.
The checks are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021, arXiv:1903.08008).
Their R-hat asks that each chain be long. Ours are many and short, so the one that is reported is
the nested R-hat of Margossian, Hoffman, Sountsov, Riou-Durand, Vehtari and Gelman
(arXiv:2110.13017).

Products are rounded and then summed: `einsum` and `dot` fuse the two on some processors only.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Reals = NDArray[np.float64]

# The kernels start each quarter of their chains, a superchain, from one mode or population size.
SUPERCHAINS = 4
MOST_NESTED_R_HAT = 1.01
# The split R-hat of single chains also shows one that is stuck, which a superchain could hide.
MOST_R_HAT = 1.05
# The share of Hamiltonian trajectories that may diverge. Their steps have random sizes, so a few of
# the longest do on any table.
MOST_DIVERGENT = 0.1
# The least effective size of the draws of N, as a share of their number.
LEAST_EFFICIENCY = 0.35

_TINY = np.finfo(float).tiny


def median(values: Reals) -> float:
    """NumPy sorts with vector instructions, and so several times as fast as it finds a median."""
    ranked = np.sort(values, axis=None)
    return float(ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2


def diagnose(draws: Reals, ranked: int = 1) -> tuple[float, float, float]:
    """The effective size and nested R-hat of the first quantity, and the worst split R-hat.

    Only the first so many quantities are ranked, since that takes most of the time.
    """
    scores, folded = _rank_normalised(_split(draws[:ranked]))
    _, within, total = _variances_of_halves(draws[ranked:])
    worst = np.append(_ranked_r_hat(scores, folded), _ratio(within, total)).max()
    return float(_effective_size(scores[:1])[0]), _nested_r_hat(scores[:1]), float(worst)


def mixing_of_short_chains(draws: Reals) -> tuple[Reals, Reals]:
    """The effective size per draw and the split R-hat, without ranks: a quick check of 100 chains.

    With so many, the spread of their means measures the error directly, stuck chains included.
    A drift that all share would escape that, so a gap between the run's halves counts as error too.
    """
    _, length, chains = draws.shape
    (early, late), within, total = _variances_of_halves(draws)
    error = ((early + late) / 2).var(axis=1, ddof=1) / chains
    # Without drift this gap has about the standard error of the mean; allow it three of them.
    drift = ((late - early).mean(axis=1) / 2 / 3) ** 2
    efficiency = total / (np.maximum(error, drift) + _TINY) / (length * chains)
    efficiency = np.where(within > 0, np.minimum(efficiency, 1), 1 / (length * chains))
    return efficiency, _ratio(within, total)


def _ranked_r_hat(ranked: Reals, folded: Reals) -> Reals:
    """The worse of those for location and for spread."""
    # Draws of only two values can all be equally far from their median, which is no fault.
    varies = np.ptp(folded, axis=(1, 2)) > 0
    return np.maximum(_r_hat(ranked), np.where(varies, _r_hat(folded), 1))


def _nested_r_hat(halves: Reals) -> float:
    """The two halves of a chain count as two chains of its superchain."""
    means, square = _moments(halves)
    within_chains, _ = _within_and_total(means, square, halves.shape[1])
    by_superchain = np.hstack(means.reshape(2, SUPERCHAINS, -1).tolist())
    within = within_chains[0] + by_superchain.var(axis=1, ddof=1).mean()
    between = by_superchain.mean(axis=1).var(ddof=1)
    return math.sqrt(1 + between / max(within, 1e-12 * between, _TINY))


def _effective_size(halves: Reals) -> Reals:
    """How many independent draws these are worth, by Geyer's initial monotone sequence."""
    _, length, chains = halves.shape
    within, total = _variances(halves)
    centred = halves - halves.mean(axis=1, keepdims=True)

    def correlation(lag: int) -> Reals:
        products = (centred[:, lag:] * centred[:, :-lag]).sum(axis=(1, 2))
        found: Reals = 1 - (within - products / (length * chains)) / total
        return found

    # Most runs need only a few lags, so these are worked out one by one.
    pair = time = 1 + correlation(1)
    for lag in range(2, length - 1, 2):
        pair = np.clip(correlation(lag) + correlation(lag + 1), 0, pair)
        if not pair.any():
            break
        time = time + pair
    # Chains that alternate can beat independent draws for the mean, but not for an interval.
    size: Reals = length * chains / np.maximum(2 * time - 1, 1)
    return size


def _split(draws: Reals) -> Reals:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]], axis=2)


def _moments(chains: Reals) -> tuple[Reals, Reals]:
    """Each chain's mean, and the mean square of the draws' distances from those."""
    means = chains.mean(axis=1)
    centred = (chains - means[:, None]).reshape(len(chains), math.prod(chains.shape[1:]))
    return means, np.square(centred, out=centred).mean(axis=1)


def _within_and_total(means: Reals, square: Reals, length: int) -> tuple[Reals, Reals]:
    return square * length / (length - 1), square + means.var(axis=1, ddof=1) + _TINY


def _variances(chains: Reals) -> tuple[Reals, Reals]:
    """Within a chain, and over all of them."""
    return _within_and_total(*_moments(chains), chains.shape[1])


def _variances_of_halves(draws: Reals) -> tuple[tuple[Reals, Reals], Reals, Reals]:
    """The halves' means, and `_variances` of `_split` without the time that its copy takes."""
    half = draws.shape[1] // 2
    means, squares = zip(_moments(draws[:, :half]), _moments(draws[:, -half:]), strict=True)
    return means, *_within_and_total(np.hstack(means), (squares[0] + squares[1]) / 2, half)


def _r_hat(chains: Reals) -> Reals:
    return _ratio(*_variances(chains))


def _ratio(within: Reals, total: Reals) -> Reals:
    """It is a million for chains that never move."""
    ratio: Reals = np.sqrt(total / np.maximum(within, 1e-12 * total))
    return ratio


def _rank_normalised(draws: Reals) -> tuple[Reals, Reals]:
    """The normal score of each draw's rank, and that of its distance from the median."""
    flat = draws.reshape(len(draws), -1)
    ranked, folded, middle = np.empty_like(flat), np.empty_like(flat), flat.shape[1] // 2
    for quantity, values in enumerate(flat):
        order = values.argsort()
        rising = values[order]
        ranked[quantity][order] = _scores_of_sorted(rising)
        # Outwards from the median the distances are two sorted runs, which a stable sort merges.
        distances = np.abs(rising - (rising[middle - 1] + rising[middle]) / 2)
        for half in (order[:middle], distances[:middle]):
            half[:] = half[::-1]
        merged = distances.argsort(kind="stable")
        folded[quantity][order[merged]] = _scores_of_sorted(distances[merged])
    return ranked.reshape(draws.shape), folded.reshape(draws.shape)


def _scores_of_sorted(values: Reals) -> Reals:
    """Ties share their mean rank."""
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    return np.repeat(_normal_scores(len(values))[edges[:-1] + edges[1:] - 1], np.diff(edges))


@functools.lru_cache(maxsize=4)
def _normal_scores(count: int) -> Reals:
    """For the ranks 1, 1.5, 2, ... up to `count`. SciPy would cost more to import than a fit."""
    from statistics import NormalDist

    shares = (np.arange(1, (count + 1) / 2, 0.5) - 3 / 8) / (count + 1 / 4)
    # Their last bits come from the C library's log, and so differ between platforms.
    lower = np.round(list(map(NormalDist().inv_cdf, shares.tolist())), 10)
    return np.concatenate([lower, [0], -lower[::-1]])
