"""Populations to simulate.

People are independent of each other in every scenario, so a table is exactly multinomial.
A scenario therefore comes down to its cell probabilities, which are integrated once.
"""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.cells import FEWEST_LISTS, MOST_LISTS, MOST_PEOPLE
from thbm._base.errors import InputError, Option, one_of, real_number, shown, whole_number
from thbm._base.words import counted, in_words
from thbm._kernels import kernels
from thbm._runtime.streams import Purpose, Rng, open_job, resolve_seed
from thbm._study.probabilities import alpha_count, cell_probabilities

if TYPE_CHECKING:
    from numpy.typing import NDArray

MOST_TABLES = 10**8
_MOST_COUNTS_RETURNED = 7 * MOST_TABLES  # 5.6 GB
_MOST_COUNTS_AT_ONCE = 1 << 17  # 1 MB


class Scenario:
    """A scenario describes a population that follows the THBM, for `simulate` and `study`.

    Parameters
    ----------
    name : str
    alpha : numbers
        These are the shares of the copying classes, whose sum is at most 1. In a pair's class, the
        later list copies the earlier. Two lists have one share. Three have the paper's alpha1 to
        alpha4: the pairs (1, 2), (2, 3) and (1, 3), then the class in which all copy the first.
        More have the pairs (1, 2), (1, 3), ..., (2, 3), (2, 4), ..., and then that class.
    capture : 2 to 12 numbers or distributions
        Each list's capture probability is a constant, or a distribution on [0, 1] such as
        ``scipy.stats.beta(2, 5)``, from which each person draws their own. Such draws are
        independent, so only the distribution's mean affects the table.

    Attributes
    ----------
    name : str
    probabilities : tuple of float
        These are the chances of each cell, in the order of `thbm.cells`, and then of being on no
        list.

    Examples
    --------
    >>> thbm.Scenario("coin flips", alpha=(0, 0, 0, 0), capture=(0.5, 0.5, 0.5)).probabilities[-1]
    0.125
    >>> thbm.Scenario("half copied", alpha=[0.5], capture=(0.5, 0.5)).probabilities
    (0.375, 0.125, 0.125, 0.375)
    """

    def __init__(self, name: str, *, alpha: Iterable[float], capture: Iterable[Any]) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a scenario's name must be some text, not {shown(name)}")
        means = _capture_means(capture)
        shares = _shares(alpha, len(means))
        if not any(means):
            raise InputError("every capture probability is 0, so nobody would be seen")
        self.name = name
        self.probabilities = cell_probabilities(len(means), shares, lambda which, _: means[which])

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {1 - self.probabilities[-1]:.1%} of people are seen>"


class _OtherScenario(Scenario):
    """One that the THBM does not describe."""

    def __init__(self, name: str, probabilities: tuple[float, ...]) -> None:
        self.name, self.probabilities = name, probabilities


def list_count(scenario: Scenario) -> int:
    return len(scenario.probabilities).bit_length() - 1


def _shares(alpha: Iterable[float], lists: int) -> list[float]:
    given = list(alpha) if isinstance(alpha, Iterable) else []
    needed = alpha_count(lists)
    if len(given) != needed:
        raise InputError(
            Option("alpha"),
            f" must hold {counted(needed, 'value')} for the {in_words(lists)} lists of ",
            Option("capture"),
            f", not {shown(alpha)}",
        )
    shares = [real_number("each alpha", share, 0, 1) for share in given]
    if math.fsum(shares) > 1 + 1e-12:
        raise InputError(f"the alphas sum to {math.fsum(shares):g}, which is over 1")
    return shares


def _capture_means(capture: Iterable[Any]) -> list[float]:
    given = list(capture) if isinstance(capture, Iterable) else []
    if not FEWEST_LISTS <= len(given) <= MOST_LISTS:
        raise InputError(
            Option("capture"),
            f" must hold a value for each of {FEWEST_LISTS} to {MOST_LISTS} lists,"
            f" not {shown(capture)}",
        )
    return [_mean_probability(each) for each in given]


def _mean_probability(capture: Any) -> float:
    if hasattr(capture, "support"):
        low, high = capture.support()
        if not 0 <= low <= high <= 1:
            raise InputError(f"a capture distribution must lie within [0, 1], not [{low}, {high}]")
        capture = capture.mean()
    return real_number("each capture probability", capture, 0, 1)


def _logistic_normal(mean: float, deviation: float) -> tuple[Reals, Reals]:
    """Values of logistic(Normal), and their weights under the trapezoid rule."""
    z = np.linspace(-9, 9, 721)
    weights = np.exp(-z * z / 2)
    return 1 / (1 + np.exp(-mean - deviation * z)), weights / weights.sum()


def _growing_on_capture(a: float, b: float) -> tuple[float, ...]:
    # The cap bends the integrand at these points, so each piece gets its own Gauss rule.
    bends = np.array([0, 0.99 / 1.2**2, 0.99 / 1.2, 0.99, 1])
    nodes, node_weights = np.polynomial.legendre.leggauss(8)
    first = bends[:-1, None] + np.diff(bends)[:, None] * (nodes + 1) / 2
    weights = np.diff(bends)[:, None] * node_weights * first ** (a - 1) * (1 - first) ** (b - 1)

    def chance(which: int, listed: Flags) -> Reals:
        probability: Reals = first.ravel()
        for earlier in range(which):
            probability = np.minimum(probability * np.where(listed[:, [earlier]], 1.2, 1), 0.99)
        return probability

    return cell_probabilities(3, [0.1] * 4, chance, weights.ravel() / weights.sum())


def _rasch(*effects: float) -> tuple[float, ...]:
    chances, weights = zip(*(_logistic_normal(effect, 1) for effect in effects), strict=True)
    return cell_probabilities(3, [0] * 4, lambda which, _listed: chances[which], weights[0])


@functools.cache
def paper_scenarios() -> dict[str, Scenario]:
    """Table 2 and section 4.1 of Bhuyan and Chatterjee, read as docs/simulation.md says."""
    early, late = (0.3, 0.3, 0.15, 0.1), (0.25, 0.15, 0.35, 0.1)
    wide = [np.dot(*_logistic_normal(mean, 5)) for mean in (1, 0.5, 0)]
    narrow = [np.dot(*_logistic_normal(mean, 1)) for mean in (0.5, 0.4, 0.3)]
    # The logistic of a type I generalised logistic variable is Beta(eta, 1).
    rising, falling = (
        [eta / (eta + 1) for eta in etas] for etas in [(1, 1.4, 1.8), (1.6, 1.2, 0.8)]
    )
    settings = [*product((early, late), (wide, narrow)), *product((early, late), (rising, falling))]
    scenarios = [
        *(Scenario(f"P{n}", alpha=a, capture=c) for n, (a, c) in enumerate(settings, start=1)),
        _OtherScenario("S1", _growing_on_capture(2, 2)),
        _OtherScenario("S2", _growing_on_capture(2, 4)),
        _OtherScenario("S3", _rasch(-1, 0, 1)),
        _OtherScenario("S4", _rasch(1, 0.5, 0.1)),
    ]
    return {scenario.name: scenario for scenario in scenarios}


def resolve_scenario(scenario: str | Scenario) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    return paper_scenarios()[one_of("scenario", scenario, paper_scenarios())]


def setting_seed(seed: int, scenario: Scenario, population: int) -> int:
    """A setting's tables then depend on nothing else that a study holds."""
    label = f"{seed} {population} {scenario.name}".encode(errors="replace")
    return int.from_bytes(hashlib.sha256(label).digest()[:15])


def most_tables_at_once(lists: int) -> int:
    """So that memory stays small, however many cells a table has."""
    return _MOST_COUNTS_AT_ONCE >> lists


def draw_tables(scenario: Scenario, population: int, seed: int, rows: range) -> Reals:
    tables = np.empty((len(rows), len(scenario.probabilities) - 1))
    job = open_job(seed, Purpose.SIMULATE, rows.start)
    kernels().resample(np.array(scenario.probabilities), population, tables, job)
    return tables


def simulate(
    scenario: str | Scenario, *, population: int = 500, tables: int = 1000, rng: Rng = None
) -> NDArray[np.int64]:
    """Returns an array of tables, drawn from a population of known size.

    Parameters
    ----------
    scenario : str or Scenario
        ``"P1"`` to ``"P8"`` and ``"S1"`` to ``"S4"`` are those of Bhuyan and Chatterjee.
    population : int
        This is the true size, up to 10^12.
    tables : int
        It draws this many, up to 10^8. They may hold up to 7 * 10^8 counts in all, which take 5.6
        GB.
    rng : int, None, or anything else that numpy.random.default_rng takes
        With the same seed, `study` scores these very tables.

    Returns
    -------
    ndarray of shape (tables, 2^k - 1)
        Each row is a table of k lists, in the order of `thbm.cells`, ready for `fit_many`.

    Examples
    --------
    >>> thbm.simulate("P1", population=500, tables=1000, rng=1).shape
    (1000, 7)
    """
    scenario = resolve_scenario(scenario)
    population = whole_number("population", population, 1, MOST_PEOPLE)
    tables = whole_number("tables", tables, 1, MOST_TABLES)
    lists, cells = list_count(scenario), len(scenario.probabilities) - 1
    if tables * cells > _MOST_COUNTS_RETURNED:
        raise InputError(
            f"{tables:,} tables of {in_words(lists)} lists would take {tables * cells * 8e-9:,.1f}"
            f" GB of memory; ask for up to {_MOST_COUNTS_RETURNED // cells:,} at a time"
        )
    seed = setting_seed(resolve_seed(rng), scenario, population)
    counts, step = np.empty((tables, cells), np.int64), most_tables_at_once(lists)
    for start in range(0, tables, step):
        stop = min(start + step, tables)
        counts[start:stop] = draw_tables(scenario, population, seed, range(start, stop))
    return counts
