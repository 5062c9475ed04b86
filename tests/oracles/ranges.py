"""The posterior of counts known only as a range, by plain Metropolis on the model as it is stated.

It shares nothing with the package: the terms' shared means are summed out into a covariance, and a
range's chance is a sum of Poisson terms.
"""

from itertools import combinations

import numpy as np
from scipy.linalg import block_diag
from scipy.special import gammaln, logsumexp

SPREADS = 0.25, 0.6, 1.5


def _prior(lists, spread):
    sizes = [len(list(combinations(range(lists), order))) for order in (1, 2, 3)]
    shared = 1, 0.5**2, 0.3**2
    own = 1.5**2, spread**2, spread**2 / 4
    blocks = [s + o * np.eye(size) for size, s, o in zip(sizes, shared, own, strict=True)]
    return np.repeat([-2.3, 0.7, -0.3], sizes), block_diag(*blocks)


def posterior_of_ranges(cells, given, chains=400, steps=500, seed=0):
    """For each range, by cell, the posterior chance of each of its counts."""
    lists, rng = len(cells[0]), np.random.default_rng(seed)
    terms = [()] + [term for order in (1, 2, 3) for term in combinations(range(lists), order)]
    design = np.array([[all(cell[i] == "1" for i in term) for term in terms] for cell in cells])
    ends = [count if isinstance(count, tuple) else (count, count) for count in given]
    values = [np.arange(low, high + 1) for low, high in ends]
    factorials = [gammaln(own + 1) for own in values]
    priors = [_prior(lists, spread) for spread in SPREADS]
    priors = [(mean, np.linalg.inv(cov), np.linalg.slogdet(cov)[1]) for mean, cov in priors]

    def log_terms(points):
        for log_mean, own, factorial in zip(design @ points.T, values, factorials, strict=True):
            yield np.outer(log_mean, own) - np.exp(log_mean)[:, None] - factorial

    def log_density(points):
        by_spread = [
            -(((points[:, 1:] - mean) @ inverse * (points[:, 1:] - mean)).sum(axis=1) + volume) / 2
            for mean, inverse, volume in priors
        ]
        return logsumexp(by_spread, axis=0) + sum(
            logsumexp(each, axis=1) if each.shape[1] > 1 else each[:, 0]
            for each in log_terms(points)
        )

    middles = np.mean(ends, axis=1) + 0.5
    weights = np.where(np.ptp(ends, axis=1), 2, middles)
    covariance = np.linalg.inv(design.T * weights @ design + block_diag(0, priors[1][1]))
    centre = covariance @ design.T @ (weights * np.log(middles))
    points = rng.multivariate_normal(centre, covariance, chains)
    heights, chances = log_density(points), [0] * len(cells)
    for step in range(steps):
        # Differential evolution: the other chains give each step its size and direction.
        first, second = (points[rng.permutation(chains)] for _ in range(2))
        proposed = points + (first - second) * rng.uniform(0.1, 0.6, (chains, 1))
        new = log_density(proposed)
        accepted = np.log(rng.random(chains)) < new - heights
        points[accepted], heights[accepted] = proposed[accepted], new[accepted]
        if step >= steps / 2 and step % 10 == 0:
            for at, each in enumerate(log_terms(points)):
                chances[at] += np.exp(each - logsumexp(each, axis=1, keepdims=True)).sum(axis=0)
    return {
        cell: (own, chance / chance.sum())
        for cell, own, chance in zip(cells, values, chances, strict=True)
        if len(own) > 1
    }
