"""Where a deviance, as a function of the count in cell 000, stays below a threshold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from thbm._base.distributions import normal_quantile

# A population this many times the observed count stands for infinity.
FARTHEST = 1e9
_GOLDEN = (3 - math.sqrt(5)) / 2


class Scan:
    """A curve sampled on a grid of log(1 + unseen), with each dip followed to its bottom."""

    def __init__(
        self, deviance: Callable[[float], float], observed: int, landmarks: Iterable[float]
    ) -> None:
        """`landmarks` are unseen counts to sample in any case, for a dip can be very narrow."""
        self._observed = observed
        self._curve: Callable[[float], float] = lambda place: deviance(math.expm1(place))
        marks = [math.log1p(max(unseen, 0)) for unseen in landmarks]
        near = math.log(100 * observed)
        far = max([math.log(observed), *marks]) + math.log(FARTHEST)
        grid = [*np.arange(0, near, 0.1).tolist(), *np.linspace(near, far, 25).tolist(), *marks]
        self._heights = {place: self._curve(place) for place in sorted(grid)}

        places, heights = list(self._heights), list(self._heights.values())
        for index in range(len(places) - 1):
            before, after = max(index - 1, 0), index + 1
            sides = heights[before], heights[after]
            if heights[index] <= min(sides) and heights[index] < max(sides) - 1e-6:
                place, height = _bottom(self._curve, places[before], places[after])
                self._heights[place] = height
        self.least = min(self._heights.values())

    def ranges_below(self, threshold: float) -> list[tuple[float, float]]:
        """The ranges of N whose deviance is at most `threshold`."""
        places = sorted(self._heights)
        inside = {place: self._heights[place] <= threshold for place in places}
        ends = [0.0] if inside[places[0]] else []
        ends += [
            _crossing(lambda place: self._curve(place) - threshold, left, right)
            for left, right in pairwise(places)
            if inside[left] != inside[right]
        ]
        ends += [math.inf] if inside[places[-1]] else []
        limits = [self._observed + math.expm1(end) for end in ends]
        return list(zip(limits[::2], limits[1::2], strict=True))

    def ranges_at(self, level: float) -> list[tuple[float, float]]:
        return self.ranges_below(self.least + normal_quantile(level) ** 2)


# SciPy's two searches would cost more to import than a whole fit with its cautions.
def _bottom(curve: Callable[[float], float], left: float, right: float) -> tuple[float, float]:
    """The place and height of a dip, by golden section."""
    place = left + _GOLDEN * (right - left)
    height, near, far = curve(place), left, right
    while abs(far - near) > 1e-9:
        if (tried := curve(trial := place + _GOLDEN * (far - place))) < height:
            near, place, height = place, trial, tried
        else:
            near, far = trial, near
    return place, height


def _crossing(curve: Callable[[float], float], left: float, right: float) -> float:
    """Where the curve passes 0, by bisection."""
    starts_above = curve(left) > 0
    while right - left > 1e-10:
        middle = (left + right) / 2
        left, right = (middle, right) if (curve(middle) > 0) == starts_above else (left, middle)
    return (left + right) / 2


def profile_interval(
    deviance: Callable[[float], float], observed: int, population: float, level: float
) -> tuple[float, float]:
    ranges = Scan(deviance, observed, [population - observed]).ranges_at(level)
    return ranges[0][0], ranges[-1][1]
