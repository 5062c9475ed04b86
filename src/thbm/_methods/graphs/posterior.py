"""The joint posterior of the graph and the number unseen.

Its log is smooth in the unseen, so it is worked out at knots, which are close only where some graph
has mass, and interpolated between them. The work then hardly depends on the counts.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Positions, Reals
from thbm._methods.graphs.chordal import decomposable_graphs
from thbm._methods.graphs.elementary import exp, log, log_gamma_ratio
from thbm._methods.operating import patterns
from thbm._methods.protocol import lists_in

if TYPE_CHECKING:
    from thbm._methods.population_prior import PopulationPrior

# The first knots are every number up to about 20, and then a tenth apart, up to 10^15.
_FIRST_KNOTS = np.append(0, np.floor(np.cumprod(np.full(364, 1.1))))
# A graph's mass counts where its log is within this of the greatest.
_DEPTH = 18
# There, its log may bend by so much between two knots, which puts them a sixth of an SD apart,
_MOST_BEND = 0.03
# and may rise or fall by so much.
_MOST_RISE = 2
# Where a space needs more pieces than this, the mass is found more exactly first.
_MOST_PIECES = 16
# The runs of whole numbers, each taken as level, into which the space between two knots is cut.
_BLOCKS = 64


class GraphPosterior(NamedTuple):
    edges: Reals  # rising numbers of the unseen, from 0 to one past the most
    below: Reals  # the chance of fewer than each
    graphs: Positions  # of those that have any weight
    knots: Reals
    masses: Reals  # (graphs, knots), with a sum of 1

    def quantiles(self, chances: Reals) -> Reals:
        """The least number unseen whose cumulative chance reaches each."""
        unseen: Reals = np.maximum(np.ceil(np.interp(chances, self.below, self.edges)) - 1, 0)
        return unseen

    def rough_median(self, row: int) -> float:
        """Of the unseen under one graph, from the knots alone."""
        masses = np.maximum(self.masses[row], 0)
        return float(np.interp(masses.sum() / 2, masses.cumsum() - masses / 2, self.knots).round())


class _LogDensity:
    """Of each graph and number unseen, up to a constant.

    The margin on a set of lists adds a Dirichlet integral. The unseen are in one of its cells.
    """

    def __init__(self, counts: Reals, prior: PopulationPrior | None) -> None:
        lists, self._prior = lists_in(counts), prior
        self._factors, self._observed = decomposable_graphs(lists), counts.sum()
        sets = np.arange(1 << lists)
        cells = patterns(lists)
        margins: Reals = np.array(
            [np.bincount(cells & each, counts, len(sets)) for each in sets], float
        )
        alpha = np.array([[0.5 ** each.bit_count()] for each in sets.tolist()])
        # Each cell gives Gamma(count + alpha) / Gamma(alpha). The unseen's divisor is a constant.
        self._beside_the_unseen = margins[:, :1] + alpha - 1
        margins[:, :1] = 1 - alpha
        of_cells = np.where(margins == 0, 0, log_gamma_ratio(alpha, margins))
        self._constants = of_cells.sum(axis=1, keepdims=True)
        # How far rounding can move the log of a huge table's density.
        self.rounding = 1e-13 * self._observed

    def __len__(self) -> int:
        return len(self._factors)

    def __call__(self, graphs: Positions, unseen: Reals) -> Reals:
        of_sets = log_gamma_ratio(unseen + 1, self._beside_the_unseen) + self._constants
        sizes = self._observed + unseen
        # The empty set's term is N! / unseen!.
        common = (
            of_sets[0] - log(sizes) + (self._prior.log_weights(sizes, log) if self._prior else 0)
        )
        total = np.tile(common, (len(graphs), 1))
        for with_list, without in self._factors[graphs].transpose(1, 2, 0):
            total += of_sets[with_list]
            total -= of_sets[without]
        return total


def graph_posterior(
    counts: Reals, most_unseen: float, prior: PopulationPrior | None
) -> GraphPosterior:
    graphs, knots, logs = _refined(_LogDensity(counts, prior), most_unseen)
    highest = logs.max(axis=0)
    shares = exp(logs - highest)
    total = shares.sum(axis=0)
    of_mixture = highest + log(total)

    edges, spaces = _cut(np.append(knots, most_unseen + 1), _BLOCKS)
    near, weights = _cubic_weights(knots, spaces, (edges[:-1] + edges[1:] - 1) / 2)
    # Where the knots are far apart there is no mass, and a cubic must not invent any.
    ceiling = np.maximum(of_mixture, np.append(of_mixture[1:], -math.inf))[spaces] + _MOST_BEND
    of_blocks = np.minimum((weights * of_mixture[near]).sum(axis=0), ceiling)
    masses = exp(of_blocks - of_blocks.max()) * np.diff(edges)
    below = np.append(0, masses.cumsum())
    at_knots = np.bincount(near.ravel(), (weights * masses).ravel(), len(knots))
    return GraphPosterior(
        edges, below / below[-1], graphs, knots, shares * (at_knots / total / below[-1])
    )


def _refined(density: _LogDensity, most_unseen: float) -> tuple[Positions, Reals, Reals]:
    """The graphs that count, the knots, and the log density of each at each."""
    graphs, knots = np.arange(len(density)), np.unique(np.minimum(_FIRST_KNOTS, most_unseen))
    is_fine = len(knots) < 3
    while not is_fine:
        logs = density(graphs, knots)
        widths, rises = np.diff(knots), np.diff(logs)
        curvature = np.abs(np.diff(rises / widths)) * (2 / (widths[:-1] + widths[1:]))
        bends = np.column_stack([curvature, curvature[:, -1]]) * widths**2
        # A peak between two knots stands about an eighth of the bend above the higher, at most.
        peaks = np.maximum(logs[:, :-1], logs[:, 1:]) + bends / 4
        has_mass = peaks > logs.max() - _DEPTH - log(widths)
        bend, rise = (np.max(x, axis=0, where=has_mass, initial=0) for x in (bends, np.abs(rises)))
        noise = density.rounding
        wanted = np.maximum(np.sqrt(bend / (_MOST_BEND + noise)), rise / (_MOST_RISE + noise))
        is_fine = np.minimum(wanted, widths).max() <= _MOST_PIECES
        graphs = graphs[has_mass.any(axis=1)]
        knots, _ = _cut(knots, np.ceil(wanted).clip(1, _MOST_PIECES))
    return graphs, knots, density(graphs, knots)


def _cut(edges: Reals, most: Reals | int) -> tuple[Reals, Positions]:
    """Cuts each space into up to so many, at whole numbers. Also gives each new one's old one."""
    widths = np.diff(edges)
    pieces = np.minimum(most, widths).astype(np.intp)
    spaces = np.repeat(np.arange(len(pieces)), pieces)
    places = np.arange(len(spaces)) - (pieces.cumsum() - pieces)[spaces]
    starts = edges[spaces] + np.floor(places * (widths / pieces)[spaces])
    return np.append(starts, edges[-1]), spaces


def _cubic_weights(knots: Reals, spaces: Positions, points: Reals) -> tuple[Positions, Reals]:
    """The four knots around each point, and Lagrange's weight for each."""
    count = min(4, len(knots))
    near = (spaces - 1).clip(0, len(knots) - count) + np.arange(count)[:, None]
    places, weights = knots[near], np.ones(near.shape)
    for own in range(count):
        for other in set(range(count)) - {own}:
            weights[own] *= (points - places[other]) / (places[own] - places[other])
    return near, weights


def graph_fitted(counts: Reals, posterior: GraphPosterior) -> Reals:
    """Averages over graphs the cells' posterior means, each graph at its median number unseen."""
    lists = lists_in(counts)
    cells, sets = np.append(patterns(lists), 0), np.arange(1 << lists)
    alpha = np.array([[0.5 ** each.bit_count()] for each in sets.tolist()])
    # For each set of lists and each cell, the cells that agree with it on those lists.
    alike = (cells[:, None] ^ cells) & sets[:, None, None] == 0
    fitted, weights = np.zeros(len(counts)), posterior.masses.sum(axis=1)
    for row in np.flatnonzero(weights > 1e-4 * weights.max()).tolist():
        factors = decomposable_graphs(lists)[posterior.graphs[row]]
        margins = alike @ np.append(counts, posterior.rough_median(row)) + alpha
        chances = (margins[factors[:, 0]] / margins[factors[:, 1]]).prod(axis=0)[:-1]
        fitted += weights[row] * chances / chances.sum()
    return fitted * (math.fsum(counts) / math.fsum(fitted))
