"""Twenty completions of a table with ranges, against one default fit of the whole table."""

import pytest

import thbm

WHOLE = {
    "three lists": thbm.Table.from_counts([6, 90, 54, 8, 234, 171, 153]),
    **{name: thbm.datasets.load(name) for name in ("diabetes_casale", "uk_slavery")},
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("job", ["whole", "ranges"])
def test_time(job, name, threads, measure, ratio):
    table, case = WHOLE[name], f"{name}, {threads} thread{'s' * (threads > 1)}"
    if job == "ranges":
        table = thbm.Table.from_counts([(1, 10) if 0 < n < 11 else n for n in table.counts])
        ratio(
            f"20 completions over one fit: {case}",
            f"ranges, {case}",
            f"whole, {case}",
            "at most 10",
        )
    measure(f"{job}, {case}", lambda: thbm.fit(table, rng=1, threads=threads))
