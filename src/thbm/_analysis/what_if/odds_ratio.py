"""The total that two lists give if their odds ratio is known."""

from __future__ import annotations

import math
from collections.abc import Collection

from thbm._base.remarks import Remark
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.table import Table
from thbm._methods.intervals import chao_interval


def estimate_at_odds_ratio(
    whole: Table, strata: Collection[Table], ratio: float, level: float
) -> Estimate:
    """The unseen of each stratum are the ratio times x10 x01 / x11.

    Their variance is the delta method's. At a ratio of 1 it is Sekar and Deming's (1949).
    """
    estimate = Estimate(
        table=whole,
        method="odds_ratio",
        title="two lists at a given odds ratio",
        population=math.nan,
        status=Status.NOT_IDENTIFIABLE,
    )
    if not all(table.counts[0] for table in strata):
        where = " in some strata" if len(strata) > 1 else ""
        note = Remark(
            "no_overlap", f"Nobody is on both lists{where}, so no odds ratio gives a total."
        )
        return estimate._with(notes=(note,))
    unseen = variance = 0.0
    for both, first, second in (table.counts for table in strata):
        if first and second:
            own = ratio * first * second / both
            unseen += own
            variance += own + own**2 * (1 / both + 1 / first + 1 / second)
    if not unseen:
        note = Remark(
            "boundary", "One list holds everyone, so no odds ratio leaves anybody unseen."
        )
        return estimate._with(
            population=float(whole.observed), status=Status.BOUNDARY, notes=(note,)
        )
    return estimate._with(
        population=whole.observed + unseen,
        status=Status.OK,
        standard_error=math.sqrt(variance),
        interval=chao_interval(whole.observed, unseen, math.sqrt(variance), level),
        interval_kind="log_normal",
        level=level,
    )
