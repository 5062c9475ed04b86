"""How the answer moves with two choices that the data do not make."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.errors import InputError, shown
from thbm._base.words import people
from thbm._data import stored
from thbm._data.estimate import Estimate, estimate_row
from thbm._data.result import Result
from thbm._data.status import Status
from thbm._data.table import Table, checked_table, doubt_blocks, refuse_covariates
from thbm._methods.by_design import with_lists_named
from thbm._methods.operating import run_of
from thbm._methods.registry import require_support, resolve_method
from thbm._methods.thbm.mcem import MCEM
from thbm._methods.thbm.mode import find_modes
from thbm._methods.thbm.over_orders import thbm_orders
from thbm._methods.thbm.profile import least_deviance
from thbm._runtime.streams import Rng, open_job, resolve_seed

if TYPE_CHECKING:
    from thbm._methods.method import Method

_START_MULTIPLES = (1.1, 1.25, 1.5, 2, 3, 4)


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """This result of `sensitivity` shows how the lists' order and the start move an estimate.

    Attributes
    ----------
    by_order : dict
        It maps each order of the lists' names to its `Estimate`. The given order comes first.
    least_deviance : dict
        It says, for each order, how well the THBM can fit at best. With other than three lists,
        this is the deviance at the THBM's mode.
    by_start : dict
        It maps each start to the `Estimate` from the paper's variant of Monte Carlo EM.
    seed : int

    Examples
    --------
    >>> result = thbm.sensitivity(thbm.datasets.load("hepatitis_a"), starts=[])
    >>> list(result.by_order)[0], len(result.by_order)
    (('P', 'Q', 'E'), 6)
    """

    _kind = "sensitivity analysis"

    by_order: dict[tuple[str, ...], Estimate]
    least_deviance: dict[tuple[str, ...], float]
    by_start: dict[float, Estimate]
    seed: int

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "by_order": list(self.by_order.values()),
            "least_deviance": list(self.least_deviance.values()),
            "by_start": list(self.by_start.values()),
        }

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {
            "by_order": stored.several(Estimate._read),
            "least_deviance": stored.several(stored.nullable(stored.number(0), math.nan)),
            "by_start": stored.several(Estimate._read),
            "seed": stored.natural,
        }
        orders, deviances, starts, seed = stored.entries(data, readers).values()
        by_order = {estimate.table.lists: estimate for estimate in orders}
        stored.insist(0 < len(by_order) == len(deviances), "each order needs its least deviance")
        by_start = {stored.number(1)("start", e.options.get("start")): e for e in starts}
        return cls(by_order, dict(zip(by_order, deviances, strict=True)), by_start, seed)

    def _rows(self) -> list[dict[str, Any]]:
        runs = [(None, self.least_deviance[order], e) for order, e in self.by_order.items()]
        started = [(start, None, e) for start, e in self.by_start.items()]
        return [
            {"order": ", ".join(e.table.lists), "start": start, "least_deviance": deviance}
            | estimate_row(e)
            for start, deviance, e in (*runs, *started)
        ]

    def _blocks(self) -> list[Block]:
        first = next(iter(self.by_order.values()))
        lists, least = first.table.lists, self.least_deviance
        # Many names would make a row too long, so positions stand in for them.
        numbered = len(lists) > 3 and len(", ".join(lists)) > 45
        labels = {name: str(at) if numbered else name for at, name in enumerate(lists, start=1)}
        orders = [
            [
                ", ".join(labels.get(name, name) for name in order),
                people(e.population),
                "-" if math.isnan(least[order]) else f"{least[order]:,.1f}",
                e.status,
            ]
            for order, e in self.by_order.items()
        ]
        which = "each order" if len(lists) <= 3 else f"{len(orders)} orders"
        fit = "least deviance" if len(lists) == 3 else "deviance"
        blocks: list[Block] = [
            Heading(f"The estimate ({first.method}) under {which} of the lists"),
            Grid(orders, "<>><", ["order", "estimate", fit, "status"]),
        ]
        if numbered:
            blocks.append(
                Paragraph("; ".join(f"{at}: {name}" for name, at in labels.items()) + ".")
            )
        if self.by_start:
            starts = [
                [people(start), people(e.population), e.status]
                for start, e in self.by_start.items()
            ]
            blocks += [
                Heading("The paper's variant of Monte Carlo EM from each start"),
                Grid(starts, ">><", ["start", "estimate", "status"]),
            ]
        return blocks + doubt_blocks(first.table)


def list_orders(table: Table) -> list[Table]:
    """Every order of two or three lists; of more, each rotation forwards and backwards.

    Those put every list first, and every pair in both orders.
    """
    orders = thbm_orders(len(table.lists))
    if len(table.lists) > 3:
        orders += [order[::-1] for order in orders]
    return [table.reorder([table.lists[at] for at in order]) for order in orders]


def _deviance(table: Table) -> float:
    if len(table.lists) == 3:
        return least_deviance(table)
    run = run_of(table)
    if run.status is not Status.OK:
        return math.nan
    return float(find_modes(run.counts, open_job(0))[0]["deviance"][0])


def sensitivity(
    table: Table,
    method: str | Method = "mode",
    *,
    starts: Iterable[float] | None = None,
    rng: Rng = None,
) -> Sensitivity:
    """Returns a `Sensitivity`, with estimates under other orders of the lists and other starts.

    Two or three lists get every order, and k lists the k rotations, forwards and backwards. The
    starts are for the paper's variant of Monte Carlo EM, which needs three lists.

    Parameters
    ----------
    table, method, rng
        These are as for `fit`. The method, by default ``"mode"``, is refitted under each order.
    starts : numbers, optional
        These are the populations to start from, by default 1.1 to 4 times the observed count.

    Examples
    --------
    >>> result = thbm.sensitivity(thbm.datasets.load("wtc"), rng=1)
    >>> round(result.by_order["BL", "PA", "SI"].population)
    41644
    """
    table, method, seed = checked_table(table), resolve_method(method), resolve_seed(rng)
    refuse_covariates(table, "sensitivity")
    if starts is None:
        multiples = _START_MULTIPLES if len(table.lists) == 3 else ()
        starts = [round(multiple * table.observed) for multiple in multiples]
    if not isinstance(starts, Iterable):
        raise InputError(f"starts must be a list of numbers, not {shown(starts)}")
    variants = [MCEM(variant="paper", start=start) for start in starts]
    for each in (method, *variants):
        require_support(each, len(table.lists), table.observed)
    orders, method = list_orders(table), with_lists_named(method, table.lists)
    return Sensitivity(
        {order.lists: method._fit(order, open_job(seed)) for order in orders},
        {order.lists: _deviance(order) for order in orders},
        {float(each.start or 0): each._fit(table, open_job(seed)) for each in variants},
        seed,
    )
