"""What the summary of a profile and of a sensitivity analysis says."""

from __future__ import annotations

from typing import TYPE_CHECKING

from thbm._render.layout import Block, Grid, Heading
from thbm._words import joined, level_words, people, span

if TYPE_CHECKING:
    from thbm._profile import Profile
    from thbm._sensitivity import Sensitivity


def profile_blocks(profile: Profile) -> list[Block]:
    facts = [(f"{level_words(profile.level)} profile interval", span(profile.interval))]
    if profile.gaps:
        facts.append(("Except", joined([span(gap) for gap in profile.gaps])))
    exact = joined([span(limits) for limits in profile.exact_fit] or ["none"])
    facts += [
        ("Sizes that fit exactly", exact),
        ("Least deviance", f"{profile.least_deviance:,.2f}"),
    ]
    return [
        Heading("Population sizes that the THBM can reconcile with the table"),
        Grid(facts, "<<"),
    ]


def sensitivity_blocks(result: Sensitivity) -> list[Block]:
    orders = [
        [", ".join(order), people(e.population), f"{result.least_deviance[order]:,.1f}", e.status]
        for order, e in result.by_order.items()
    ]
    starts = [
        [people(start), people(e.population), e.status] for start, e in result.by_start.items()
    ]
    method = next(iter(result.by_order.values())).method
    return [
        Heading(f"The estimate ({method}) under each order of the lists"),
        Grid(orders, "<>><", ["order", "estimate", "least deviance", "status"]),
        Heading("The paper's variant of Monte Carlo EM from each start"),
        Grid(starts, ">><", ["start", "estimate", "status"]),
    ]
