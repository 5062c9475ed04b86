"""The average over decomposable graphs, as a plain sum over every graph and every number unseen."""

import functools
from itertools import combinations, permutations

import numpy as np
from scipy.special import gammaln


@functools.cache
def junction_trees(lists):
    """Each graph's cliques, in an order in which each meets the earlier ones within one of them."""
    subsets = [frozenset(s) for size in range(lists) for s in combinations(range(lists), size + 1)]
    pairs, trees = list(combinations(range(lists), 2)), []
    for code in range(1 << len(pairs)):
        edges = {pair for at, pair in enumerate(pairs) if code >> at & 1}
        complete = [s for s in subsets if set(combinations(sorted(s), 2)) <= edges]
        for cliques in permutations(s for s in complete if not any(s < t for t in complete)):
            separators = [c & frozenset().union(*cliques[:at]) for at, c in enumerate(cliques)]
            if all(any(s <= c for c in cliques[:at]) for at, s in enumerate(separators) if at):
                trees.append((cliques, [s for s in separators if s]))
                break
    return trees


def plain_sum(table, most_unseen, keep_margins=True):
    """The chance of each graph (a row) with each number unseen."""
    lists, unseen = len(table.lists), np.arange(most_unseen + 1.0)
    cube, people = np.zeros((2,) * lists), table.observed + unseen
    for cell, count in zip(table.cells, table.counts, strict=True):
        cube[tuple(map(int, cell))] = count
    log_factorial = gammaln(people + 1)

    @functools.lru_cache(None if keep_margins else 0)
    def log_margin(members):
        first, *rest = cube.sum(axis=tuple(set(range(lists)) - members)).ravel()
        prior = 0.5 ** len(members)
        constant = gammaln(np.add(rest, prior)).sum() - gammaln(prior) / prior
        return gammaln(first + prior + unseen) + constant - log_factorial

    trees = junction_trees(lists)
    logs = np.tile(log_factorial - gammaln(unseen + 1) - np.log(people), (len(trees), 1))
    for row, (cliques, separators) in zip(logs, trees, strict=True):
        for clique in cliques:
            row += log_margin(clique)
        for separator in separators:
            row -= log_margin(separator)
    logs -= logs.max()
    chances = np.exp(logs, out=logs)
    chances /= chances.sum()
    return chances


def quantiles(table, chances, shares=(0.025, 0.5, 0.975)):
    return (table.observed + chances.sum(axis=0).cumsum().searchsorted(shares)).tolist()
