"""What a joint fit says of how its strata differ, and of each one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import shown
from thbm._base.keys import Key, label
from thbm._base.remarks import Remark
from thbm._base.words import people, percent, quoted
from thbm._data.covariates import note_adjustment
from thbm._methods.joint.scales import PRIOR_SCALES
from thbm._methods.merging import chapman_estimate, two_list_notes
from thbm._methods.operating import patterns

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.tables import Tables
    from thbm._methods.joint.layout import Layout


# By kind of effect. Real tables reach 0.21, 1.2, 0.81 and 0.37. A list may well be all but absent
# from some strata, so its own scale has no limit.
_LARGEST_SCALES = (0.8, np.inf, 1.5, 1.5)
_BORROWED = Remark(
    "borrowed",
    "This stratum's estimate rests mostly on the other strata, since too few of its people are on"
    " more than one list to outweigh them.",
)


def named_scales(layout: Layout, scales: Reals) -> dict[str, float]:
    """Such as ``tau_list:region``, ``tau_list:year:walk``, or ``tau_list`` for the strata's own."""
    kinds = list(PRIOR_SCALES)[: 1 + len(layout.effects_by_order)]
    suffixes = [f":{each.column}{':walk' * each.is_walk}" for each in layout.covariates]
    suffixes += [f":{walk.column}:walk" for walk in layout.walks]
    suffixes += [*(f":{each.column}" for each in layout.groupings[:-1]), ""]
    return {
        f"tau_{kind}{suffix}": scale
        for suffix, row in zip(suffixes, scales.tolist(), strict=True)
        for kind, scale in zip(kinds, row, strict=False)
        if suffix or len(layout.rows) > 1
    }


def how_strata_differ(layout: Layout, scales: Reals) -> Remark:
    between = [f"as a trend over {walk.column}" for walk in layout.walks]
    between += [f"by {each.column}" for each in layout.groupings[:-1]]
    between.append("more from stratum to stratum" if between else "between strata")

    def factors(logs: Reals) -> str:
        pairs = zip(np.exp(logs), between, strict=True)
        return ", ".join(f"{factor:.1f} {how}" for factor, how in pairs)

    # Of two lists, the counts say nothing of their odds ratio.
    has_pairs = len(layout.effects_by_order) > 1 and layout.lists > 2
    pairs = (
        " The odds ratio between two lists typically varies by a factor of"
        f" {factors(scales[:, 2])}."
    )
    return Remark(
        "strata_differ",
        "How much the strata differ: the odds of being on a given list typically vary by a factor"
        f" of {factors(np.hypot(scales[:, 0], scales[:, 1]))}.{pairs if has_pairs else ''} A factor"
        " of 1 would mean no difference, but with few or small strata these figures mostly repeat"
        " the prior's guess.",
    )


def covariate_notes(layout: Layout, names: Sequence[str]) -> Iterator[Remark]:
    used = [name for name in names if name in (each.column for each in layout.covariates)]
    quantities = [each.column for each in layout.covariates if each.is_walk]
    if used:
        yield note_adjustment(used, [name for name in used if name in quantities])
    if constant := [name for name in names if name not in used]:
        text = f"{quoted(constant)} has next to no variation here, so it was left out."
        yield Remark("redundant_covariate", text)
    if quantities and layout.independent:
        yield Remark(
            "banded_covariate",
            "Numbers are adjusted for in at most ten bands. If the lists are independent only given"
            " their exact values, the estimate is a few percent low, and the method huggins suits"
            " better.",
        )


def range_of_completeness(keys: Sequence[Key], observed: Reals, sizes: Reals) -> Iterator[Remark]:
    if len(keys) > 1:
        shares = observed / sizes
        least, most = (
            f"{percent(shares[at])} in {shown(label(keys[at]))}"
            for at in (int(shares.argmin()), int(shares.argmax()))
        )
        yield Remark(
            "completeness_range",
            "Of the strata with enough overlap to tell, the share of people who are on any list"
            f" runs from about {least} to {most}.",
        )


def scale_cautions(scales: Reals) -> Iterator[Remark]:
    if (scales > _LARGEST_SCALES).any():
        yield Remark(
            "extreme_strata",
            "The strata differ far more than in any real study that we know. Check that the"
            " counts are people, and not survey weights. If they are weights, the estimates can"
            " be several times too high.",
        )


def enough_overlap(layout: Layout, scales: Reals) -> float:
    """With so many people on several lists, a stratum says as much of its unseen as the others do.

    Its own variance for the log of the unseen is about 1 / (that number - 1/2). Theirs is what its
    own effects leave, each weighed by the share of people whom it concerns.
    """
    pooled = layout.counts.sum(axis=(0, 1))
    terms = layout.terms[: sum(layout.effects_by_order), None]
    shares = (pooled * (patterns(layout.lists) & terms == terms)).sum(axis=1) / pooled.sum()
    of_terms = scales[-1, 1:][: len(layout.effects_by_order)].repeat(layout.effects_by_order)
    shared = scales[-1, 0] * shares[: layout.lists].sum()
    return float(0.5 + 1 / (shared**2 + ((of_terms * shares) ** 2).sum()))


def informed_strata(layout: Layout, scales: Reals) -> NDArray[np.bool_]:
    """Which have enough people on several lists not to rest mostly on the others."""
    overlaps = (layout.weights * layout.counts[..., : -layout.lists].sum(axis=2)).mean(axis=0)
    informed: NDArray[np.bool_] = overlaps >= enough_overlap(layout, scales)
    return informed


def unmatched_cautions(layout: Layout, keys: Sequence[Key]) -> Iterator[Remark]:
    unmatched = sorted(layout.rows[at] for at in np.flatnonzero(~layout.weights.all(axis=0)))
    if unmatched:
        yield Remark(
            "unmatched",
            f"In {quoted([label(keys[row]) for row in unmatched])}, nobody is on two lists,"
            " although two of them have 100 people or more. The matching of records has probably"
            " failed there, so the estimate takes its completeness from the other strata. It is too"
            " high if people there were counted twice. Check the matching.",
        )


def chapman_notes(strata: Tables) -> Iterator[Remark]:
    """For strata of which only two lists have people."""
    if len(strata) == 1:
        yield from two_list_notes(strata._whole())
        return
    sizes = [size for table in strata.values() if (size := chapman_estimate(table)) is not None]
    rest = "" if len(sizes) == len(strata) else ", in the strata where both have people"
    yield Remark(
        "assumed_dependence",
        "Two lists cannot show how they depend on each other, so their odds ratio is assumed by the"
        " priors, and not found in the counts. If the two are independent within each stratum,"
        f" Chapman's estimates add up to {people(math.fsum(sizes))}{rest}.",
    )


def of_each_stratum(
    strata: Tables, layout: Layout, informed: NDArray[np.bool_], with_chapman: bool
) -> dict[Key, dict[str, Any]]:
    keys, found = list(strata), {}
    for row, absent, is_informed in zip(
        layout.rows, np.asarray(layout.absent.all(axis=0)), informed, strict=True
    ):
        table = strata[keys[row]]
        operating = {name for names in compress(layout.names, ~absent) for name in names}
        notes = [_not_operating(name) for name in table.lists if name not in operating]
        chapman = chapman_estimate(table) if with_chapman else None
        if chapman is not None:
            notes.append(
                Remark(
                    "chapman", f"For independent lists, Chapman's estimate is {people(chapman)}."
                )
            )
        found[keys[row]] = {"notes": tuple(notes if is_informed else [*notes, _BORROWED])}
    return found


def _not_operating(name: str) -> Remark:
    text = f"{name} is taken as missing here, because it did not operate."
    return Remark("not_operating", text, name)
