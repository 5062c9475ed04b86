"""What fit_groups adds to its fits, on 100,000 groups and 10 million people."""

import functools
import tracemalloc

import numpy as np
import polars as pl
import pytest

import thbm
from thbm._analysis import batch
from thbm._methods.core import Rows

ROWS, LISTS = 10**7, ["a", "b", "c"]
KEYS = {"numbers": ["site", "day"], "text": ["name"]}
LIBRARIES = {
    "polars": lambda frame: frame,
    "pandas": pl.DataFrame.to_pandas,
    "pyarrow": pl.DataFrame.to_arrow,
}


@functools.lru_cache(maxsize=1)
def people(rows, keys):
    """A hundred to a group, in no order."""
    rng = np.random.default_rng(1)
    group = pl.Series(rng.integers(rows // 100, size=rows))
    marks = {name: rng.random(rows) < 0.4 for name in LISTS}
    if keys == "text":
        return pl.DataFrame({"name": "site " + group.cast(pl.String), **marks})
    return pl.DataFrame({"site": group // 100, "day": group % 100, **marks})


@pytest.fixture
def no_fitting(monkeypatch):
    """All else is done, seeds included."""

    def nothing(_method, _rule, chunk, _checkpoint):
        rows = len(chunk.counts)
        return Rows(np.zeros(rows), np.zeros(rows, np.uint8), np.zeros((rows, 2)))

    monkeypatch.setattr(batch, "_fit_chunk", nothing)


@pytest.mark.usefixtures("no_fitting")
@pytest.mark.parametrize("case", ["group_by", *LIBRARIES, "polars, with seeds"])
@pytest.mark.parametrize("keys", KEYS)
def test_all_but_the_fits(keys, case, measure, ratio):
    frame, by, baseline = people(ROWS, keys), KEYS[keys], f"polars' group_by, keys of {keys}"
    if case == "group_by":
        measure(baseline, lambda: frame.group_by(*by, *LISTS).len(), rounds=3)
        return
    library, _, seeds = case.partition(", ")
    given, name = LIBRARIES[library](frame), f"fit_groups without its fits, {keys}, {case}"
    method = "mcem" if seeds else "mode"
    assert len(measure(name, lambda: thbm.fit_groups(given, by, method), rounds=3)) == ROWS // 100
    ratio(f"{name}: over group_by", name, baseline, "at most 2")


@pytest.mark.parametrize("function", ["fit_many", "fit_groups"])
def test_a_seed_for_each_group(function, measure, ratio):
    """A method that draws is called once for each group."""
    counts = thbm.simulate("P1", population=130, tables=2000, rng=1)
    frame = pl.DataFrame(counts, [f"x{cell}" for cell in thbm.cells(3)]).with_row_index("key")
    arguments = [counts] if function == "fit_many" else [frame, "key"]
    fit = functools.partial(getattr(thbm, function), *arguments, rng=1, threads=1)
    measure(f"{function}, mcem, a group", fit, len(counts), rounds=3)
    if function == "fit_groups":
        names = (f"{each}, mcem, a group" for each in ("fit_groups", "fit_many"))
        ratio("fit_groups with mcem: time over fit_many's", *names)


@pytest.mark.parametrize("rows", [ROWS // 10, ROWS])
def test_memory(rows, figure):
    """Keys and marks that are numbers are coded in NumPy, whose arrays tracemalloc sees."""
    frame = people(rows, "numbers")
    thbm.fit_groups(frame.head(0), "site")
    tracemalloc.start()
    try:
        thbm.fit_groups(frame, KEYS["numbers"], "im")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    figure(f"fit_groups, {rows:,} rows: peak bytes for a row", peak / rows, "the same for both")
