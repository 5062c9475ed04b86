"""Subtotals of several columns. They are too many to store, so they are added up when asked for."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from thbm._analysis.strata.draws import StrataDraws, with_draws
from thbm._analysis.strata.totals import notes_on_members, total_of
from thbm._base.keys import Key, Values, label, natural_order, values_of
from thbm._base.remarks import Remark
from thbm._base.words import quoted
from thbm._data.tables import add_tables
from thbm._methods.registry import method_of
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate


def group_strata(
    strata: Iterable[Key], empty: Iterable[Key], value_of: Callable[[Values], Key]
) -> dict[Key, list[Key]]:
    """Returns the strata that have each value, in order. A value needs somebody observed."""
    members: dict[Key, list[Key]] = defaultdict(list)
    for key in strata:
        members[value_of(values_of(key))].append(key)
    for key in empty:
        members.get(value_of(values_of(key)), []).append(key)
    return {value: members[value] for value in sorted(members, key=natural_order)}


def add_up_sizes(
    sizes: Mapping[Key, float], members: Mapping[Key, Sequence[Key]]
) -> dict[Key, float]:
    """Returns each group's people at risk, or its person-years, if the strata have them."""
    groups = members.items() if sizes else ()
    return {value: math.fsum(sizes.get(key, 0) for key in own) for value, own in groups}


def add_up_strata(
    members: Sequence[Key], estimates: Mapping[Key, Estimate], total: Estimate, replicates: int
) -> Estimate:
    """Returns the sum of finished estimates. `members` may name strata that have nobody."""
    found = sorted((key for key in members if key in estimates), key=label)
    parts, method = [estimates[key] for key in found], method_of(total)
    if isinstance(method, Together):
        summed = method._estimate(
            add_tables(part.table for part in parts),
            population=math.fsum(part.population for part in parts),
            status=next((e.status for e in parts if e.status != total.status), total.status),
            seed=total.seed,
            notes=note_empty_strata([key for key in members if key not in estimates]),
        )
    else:
        summed = total_of(parts, len(parts) == len(members), method, total.seed or 0)
        notes = notes_on_members(members, estimates, [estimates])
        summed = replace(summed, notes=(*notes, *summed.notes))
    if any(part.observed_range for part in parts):
        # The replicates are no longer at hand, so these are bounds.
        ends = [part.observed_range or (part.observed,) * 2 for part in parts]
        fewest, most = map(sum, zip(*ends, strict=True))
        summed = replace(summed, observed_range=(fewest, most))
    if not (math.isfinite(summed.population) and all(part.draws for part in parts)):
        return summed
    draws = StrataDraws.of(dict(zip(found, parts, strict=True)), method, replicates)
    return with_draws(summed, draws.add(found), parts[0].level or 0.95)


def note_empty_strata(empty: Sequence[Key]) -> tuple[Remark, ...]:
    if not empty:
        return ()
    names = quoted([label(key) for key in empty])
    text = f"Nobody is on any list in {names}, so this leaves out whoever is there."
    return (Remark("empty_strata", text),)
