"""Several methods side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

from thbm._estimate import Estimate, opening, versioned
from thbm._exports import Exportable, estimate_row
from thbm._fit import fit_each
from thbm._intervals import IntervalRule
from thbm._methods import resolve_methods
from thbm._methods.protocol import Method
from thbm._parallel import Workers, resolve_threads
from thbm._render import comparison_blocks
from thbm._streams import Rng
from thbm._table import Table, checked_table

if TYPE_CHECKING:
    from thbm._render.layout import Block


class Comparison(Exportable, Mapping[str, Estimate]):
    """A mapping from a method's name to its `Estimate`, which prints as one table.

    Attributes
    ----------
    table : Table
    cautions : tuple of str
        What the table cannot tell, if ``checks`` was asked for.
    seed : int
        Every method ran with it, so ``fit(table, name, rng=seed)`` repeats a row.
    """

    def __init__(self, estimates: Mapping[str, Estimate]) -> None:
        self._estimates = dict(estimates)
        first = next(iter(estimates.values()))
        self.table, self.seed, self.cautions = first.table, first.seed, first.cautions

    def __getitem__(self, method: str) -> Estimate:
        return self._estimates[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON data, with a ``format`` version."""
        contents = {
            "table": self.table,
            "seed": self.seed,
            "cautions": self.cautions,
            "estimates": self._estimates,
        }
        return versioned(contents)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Comparison:
        """Opens what `to_dict` or ``thbm compare --json`` wrote."""
        with opening(data, "comparison"):
            return cls({name: Estimate.from_dict(e) for name, e in data["estimates"].items()})

    def _blocks(self) -> list[Block]:
        return comparison_blocks(self)

    def _rows(self) -> list[dict[str, Any]]:
        return [estimate_row(estimate) | {"method": name} for name, estimate in self.items()]


def compare(
    table: Table,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    *,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = False,
) -> Comparison:
    """Fits a table by several methods.

    Parameters
    ----------
    table : Table
    methods : list or dict, optional
        Names or method options; a dict gives each its own label. By default, every named method.
    bootstrap, level, interval, rng, threads, progress, checks
        As for `fit`. With ``interval="profile"``, methods that have no profile use the bootstrap.

    Examples
    --------
    >>> import thbm
    >>> comparison = thbm.compare(thbm.datasets.load("wtc"), ["qsm", "sc", "mtb"], rng=1)
    >>> {name: round(estimate.population) for name, estimate in comparison.items()}
    {'qsm': 11906, 'sc': 11977, 'mtb': 8965}
    """
    table, chosen = checked_table(table), resolve_methods(methods)
    rule = IntervalRule.checked(interval, level, bootstrap)
    workers = Workers(resolve_threads(threads), progress)
    estimates = fit_each(table, chosen.values(), rule, rng, workers, checks)
    return Comparison(dict(zip(chosen, estimates, strict=True)))
