"""Several methods side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from thbm._cautions import cautions
from thbm._estimate import JSON_FORMAT, Estimate, json_ready, opening
from thbm._exports import Exportable, estimate_row
from thbm._intervals import IntervalRule, with_interval
from thbm._methods import resolve_methods
from thbm._methods.protocol import Method
from thbm._parallel import Workers, resolve_threads
from thbm._render import comparison_blocks
from thbm._streams import Rng, open_job, resolve_seed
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
        return {"format": JSON_FORMAT, **json_ready(contents)}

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
    rule, workers = (
        IntervalRule.checked(interval, level, bootstrap),
        Workers(resolve_threads(threads), progress),
    )
    for method in chosen.values():
        method.check_observed(table.observed)
    seed = resolve_seed(rng)
    found = cautions(table, rule.level) if checks else ()
    estimates = {}
    for name, method in chosen.items():
        point = replace(method.fit_table(table, open_job(seed)), seed=seed, cautions=found)
        estimates[name] = with_interval(point, method, rule, seed, workers)
    return Comparison(estimates)
