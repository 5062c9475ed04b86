"""The options for reading, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from thbm._base.cells import list_names
from thbm._base.errors import one_of, shown
from thbm._base.names import folded
from thbm._base.splitting import check_bands, check_by
from thbm._read.keywords import STRATA_OPTIONS, UNKNOWN_STRATA, ReadOptions, option, refusal
from thbm._read.values import as_text
from thbm._read.words import Marks

# As `replicate`, the column that numbers the groups of `fit_groups`.
GROUPS = "(the key)"


@dataclass(frozen=True)
class Options:
    """As documented on `thbm.read`."""

    lists: Sequence[str] | None = None  # only ever names
    all_lists: bool = False  # lists="all"
    count: str | bool | None = None
    pattern: str | None = None
    identifier: str | None = None
    list_column: str | None = None
    by: Sequence[str] = ()
    bands: Mapping[str, Sequence[float]] = field(default_factory=dict)
    impute: bool = False  # unknown_strata="impute"
    replicate: str | None = None
    filled: bool = False
    yes: Sequence[str] = ()
    no: Sequence[str] = ()
    thousands: str | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None

    @cached_property
    def marks(self) -> Marks:
        return Marks(self.yes, self.no)

    @property
    def list_parts(self) -> list[str]:
        """Each of `lists`, and the parts of any that may be a merger."""
        return [part for entry in self.lists or () for part in (entry, *entry.split("+"))]

    @property
    def splitting_columns(self) -> list[str]:
        return [*self.by] if self.replicate is None else [self.replicate, *self.by]

    @property
    def other_columns(self) -> list[str]:
        """Those that are named for anything but to be a list."""
        given = (self.count, self.pattern, self.identifier, self.list_column)
        return [*(name for name in given if isinstance(name, str)), *self.splitting_columns]

    def names(self, heading: str) -> bool:
        return folded(heading) in map(folded, [*self.list_parts, *self.other_columns])


def checked_options(**given: Any) -> Options:
    if unknown := given.keys() - {*ReadOptions.__annotations__, *STRATA_OPTIONS, "replicate"}:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    for name in ("sheet", "encoding", "delimiter"):
        if not isinstance(given.get(name), str | None):
            raise refusal(f"{option(name, None)} must be a name, not {shown(given[name])}")
    for name in ("count", "pattern", "identifier", "list_column", "replicate"):
        value = given.get(name)
        if not (isinstance(value, str | None) or (name == "count" and value is False)):
            raise refusal(f"{option(name, None)} must be the name of a column, not {shown(value)}")
    for name in ("header", "filled"):
        if given.get(name) not in (None, True, False):
            raise refusal(f"{option(name, None)} must be True or False, not {shown(given[name])}")
    lists = given.pop("lists", None)
    if isinstance(lists, str) and lists == "all":
        given["all_lists"] = True
    elif lists is not None:
        given["lists"] = list_names(lists)
    if given.get("filled"):
        _check_filled(given)
    if given.get("thousands") is not None:
        one_of("thousands", given["thousands"], (",", "."))
    for name in ("yes", "no"):
        words = given.get(name, ())
        several = isinstance(words, Iterable) and not isinstance(words, str)
        given[name] = [as_text(word) for word in (words if several else [words])]
    of_strata = _checked_strata(*(given.pop(name, None) for name in STRATA_OPTIONS))
    return Options(**given, **of_strata)


def frame_options(**given: Any) -> Options:
    for name in ("sheet", "encoding", "delimiter", "header"):
        if given.get(name) is not None:
            raise refusal(f"{option(name, None)} applies only to a file")
    return checked_options(**given)


def _check_filled(given: Mapping[str, Any]) -> None:
    if "lists" not in given:
        raise refusal(
            f"{option('filled', None)} would make a list of any column; name the lists' columns"
            f" with {option('lists')}"
        )
    for name in ("pattern", "list_column"):
        if given.get(name) is not None:
            raise refusal(
                f"{option('filled', None)} needs a column for each list; leave out {option(name)}"
            )


def _checked_strata(by: object, bands: object, unknown_strata: object) -> dict[str, Any]:
    columns = [] if by is None else check_by(by)
    if unknown_strata is not None:
        one_of("unknown_strata", unknown_strata, UNKNOWN_STRATA)
    if unknown_strata == "impute" and not columns:
        raise refusal(
            f"{option('unknown_strata', None)} needs strata; name their column with"
            f" {option('by', None)}"
        )
    edges = check_bands(bands, columns)
    return {"by": columns, "bands": edges, "impute": unknown_strata == "impute"}
