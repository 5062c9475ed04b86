"""Twenty completions of a table with ranges, against one default fit of the whole table."""

import pytest

import thbm

WHOLE = {
    "three lists": thbm.Table.from_counts([6, 90, 54, 8, 234, 171, 153]),
    **{name: thbm.datasets.load(name) for name in ("diabetes_casale", "uk_slavery")},
}


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("job", ["whole", "ranges"])
def test_time(job, name, measure, ratio):
    table = WHOLE[name]
    if job == "ranges":
        table = thbm.Table.from_counts([(1, 10) if 0 < n < 11 else n for n in table.counts])
        ratio(
            f"20 completions over one fit: {name}",
            f"ranges, {name}",
            f"whole, {name}",
            "at most 10",
        )
    measure(f"{job}, {name}", lambda: thbm.fit(table, rng=1, threads=1))
