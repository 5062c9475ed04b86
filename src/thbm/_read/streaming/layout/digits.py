"""How many lists a column of patterns has, though a spreadsheet may have eaten leading zeros."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from thbm._base.cells import MOST_LISTS, default_lists
from thbm._base.errors import InputError, Option, shown
from thbm._base.words import in_words
from thbm._data.list_choice import choose_lists
from thbm._read.streaming.layout.columns import Layout

# If the longest patterns hold less than this share of the people, they may be slips of the hand.
_RARE = 0.02
# A higher number is likelier to be a list's name.
_PLAUSIBLE_POSITIONS = 32


class Digits:
    """`places` has every pattern as written, with the row and column where it first stands."""

    def __init__(self, layout: Layout, places: dict[str, tuple[int, int]]) -> None:
        self._layout, self._places = layout, places
        self._width = max(map(len, places), default=3)
        self._longest = [digits for digits in places if len(digits) == self._width]
        self._shorter = [d for d in places if len(d) < self._width and d != "0"]
        self._keeps_zeros = any(digits[0] == "0" for digits in self._longest)

    def choose(self, wanted: Sequence[str] | None, people: Counter[str]) -> dict[str, list[int]]:
        """The lists by name, each with the positions of the digits that it merges."""
        short_with_zeros = any(digits[0] == "0" for digits in self._shorter)
        if self._width > 3 and self._shorter and (wanted is None or short_with_zeros):
            self._refuse_stray_long_patterns(people)
        self._refuse_short_patterns(wanted)
        positions = _positions(self._width)
        if wanted is None and self._width <= MOST_LISTS:
            return {name: [at] for at, name in enumerate(default_lists(self._width))}
        if wanted and self._are_names(wanted):
            return {name: [at] for at, name in enumerate(wanted)}
        place = self._layout.sheet.name
        return choose_lists(wanted, positions, place, "digit positions in the patterns")

    def notices(self, lists: int) -> Iterator[str]:
        if self._shorter and lists != 3:
            yield (
                f"Patterns such as {self._shorter[0]} were taken to have lost their leading zeros,"
                f" and filled to {self._width} digits. Check that {self._width} is the full number."
            )

    def _are_names(self, wanted: Sequence[str]) -> bool:
        parts = "+".join(wanted).split("+")
        if len(wanted) == self._width:
            # Beyond three lists, 1,2,3,5 for four digits is a position too far, and no names.
            highest = 3 if self._width == 3 else _PLAUSIBLE_POSITIONS
            return not set(parts) <= set(_positions(highest))
        if any(part.strip().isdigit() for part in parts):
            return False
        raise self._layout.sheet.error(
            f"the patterns have {self._width} digits, and ",
            Option("lists"),
            f" has {in_words(len(wanted))} names; give a name for each digit,"
            " or pick and merge them by position, as in ",
            Option("lists", ["1", "2+3"]),
        )

    def _refuse_stray_long_patterns(self, people: Counter[str]) -> None:
        """Among patterns that lost their zeros, a digit too many looks like one more list."""
        rare = sum(people[digits] for digits in self._longest) < _RARE * people.total()
        if len(self._longest) == 1 or rare:
            raise self._error(
                self._longest[0],
                f"has {self._width} digits, and nearly all other patterns have fewer; correct it,"
                " or if they have lost their leading zeros, name each list with ",
                Option("lists", ...),
            )

    def _refuse_short_patterns(self, wanted: Sequence[str] | None) -> None:
        lists = self._width if wanted is None else len(wanted)
        if self._width == 1 or (self._width == 2 and lists > 2):
            problem = f"is too short; write patterns with {max(lists, 2)} digits"
            raise self._error(self._longest[0], problem)
        if self._width == 2 and not (wanted or self._keeps_zeros):
            raise self._error(
                self._longest[0],
                "is too short to tell whether it has lost leading zeros; write them out,"
                " or if there are two lists, name them with ",
                Option("lists", ["A", "B"]),
            )
        for digits in self._shorter:
            # A spreadsheet eats every leading zero or none. Among three lists, 1 is always 001.
            if digits[0] == "0" or (self._keeps_zeros and lists != 3):
                raise self._error(digits, f"is too short; write patterns with {self._width} digits")

    def _error(self, digits: str, problem: str, *remedy: Option) -> InputError:
        index, column = self._places[digits]
        return self._layout.cell_error(index, column, f"{shown(digits)} {problem}", *remedy)


def _positions(width: int) -> list[str]:
    return [str(place) for place in range(1, width + 1)]
