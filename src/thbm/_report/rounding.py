"""Figures to as many digits as their intervals support."""

from __future__ import annotations

import math
from typing import NamedTuple

from thbm._analysis.strata.rates import Rate
from thbm._base.ranges import Range

NO_FIGURE = Rate(math.nan, None)
LEAST_PERCENT = 0.01


def round_figure(figure: Rate, least_step: float = 0, floor: float = -math.inf) -> Rate:
    """Keeps two digits, and more where a number would move far towards the next one.

    The numbers are the `floor`, which none can be under, the value and its limits.
    """
    value, limits = figure
    if not math.isfinite(value):
        return NO_FIGURE

    def rounded(number: float, *neighbours: float) -> float:
        if not 0 < number < math.inf:
            return number
        gaps = [abs(number - other) / 2 for other in (*neighbours, floor)]
        room = min([number / 10, *(gap for gap in gaps if gap or least_step)])
        step = max(10.0 ** math.floor(math.log10(max(room, number * 1e-12))), least_step)
        return max(float(f"{round(number / step) * step:.13g}"), floor)

    if not limits:
        return Rate(rounded(value), None)
    return Rate(rounded(value, *limits), (rounded(limits[0], value), rounded(limits[1], value)))


def scale_figure(figure: Rate, factor: float) -> Rate:
    value, limits = figure
    return Rate(factor * value, limits and (factor * limits[0], factor * limits[1]))


def number_words(number: float, is_count: bool = True) -> str:
    if not math.isfinite(number):
        return "infinity" if number == math.inf else "-"
    # A rate of 2.0 has two digits too.
    if not is_count and 0 < number < 10 and float(f"{number:.1g}") == number:
        return f"{number:.{1 - math.floor(math.log10(number))}f}"
    return f"{number:,.13g}"


def limits_words(figure: Rate, is_count: bool = True) -> str:
    return " to ".join(number_words(limit, is_count) for limit in figure.interval or ()) or "-"


def figure_words(figure: Rate, unit: str = "", lead: str = "") -> str:
    """Such as ``12% (9.5 to 17)``. The `lead` stands before the limits."""
    if math.isnan(figure.value):
        return "-"
    limits = f" ({lead}{limits_words(figure, False)})" if figure.interval else ""
    return f"{number_words(figure.value, False)}{unit}{limits}"


class Counting(NamedTuple):
    """How a page gives numbers of people: to the nearest multiple of `step`."""

    step: int

    def count(self, people: float) -> int:
        return 0 if people < self.step else round(people / self.step) * self.step

    def words(self, people: float | Range) -> str:
        if isinstance(people, Range):
            if self.step == 1:
                return f"{people:,}"
            # Rounded outwards, so that it still holds the count.
            low, high = people.low - people.low % self.step, people.high + -people.high % self.step
            return f"<{self.step}" if people.high < self.step else f"{low:,} to {high:,}"
        return (
            f"{self.count(people):,}" if self.step == 1 or self.count(people) else f"<{self.step}"
        )

    def coarsen(self, size: Rate, recorded: int) -> Rate:
        """Rates and shares are worked out from this, for a limit may be a count of people."""

        def nearest(number: float) -> float:
            is_fine = self.step == 1 or not math.isfinite(number)
            return number if is_fine else max(self.count(number), self.count(recorded))

        limits = size.interval and (nearest(size.interval[0]), nearest(size.interval[1]))
        return Rate(nearest(size.value), limits)

    def estimate(self, size: Rate, recorded: int) -> Rate:
        return round_figure(size, self.step, self.count(recorded))

    def percentage(self, people: int, size: Rate, missed: bool = False) -> Rate:
        """Gives the part of a total that these people are, or with `missed`, that the rest are."""
        count = self.count(people)
        if not (count and math.isfinite(size.value)):
            return NO_FIGURE
        value, *limits = (100 * min(count / n, 1) for n in (size.value, *(size.interval or ())))
        if missed:
            value, *limits = (100 - each for each in (value, *limits))
        # Digits that the rounding of the counts could change are left out.
        noise = 100 * (self.step // 2) / size.value
        step = next((each for each in (LEAST_PERCENT, 0.1) if each >= noise), 1)
        return round_figure(Rate(value, (min(limits), max(limits)) if limits else None), step)
