"""The decomposable graphs on some lists. A set of lists is a binary number, as a cell is."""

from __future__ import annotations

import functools
from itertools import combinations

import numpy as np

from thbm._base.arrays import Positions


@functools.cache
def decomposable_graphs(lists: int) -> Positions:
    """Of shape (graphs, lists, 2), with the complete graph last.

    A graph's distribution is a product with a factor for each list: its chance given some lists
    that are all joined to it and to each other. Here is that set with the list, and then without.
    """
    bits = [1 << position for position in range(lists)]
    pairs = [first | second for first, second in combinations(bits, 2)]
    # For each set of lists, a bit for each pair in it.
    within = [
        sum(1 << at for at, pair in enumerate(pairs) if members & pair == pair)
        for members in range(1 << lists)
    ]
    graphs = (_factors(edges, bits, within) for edges in range(1 << len(pairs)))
    return np.array([factors for factors in graphs if len(factors) == lists])


def _factors(edges: int, bits: list[int], within: list[int]) -> list[tuple[int, int]]:
    """Takes away lists whose neighbours are all joined, which empties a decomposable graph."""
    left, factors = list(bits), []
    while left:
        for own in left:
            near = sum([other for other in left if within[own | other] & edges])
            if within[near] & edges == within[near]:
                break
        else:
            break
        left.remove(own)
        factors.append((near | own, near))
    return factors


def graph_name(factors: Positions) -> str:
    """Its cliques, by their lists' numbers, as in [12,13,45]."""
    lists, sets = len(factors), set(factors[:, 0].tolist())
    cliques = [one for one in sets if not any(one & other == one for other in sets - {one})]
    names = (
        "".join(str(at + 1) for at, digit in enumerate(f"{clique:0{lists}b}") if digit == "1")
        for clique in cliques
    )
    return f"[{','.join(sorted(names))}]"
