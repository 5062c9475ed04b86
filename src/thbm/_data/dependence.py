"""The parameters of dependence: their order, their names, and how a summary describes them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from thbm._base.distributions import normal_quantile
from thbm._base.words import in_words, level_words, percent

_MOST_SHOWN = 5

# Each is a figure, and what it means.
Meanings = list[tuple[str, str]]


def copying_pairs(lists: int) -> list[tuple[int, int]]:
    """Each class in which one list copies another, as (original, copier), in the order of alpha.

    The independent class stands before these. Beyond two lists, that in which all copy the first
    stands after them.
    """
    if lists == 3:
        return [(0, 1), (1, 2), (0, 2)]  # as Bhuyan and Chatterjee number them
    return list(combinations(range(lists), 2))


def copied_lists(lists: int) -> list[list[int]]:
    """Returns, for each class, the list that each list copies, which may be itself."""
    own = list(range(lists))
    of_pairs = [[i if at == j else at for at in own] for i, j in copying_pairs(lists)]
    return [own, *of_pairs, [0] * lists] if lists > 2 else [own, *of_pairs]


def share_names(positions: Sequence[int]) -> list[str]:
    """For the classes of the lists at these positions of a table, unless that has three."""
    pairs = copying_pairs(len(positions))
    names = ["beta", *(f"alpha_{positions[i] + 1}_{positions[j] + 1}" for i, j in pairs)]
    return [*names, "alpha_all"] if len(positions) > 2 else names


THREE_LIST_SHARES = ("beta", "alpha1", "alpha2", "alpha3", "alpha4")


def pair_names(positions: Sequence[int], kind: str = "b") -> list[str]:
    """For the two-way terms of a log-linear model of the lists at these positions."""
    return [f"{kind}_{first + 1}_{second + 1}" for first, second in combinations(positions, 2)]


def pair_parameters(positions: Sequence[int]) -> list[str]:
    """The terms' posterior means, and then their standard deviations."""
    return [*pair_names(positions), *pair_names(positions, "sd")]


def odds_ratios(
    lists: Sequence[str], parameters: Mapping[str, float], level: float, options: Mapping[str, Any]
) -> Meanings:
    names = (pair_names(range(len(lists)), kind) for kind in ("b", "sd"))
    pairs = zip(*names, combinations(lists, 2), strict=True)
    # Estimates stored before the deviations existed have none.
    terms = [(parameters[b], parameters.get(sd), pair) for b, sd, pair in pairs if b in parameters]
    terms.sort(key=lambda term: -abs(term[0]))

    def ratio(term: float) -> str:
        return f"{math.exp(min(term, 700)):,.2f}"

    # Estimates stored before lists were merged do not say how many were fitted.
    fitted = parameters.get("lists_fitted", 2 if len(terms) == 1 else None)
    assumed = fitted == 2 and "spread" in parameters and not options.get("independent")
    rows = []
    for term, deviation, (first, second) in terms[: _MOST_SHOWN + 1]:
        meaning = f"{'assumed ' if assumed else ''}odds ratio of {first} and {second}"
        if deviation is not None:
            low, high = (
                ratio(term + side * normal_quantile(level) * deviation) for side in (-1, 1)
            )
            meaning += f" ({level_words(level)} interval about {low} to {high})"
        rows.append((ratio(term), meaning))
    if weaker := len(terms) - len(rows):
        rows.append(("", f"({weaker} more pairs are nearer to 1)"))
    meanings = [("", "Each is among people on no other list; 1 is independence.")]
    if assumed:
        meanings.append(("", "It comes from the prior, since two lists cannot show it."))
    if options.get("prior_population"):
        meanings.append(("", "They are from before the prior on the total."))
    return [*rows, *meanings] if rows else []


def class_shares(lists: Sequence[str], parameters: Mapping[str, float]) -> Meanings:
    if "beta" not in parameters:
        return []
    # A list that did not operate has no capture probability.
    count = in_words(sum(f"p{position + 1}" in parameters for position in range(len(lists))))
    meanings = [
        f"are listed or missed independently by the {count}",
        *(f"are on {lists[j]} exactly when on {lists[i]}" for i, j in copying_pairs(len(lists))),
        f"are on all {count} or on none",
    ]
    names = THREE_LIST_SHARES if len(lists) == 3 else share_names(range(len(lists)))
    shares = [
        (parameters[name], meaning)
        for name, meaning in zip(names, meanings, strict=False)
        if name in parameters
    ]
    if len(lists) > 3:
        independent, *copying = shares
        copying.sort(key=lambda share: -share[0])
        shares = [independent, *copying[:_MOST_SHOWN]]
        if weaker := [share for share, _ in copying[_MOST_SHOWN:]]:
            shares.append((sum(weaker), f"are in the {len(weaker)} weaker dependences"))
    return [(percent(share), meaning) for share, meaning in shares]
