"""The options for reading, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from thbm._base.cells import list_names
from thbm._base.errors import one_of, option, refusal, shown
from thbm._base.names import folded
from thbm._base.ranges import Count
from thbm._base.splitting import UNKNOWN_STRATA, check_bands, check_by, check_covariates
from thbm._base.suppression import checked_suppressed
from thbm._read.values import as_text
from thbm._read.words import Marks

# As `replicate`, the column that numbers the groups of `fit_groups`.
GROUPS = "(the key)"
_OF_FILES = ("sheet", "encoding", "delimiter")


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
    covariates: Sequence[str] = ()
    impute: bool = False  # unknown_strata="impute"
    replicate: str | None = None
    filled: bool = False
    yes: Sequence[str] = ()
    no: Sequence[str] = ()
    suppressed: Count | None = None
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
        named = (name for name in given if isinstance(name, str))
        return [*named, *self.splitting_columns, *self.covariates]

    def names(self, heading: str) -> bool:
        return folded(heading) in map(folded, [*self.list_parts, *self.other_columns])

    def splits_or_adjusts_by(self, heading: str) -> bool:
        return folded(heading) in map(folded, [*self.splitting_columns, *self.covariates])


def checked_options(
    *, by: object = None, bands: object = None, unknown_strata: object = None, **given: Any
) -> Options:
    unknown = given.keys() - (Options.__annotations__.keys() - {"all_lists", "impute"})
    if unknown:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    for name in (*_OF_FILES, "count", "pattern", "identifier", "list_column", "replicate"):
        value, what = given.get(name), "a name" if name in _OF_FILES else "the name of a column"
        if not (isinstance(value, str | None) or (name == "count" and value is False)):
            raise refusal(f"{option(name, None)} must be {what}, not {shown(value)}")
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
    given["suppressed"] = checked_suppressed(given.get("suppressed"))
    for name in ("yes", "no"):
        words = given.get(name, ())
        several = isinstance(words, Iterable) and not isinstance(words, str)
        given[name] = [as_text(word) for word in (words if several else [words])]
    if unknown_strata is not None:
        given["impute"] = one_of("unknown_strata", unknown_strata, UNKNOWN_STRATA) == "impute"
    given["covariates"] = check_covariates(given.get("covariates"))
    if given.get("impute") and by is None and not given["covariates"]:
        remedy = f"name their column with {option('by', None)}"
        raise refusal(f"{option('unknown_strata', None)} needs strata; {remedy}")
    columns = [] if by is None else check_by(by)
    return Options(**given, by=columns, bands=check_bands(bands, columns))


def frame_options(**given: Any) -> Options:
    for name in (*_OF_FILES, "header"):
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
