"""What a method says about itself, apart from how it fits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from thbm._base.remarks import Remark
from thbm._methods.information import fits_badly

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table

T = TypeVar("T")


class Rival(NamedTuple):
    title: str
    population: float


class Evidence(Protocol):
    """What a method may ask about a table when it looks for cautions."""

    table: Table
    operating: Table | None  # without its empty lists; None if that leaves no estimate
    level: float

    @property
    def good_fits(self) -> list[Rival]:
        """The estimate of each quick model that the table does not reject."""

    def spread_of_modes(self) -> float:
        """The THBM's largest mode over the orders of the lists, as a multiple of its smallest."""

    def once(self, find: Callable[[Evidence], T]) -> T:
        """`find(self)`, which is kept for the other methods that ask."""


def deviance_cautions(estimate: Estimate, _evidence: Evidence) -> Iterator[Remark]:
    deviance, freedom = estimate.deviance, estimate.degrees_of_freedom
    if deviance is not None and freedom is not None and fits_badly(deviance, freedom):
        yield Remark(
            "bad_fit",
            "The model fits this table badly, as its deviance shows, so its estimate may be far"
            " off and its interval too narrow. Prefer a model that fits.",
        )


class About(NamedTuple):
    """A method's prose, citations, flags and cautions. Only the first is required."""

    # Its model, priors and fit on lists of these names, as paragraphs of a report's methods.
    describe: Callable[[Sequence[str]], Iterable[str]]
    # How it fits strata. Only crossed strata have columns.
    describe_strata: Callable[[Sequence[str]], str] = lambda _: (
        "Each stratum was fitted on its own."
    )
    # What a list of methods cites beside its title.
    source: str = ""
    # The works that it is the first to cite, by the words that cite them.
    references: Mapping[str, str] = {}
    # The options that a command can set: the type of each, and a few words of help.
    flags: Mapping[str, tuple[object, str]] = {}
    # Doubts about an estimate that exists. Every `fit` gives them, so they must be cheap.
    quick_notes: Callable[[Estimate], Iterable[Remark]] = lambda _: ()
    # Reasons to doubt its model on a table.
    cautions: Callable[[Estimate, Evidence], Iterable[Remark]] = deviance_cautions
    # What follows for the estimate if some lists avoid each other.
    under_avoidance: Callable[[Estimate], Iterable[Remark]] = lambda _: ()
    # Whether how a table's lists were drawn settles N, so that rival models have no say.
    rests_on_design: Callable[[Table], bool] = lambda _: False
    # Whether an ordered method is worth refitting in other orders of these lists.
    worth_reordering: Callable[[Evidence], bool] = lambda _: True
