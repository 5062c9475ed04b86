"""What a page calls the columns, the lists and the strata."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import Key, label, values_of
from thbm._base.words import quoted

# The label of this name says what is counted, on the axes of plots.
_TOTAL = "total"
# The reader names lists so when their files have one name, in different folders.
_FOLDER_AND_FILE = re.compile(r".+/.+\.[A-Za-z]\w+")


def _tidy(name: object) -> str:
    """A column with a blank in it makes pandas write its whole numbers as 1.0."""
    return re.sub(r"(?<![^:])(-?\d+)\.0+$", r"\1", label(name))


class Labels:
    """A name may be that of a list, a column or a value, or ``column:value``."""

    def __init__(
        self,
        given: object,
        lists: Sequence[str],
        columns: Sequence[str],
        keys: Sequence[Key],
        levels: Mapping[str, Iterable[str]],
    ) -> None:
        given = {} if given is None else given
        if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
            raise InputError(Option("labels"), f" must give text for each name, not {shown(given)}")
        self.given = {_tidy(name): text for name, text in given.items()}
        self._columns, self._known = columns, {_TOTAL: None}
        self.total = self.given.get(_TOTAL, "estimated number of individuals")
        self._lists = {
            name: self._find(name) or (f"list {at}" if _FOLDER_AND_FILE.fullmatch(name) else name)
            for at, name in enumerate(lists, 1)
        }
        self.lists = tuple(self._lists.values())
        self.columns = tuple(self._find(name) or name for name in columns)
        strata = [self.stratum(key) for key in keys]
        for name, own in levels.items():
            self._find(name, *own, *(f"{name}:{level}" for level in own))
        if unknown := [name for name in self.given if name not in self._known]:
            raise InputError(
                Option("labels"),
                f" names {quoted(unknown)}, but the lists, columns and strata are"
                f" {quoted([name for name in self._known if ':' not in name][1:])}",
            )
        for names in (self.lists, strata):
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise InputError(
                    f"the page would call two lists or strata {shown(twice)}; tell them apart in"
                    " the data, or with ",
                    Option("labels"),
                )

    def _find(self, *names: str) -> str | None:
        tidied = [_tidy(name) for name in names]
        self._known.update(dict.fromkeys(tidied))
        return next((self.given[name] for name in tidied if name in self.given), None)

    def value(self, column: int, value: object) -> str:
        in_column = [f"{name}:{label(value)}" for name in self._columns[column : column + 1]]
        return self._find(*in_column, label(value)) or _tidy(value)

    def values(self, key: Key) -> tuple[str, ...]:
        return tuple(self.value(at, value) for at, value in enumerate(values_of(key)))

    def stratum(self, key: Key) -> str:
        return ", ".join(self.values(key))

    def covariate(self, name: str) -> str:
        return self._find(name) or name

    def level(self, covariate: str, level: str) -> str:
        return self._find(f"{covariate}:{level}", level) or level

    def subject(self, subject: str) -> str:
        """Renames the lists in a remark's subject."""
        names = "|".join(map(re.escape, sorted(self._lists, key=len, reverse=True)))
        return re.sub(rf"(?<!\w)({names})(?!\w)", lambda name: self._lists[name[0]], subject)
