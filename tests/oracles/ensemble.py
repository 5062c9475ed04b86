"""The ensemble's own steps in plain NumPy, around the paper's posterior."""

import math
from itertools import combinations, permutations

import numpy as np
from scipy import stats

from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.any_lists import class_weights
from thbm._methods.thbm.samplers import SamplerSettings, sample_posterior
from thbm._runtime.streams import open_job


def people_of(table):
    """Whether each cell is on each list, and its count."""
    return np.array([[digit == "1" for digit in cell] for cell in table.cells]), table.counts


def meetings_of(on, counts):
    """For each pair, the people on both and on another list, and how many chance would give."""
    counts, found = np.array(counts, float), {}
    apart = counts @ (on & (on.sum(axis=1) > 1)[:, None]) == 0
    for pair in combinations(range(on.shape[1]), 2):
        others = counts * np.delete(on, pair, axis=1).any(axis=1)
        first, second = ((counts if apart[at] else others) @ on[:, at] for at in pair)
        judged = others.sum() and not apart.all()
        found[pair] = others @ on[:, pair].all(axis=1), judged and first * second / others.sum()
    return found


def merge_and_weigh(table):
    """The sets of lists that are fitted, and the weight of the counts."""
    (on, counts), groups = people_of(table), [{at} for at in range(len(table.lists))]
    while True:
        ratios = {
            pair: stats.gamma.ppf(0.95, shared + 1) / by_chance
            for pair, (shared, by_chance) in meetings_of(on, counts).items()
            if by_chance
        }
        if min(ratios.values(), default=1) >= 0.25:
            break
        first, second = min(ratios, key=ratios.get)
        on[:, first] |= on[:, second]
        on = np.delete(on, second, axis=1)
        groups[first] |= groups.pop(second)
    single = np.dot(counts, on.sum(axis=1) == 1)
    fewer = min(single, table.observed - single)
    weight = max(2000 / fewer if fewer else 1, 500 / np.dot(counts, on).min())
    return groups, min(weight, 1)


def posterior_over_orders(counts, draws, job):
    """A sample of the THBM's posterior for each order that the ensemble tries."""
    counts = reordered(np.array(counts, float), sorted_order(counts))
    lists = len(counts).bit_length()
    rotations = [np.roll(range(lists), -first) for first in range(lists)]
    orders = list(permutations(range(lists))) if lists <= 3 else rotations
    each = max(math.ceil(draws / len(orders)), 8192)
    settings = SamplerSettings(class_weights(lists), np.ones((lists, 2)), np.inf, each, 256)
    return [
        sample_posterior(reordered(counts, order), settings, job, row)
        for row, order in enumerate(orders)
    ]


def thbm_half(table, draws, rng):
    """Draws of N for a table of three lists or more in which none are merged."""
    lists, weight = len(table.lists), merge_and_weigh(table)[1]
    odds = []
    for sample in posterior_over_orders(weight * np.array(table.counts), draws, open_job(1)):
        values = np.array(list(sample.draws.values())[1:])
        shares, missed = values[:-lists], 1 - values[-lists:]
        pairs = [(0, 1), (1, 2), (0, 2)] if lists == 3 else combinations(range(lists), 2)
        hidden = [np.ones_like(missed[0]), *(missed[copier] for _, copier in pairs)]
        nowhere = (shares * missed.prod(axis=0) / [*hidden, missed[1:].prod(axis=0)]).sum(axis=0)
        odds.append(nowhere / (1 - nowhere))
    odds = rng.permutation(np.concatenate(odds))
    means = rng.gamma(table.observed, odds * np.exp(rng.normal(0, 0.3, len(odds))))
    return table.observed + rng.poisson(means)
