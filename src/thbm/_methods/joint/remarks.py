"""What a joint fit says of how its strata differ, and of each one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.errors import shown
from thbm._base.keys import Key, label
from thbm._base.remarks import Remark
from thbm._base.words import percent
from thbm._methods.joint.scales import PRIOR_SCALES
from thbm._methods.operating import list_totals, patterns
from thbm._methods.protocol import lists_in

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.tables import Tables
    from thbm._methods.joint.design import Layout

    Reals = NDArray[np.float64]

# Real tables reach 0.21.
_MOST_SCALE_OF_ALL = 0.4
_MOST_WITH_ONE_LIST = 0.02


def named_scales(design: Layout, scales: Reals) -> dict[str, float]:
    """Such as ``tau_list:region``, or ``tau_list`` for the strata's own."""
    kinds = list(PRIOR_SCALES)[: 1 + len(design.effects_by_order)]
    suffixes = [*(f":{column}" for column in design.columns), ""]
    return {
        f"tau_{kind}{suffix}": scale
        for suffix, row in zip(suffixes, scales.tolist(), strict=True)
        for kind, scale in zip(kinds, row, strict=False)
    }


def how_strata_differ(design: Layout, scales: Reals) -> Remark:
    between = [f"by {column}" for column in design.columns]
    between.append("between strata beyond that" if between else "between strata")
    of_list = [
        f"{math.exp(math.hypot(*row[:2])):.1f} {how}"
        for row, how in zip(scales, between, strict=True)
    ]
    of_pair = [f"{math.exp(row[2]):.1f} {how}" for row, how in zip(scales, between, strict=True)]
    pairs = (
        f" The odds ratio between two lists typically varies by a factor of {', '.join(of_pair)}."
        if len(design.effects_by_order) > 1
        else ""
    )
    return Remark(
        "strata_differ",
        "How much the strata differ: the odds of being on a given list typically vary by a factor"
        f" of {', '.join(of_list)}.{pairs} A factor of 1 would mean no difference, but with few or"
        " small strata these figures mostly repeat the prior's guess.",
    )


def range_of_completeness(keys: Sequence[Key], observed: Reals, sizes: Reals) -> Iterator[Remark]:
    if len(keys) > 1:
        shares = observed / sizes
        least, most = (
            f"{percent(shares[at])} in {shown(label(keys[at]))}"
            for at in (int(shares.argmin()), int(shares.argmax()))
        )
        yield (
            Remark(
                "completeness_range",
                "Of the strata with enough overlap to tell, the share of people who are on any list"
                f" runs from about {least} to {most}.",
            )
        )


def scale_cautions(scales: Reals) -> Iterator[Remark]:
    if (largest := scales[:, 0].max()) > _MOST_SCALE_OF_ALL:
        yield (
            Remark(
                "extreme_strata",
                "The strata differ in how easily people are listed at all far more than in real"
                f" studies (a scale of {largest:.2f}, where over {_MOST_SCALE_OF_ALL} is unusual)."
                " With very large counts, such as weighted ones, differences that the model lacks"
                " are put down to that, and the estimates can then be several times too high.",
            )
        )


def enough_overlap(design: Layout, scales: Reals) -> float:
    """With so many people on several lists, a stratum says as much of its unseen as the others do.

    Its own variance for the log of the unseen is about 1 / (that number - 1/2). Theirs is what its
    own effects leave, each weighed by the share of people whom it concerns.
    """
    pooled = design.counts.sum(axis=(0, 1))
    terms = design.terms[: sum(design.effects_by_order), None]
    shares = (pooled * (patterns(design.lists) & terms == terms)).sum(axis=1) / pooled.sum()
    of_terms = scales[-1, 1:][: len(design.effects_by_order)].repeat(design.effects_by_order)
    shared = scales[-1, 0] * shares[: design.lists].sum()
    return float(0.5 + 1 / (shared**2 + ((of_terms * shares) ** 2).sum()))


def overlaps(strata: Tables) -> Reals:
    """The people on several lists in each stratum, on average over the replicates."""
    found: Reals = strata._counts()[..., : -lists_in(strata._counts())].sum(axis=2).mean(axis=0)
    return found


def _with_one_list(strata: Tables) -> dict[Key, str]:
    """The strata in which only one list has people, and that list."""
    on_lists = list_totals(strata._counts().sum(axis=0)) > 0
    return {
        key: strata._whole().lists[on.argmax()]
        for key, on in zip(list(strata), on_lists, strict=True)
        if on.sum() == 1
    }


def coverage_cautions(strata: Tables) -> Iterator[Remark]:
    only_list = _with_one_list(strata)
    share = (
        strata._counts()[:, [key in only_list for key in list(strata)]].sum()
        / strata._counts().sum()
    )
    if share > _MOST_WITH_ONE_LIST:
        yield (
            Remark(
                "one_list",
                f"Of the people observed, {percent(share)} are in strata that only one list covers."
                " If the other lists could not have recorded people there, the total may be far too"
                " low.",
            )
        )


def of_each_stratum(strata: Tables, enough: float) -> dict[Key, dict[str, Any]]:
    only_list, remarks = _with_one_list(strata), {}
    for key, overlap in zip(list(strata), overlaps(strata), strict=True):
        if key in only_list:
            caution = Remark(
                "one_list",
                f"Only {only_list[key]} has people in this stratum, so its estimate rests on the"
                " other strata, and on the belief that the other lists could have recorded people"
                " here. If they could not, it may be far too low: leave this stratum out, and give"
                " its count as a floor.",
                only_list[key],
            )
            remarks[key] = {"cautions": (caution,)}
        elif overlap < enough:
            note = Remark(
                "borrowed",
                "This stratum's estimate rests mostly on the other strata, since too few of its"
                " people are on more than one list to outweigh them.",
            )
            remarks[key] = {"notes": (note,)}
    return remarks
