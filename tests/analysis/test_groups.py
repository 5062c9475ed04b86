"""fit_groups, against `read` and `fit` on each group alone."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import thbm
from thbm._methods.registry import METHODS
from thbm._read import groups

CELLS = thbm.cells(3)
COUNTS = thbm.simulate("P1", population=150, tables=4, rng=1)
LIBRARIES = {
    "polars": lambda frame: frame,
    "lazy": pl.DataFrame.lazy,
    "pandas": pl.DataFrame.to_pandas,
    "pyarrow": pl.DataFrame.to_arrow,
}
each_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


def counted(keys=(0, 1, 2, 3), counts=COUNTS):
    """A row for each group and cell."""
    rows = [(*map(int, c), n) for row in counts for c, n in zip(CELLS, row.tolist(), strict=True)]
    frame = pl.DataFrame(rows, ["a", "b", "c", "n"], orient="row")
    return frame.insert_column(0, pl.Series("key", keys).gather(np.arange(len(rows)) // 7))


def people(keys=(0, 1, 2, 3), counts=COUNTS):
    frame = counted(keys, counts)
    return shuffled(frame.drop("n")[np.arange(len(frame)).repeat(frame["n"])])


def shuffled(frame, seed=1):
    return frame[np.random.default_rng(seed).permutation(len(frame))]


def as_polars(frame):
    if isinstance(frame, pd.DataFrame):
        return pl.from_pandas(frame)
    return pl.from_arrow(frame) if isinstance(frame, pa.Table) else frame


def fitted(frame, by="key", method="mode", **options):
    return as_polars(thbm.fit_groups(frame, by, method, **{"rng": 1} | options))


def assert_as_a_batch(result, counts=COUNTS):
    batch = thbm.fit_many(counts, "mode")
    assert result["observed"].to_list() == batch.observed.tolist()
    assert result["status"].to_list() == batch.status.tolist()
    np.testing.assert_array_equal(result["population"], batch.population)


@pytest.fixture(params=["short", "long"])
def either_length(request, monkeypatch):
    """A long frame is read by its distinct rows, once a sample has shown the roles."""
    if request.param == "long":
        monkeypatch.setattr(groups, "_READ_IN_FULL", 10)
        monkeypatch.setattr(groups, "_AT_EACH_END", 3)
        monkeypatch.setattr(groups, "_BETWEEN", 12)


def with_patterns(frame):
    return frame.with_columns(pattern=pl.concat_str("a", "b", "c")).drop("a", "b", "c")


def with_sources():
    numbered = people().with_columns(id=pl.format("P{}", pl.int_range(pl.len())))
    long = numbered.unpivot(["c", "a", "b"], index=["key", "id"], variable_name="source")
    return long.filter(value=1).drop("value")


def in_words(yes, no):
    return people().with_columns(pl.col("a", "b", "c").replace_strict({1: yes, 0: no}))


def with_visits():
    return with_sources().select("key", "id", **{name: pl.col("source") == name for name in "abc"})


SHAPES = {
    "people": (people(), {}),
    "booleans": (in_words(True, False), {}),
    "blanks": (in_words("x", None), {}),
    "own words": (in_words("in", "out"), {"yes": ["in"], "no": ["out"]}),
    "filled": (in_words("R17", None), {"filled": True, "lists": ["a", "b", "c"]}),
    "reordered": (people().select("c", "key", "b", "a"), {"lists": ["a", "b", "c"]}),
    "merged": (people().with_columns(d="c", c=0), {"lists": ["a", "b", "c+d"]}),
    "counts": (shuffled(counted()), {}),
    "named counts": (counted().rename({"n": "size"}), {"count": "size"}),
    "counts to add": (people().with_columns(n=1), {}),
    "patterns": (with_patterns(people()), {}),
    "counts of patterns": (with_patterns(counted()), {}),
    "across": (pl.DataFrame(COUNTS, [f"x{c}" for c in CELLS]).with_row_index("key"), {}),
    "sources": (with_sources(), {}),
    "sources in a cell": (
        with_sources().group_by("key", "id").agg(pl.col("source").str.join(";")).drop("id"),
        {},
    ),
}


@each_library
@pytest.mark.usefixtures("either_length")
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_rows_of_a_batch(shape, convert):
    frame, options = SHAPES[shape]
    result = fitted(convert(frame), **options)
    assert result.columns == ["key", "population", "status", "observed"]
    assert result["key"].to_list() == [0, 1, 2, 3]
    assert_as_a_batch(result)


def test_rows_that_share_an_identifier_are_one_person():
    with pytest.warns(UserWarning, match="joined an earlier one"):
        assert_as_a_batch(fitted(with_visits(), identifier="id"))


def test_identifiers_are_matched_within_each_group():
    restarting = with_sources().with_columns(
        id=pl.format("P{}", pl.col("id").rank("dense").over("key"))
    )
    with pytest.warns(UserWarning, match="'id' are in several groups"):
        assert_as_a_batch(fitted(restarting))


KEYS = {
    "text": pl.Series(["", "North", "north", None]),
    "words of the reader": pl.Series(["# 1", "All", "Total", "key"]),
    "integers": pl.Series([-3, 1, 2**40, None]),
    "narrow integers": pl.Series([-128, -1, 1, 127], dtype=pl.Int8),
    "huge integers": pl.Series([2**64 - 4 + at for at in range(4)], dtype=pl.UInt64),
    "floats": pl.Series([-0.5, 0.1, 2.0, None], dtype=pl.Float32),
    "decimals": pl.Series([Decimal(text) for text in ("1.50", "2.00", "3.10", "4.00")]),
    "dates": pl.Series([date(2024, 1, day) for day in (1, 2, 9)] + [None]),
    "times": pl.Series([datetime(2024, 1, 1, hour, tzinfo=UTC) for hour in (0, 5, 9)] + [None]),
    "durations": pl.Series([timedelta(hours=hours) for hours in (1, 24, 30)] + [None]),
    "categories": pl.Series(["p", "q", "r", None], dtype=pl.Categorical),
    "enum": pl.Series(["p", "q", "r", None], dtype=pl.Enum(["p", "q", "unused", "r"])),
}


@each_library
@pytest.mark.parametrize("kind", KEYS)
def test_keys_keep_their_type_and_give_the_same_seed_in_every_library(kind, convert):
    frame = people(KEYS[kind])
    given = convert(frame)
    result = thbm.fit_groups(given, "key", "mcem", rng=1)
    if isinstance(given, pl.LazyFrame):
        given = given.collect()
    assert type(result) is type(given)
    if isinstance(given, pa.Table):
        assert result["key"].type == given["key"].type
    else:
        assert result["key"].dtype == given["key"].dtype
    # pandas sorts categories in an order of their own.
    result = as_polars(result).sort("key", nulls_last=True)
    assert result["key"].cast(KEYS[kind].dtype).to_list() == KEYS[kind].to_list()
    assert result["observed"].to_list() == COUNTS.sum(axis=1).tolist()
    assert result["population"].equals(fitted(frame, method="mcem")["population"])


@each_library
def test_crossed_keys_with_nulls(convert):
    frame = people().with_columns(
        site=pl.Series(["x", "x", None, None]).gather(people()["key"]),
        key=pl.Series([10**9, None, 10**9, None]).gather(people()["key"]),
    )
    result = fitted(convert(frame), ["Site", "key"])
    assert result["site", "key"].rows() == [("x", 10**9), ("x", None), (None, 10**9), (None, None)]
    assert_as_a_batch(result)


def test_a_pandas_index_and_odd_columns_do_not_matter():
    frame = people().to_pandas()
    frame.index, frame[7] = frame["key"].to_numpy(), [[]] * len(frame)
    result = thbm.fit_groups(frame, "key", "mode")
    assert result.index.equals(pd.RangeIndex(4))
    assert_as_a_batch(as_polars(result))


@pytest.mark.parametrize("kind", ["text", "categories"])
@pytest.mark.parametrize(
    "convert", [pa.table, lambda frame: frame.to_pandas(use_pyarrow_extension_array=True)]
)
def test_other_ways_out_of_polars(convert, kind):
    frame = in_words("yes", "no").with_columns(key=KEYS[kind].gather(people()["key"]))
    assert_as_a_batch(fitted(convert(frame)))


@pytest.mark.parametrize("name", ["site_id", "source", "n", "patient", "row", "value", "low"])
def test_the_name_of_a_key_means_nothing(name):
    assert_as_a_batch(fitted(people(list("pqrs")).rename({"key": name}), name))


def test_chunks_of_pyarrow_with_dictionaries_of_their_own():
    parts = people(list("pqrs")).partition_by("key")
    chunks = [pa.table(part.to_dict(as_series=False)) for part in parts]
    chunks = [each.set_column(0, "key", each["key"].dictionary_encode()) for each in chunks]
    assert_as_a_batch(fitted(pa.concat_tables(chunks)))


@pytest.mark.parametrize(
    "options",
    [{"method": "mcem"}, {"method": "posterior", "level": 0.9}, {"level": 0.9, "bootstrap": 30}],
)
def test_a_result_depends_on_its_key_and_on_no_other_group(options):
    whole = fitted(people(), **options)
    fewer = shuffled(people().filter(pl.col("key") > 1), 2)
    assert fitted(fewer, threads=1, **options).equals(whole[2:])
    last = "high" if "level" in options else "population"
    assert (fitted(people(), rng=2, **options)[last] != whole[last]).any()
    twins = people(counts=COUNTS[[0] * 4])
    assert fitted(twins, **options)[last].n_unique() > 1


@pytest.mark.parametrize(
    "name", [name for name, method in METHODS.items() if not method._traits.random]
)
def test_a_method_whose_groups_are_fitted_together_draws_nothing(name):
    one, other = (thbm.fit_many(COUNTS, name, rng=seed).population for seed in (1, 2))
    np.testing.assert_array_equal(one, other)


def test_intervals_are_those_of_fit():
    result = fitted(people(), method="llm", level=0.9, interval="profile")
    for row, counts in zip(result.rows(named=True), COUNTS, strict=True):
        alone = thbm.fit(thbm.Table.from_counts(counts), "llm", level=0.9, interval="profile")
        assert (row["low"], row["high"]) == alone.interval


@pytest.mark.parametrize("method", ["mcem", "im", "sc", "ensemble"])
def test_groups_that_cannot_be_fitted(method):
    no_overlap, one_list, lacks_c = [0, 0, 0, 0, 9, 8, 7], [0] * 6 + [5], [0, 20, 0, 0, 30, 20, 0]
    counts = np.array([[0] * 7, no_overlap, one_list, lacks_c])
    result, batch = fitted(counted(counts=counts), method=method), thbm.fit_many(counts[1:], method)
    assert result["status"].to_list() == ["not_identifiable", *batch.status]
    assert result["observed"].to_list() == [0, 24, 5, 70]
    assert not result["population"][:3].is_finite().any()


def test_a_group_beyond_a_bound_stops_no_other():
    counts = COUNTS * np.array([[1], [50], [1], [60]])
    method = thbm.Posterior(max_population=1000)
    with pytest.warns(UserWarning, match="2 groups. In the largest, max_population is 1,000"):
        result = fitted(counted(counts=counts), method=method)
    assert result["status"].to_list() == ["ok", "infeasible"] * 2
    assert result["population"][1::2].is_nan().all()
    assert result[::2].equals(fitted(counted([0, 2], counts[::2]), method=method))


def test_a_method_may_name_the_lists():
    result = fitted(people(), method=thbm.LogLinear(terms=["a:c"]))
    batch = thbm.fit_many(COUNTS, thbm.LogLinear(terms=["13"]))
    assert result["population"].to_list() == batch.population.tolist()


@each_library
def test_an_empty_frame(convert):
    result = fitted(convert(people(KEYS["text"]).clear()), level=0.9)
    assert result.is_empty()
    assert result.schema == fitted(people(KEYS["text"]), level=0.9, bootstrap=0).schema


@each_library
def test_bands(convert):
    ages = pl.Series([3, 15, 100, None]).gather(people()["key"]) + np.arange(len(people())) % 2
    result = fitted(convert(people().with_columns(key=ages)), bands={"key": [0, 15, 100]})
    assert result["key"].to_list() == ["0-14", "15-99", "100+", None]
    assert_as_a_batch(result)


def test_a_group_may_be_the_sum_of_others():
    counts = np.vstack([COUNTS[:3], COUNTS[:3].sum(axis=0)])
    assert_as_a_batch(fitted(counted(["A", "B", "C", "Total"], counts)), counts)


@pytest.mark.usefixtures("either_length")
def test_totals_within_a_group_are_not_counted_again():
    parts = {"f": COUNTS, "Total": 2 * COUNTS + 1, "m": COUNTS + 1}
    frames = [counted(counts=own).with_columns(sex=pl.lit(sex)) for sex, own in parts.items()]
    assert_as_a_batch(fitted(pl.concat(frames)), parts["Total"])


def changed(frame, column, value, row=17):
    values = frame[column].to_list()
    values[row] = value
    return frame.with_columns(pl.Series(column, values, strict=False))


@each_library
@pytest.mark.usefixtures("either_length")
@pytest.mark.parametrize(
    "frame",
    [
        changed(people(), "b", 2),
        changed(people(), "b", None),
        changed(in_words("yes", "no"), "c", "perhaps"),
        changed(with_patterns(people()), "pattern", "121"),
        changed(with_sources(), "id", None),
        changed(with_sources(), "source", None),
        *(changed(counted(), "n", count) for count in (-1, 2.5, None, 10**13)),
        counted().rename({"n": "value"}),
        people().with_columns(d="a"),
        people().filter(pl.col("a") + pl.col("b") > 0).with_columns(c=1),
    ],
)
def test_refusals_are_those_of_read(frame, convert):
    given = convert(frame)
    with pytest.raises(thbm.InputError) as expected:
        thbm.read(frame if isinstance(given, pl.LazyFrame) else given, by="key")
    with pytest.raises(thbm.InputError) as refusal:
        fitted(given)
    assert str(refusal.value) == str(expected.value)


def test_doubts_are_warnings():
    with pytest.warns(UserWarning, match="Every column of marks was taken as a list") as caught:
        assert_as_a_batch(fitted(people(), lists="all"))
    assert caught[0].filename == __file__


def test_a_list_that_the_sample_misses_is_not_lost():
    frame = people(counts=200 * COUNTS)
    rare = frame.with_columns(d=pl.when(pl.int_range(pl.len()) == 40_001).then(pl.lit("x")))
    assert_as_a_batch(fitted(frame), 200 * COUNTS)
    with pytest.raises(thbm.InputError, match="found 4 columns"):
        fitted(rare)


def test_more_groups_than_read_takes():
    counts = thbm.simulate("P1", population=40, tables=1500, rng=2)
    frame = people(range(1500), counts)
    assert_as_a_batch(fitted(frame), counts)
    with pytest.raises(thbm.InputError, match="fit_groups"):
        thbm.read(frame, by="key")


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (people().rename({"key": "status"}), {"by": "status"}, "'status' is named like a result"),
        (people(), {"by": "site"}, "no column 'site'; there are 'key'"),
        (people(), {"by": ["key", "key"]}, "twice"),
        (people(), {"by": None}, "by must be the name of a column"),
        (people(), {"by": "a", "lists": ["a", "b", "c"]}, "two purposes"),
        (people(), {"sheet": "one"}, "only to a file"),
        (people(), {"unknown_strata": "impute"}, "a null key is a group of its own"),
        (people(), {"bands": {"key": [1, 2]}}, "0 is below the first band"),
        (people(list("pqrs")), {"bands": {"key": [1]}}, "bands needs numbers in 'key'"),
        (people(), {"lists": ["a", "b"], "method": "mtb"}, "needs three lists"),
        (counted().with_columns(n=10**12), {}, "the group '0' total more than"),
        (people().to_pandas().replace({"key": {0: "x"}}), {}, "one kind of plain value"),
        (people([[0], [1], [2], [3]]).to_arrow(), {}, "one kind of plain value"),
        (people().to_pandas()[["key", "a", "a", "b"]], {}, "same name"),
        (with_sources().with_columns(id=pl.int_range(pl.len()).over("source")), {}, "only number"),
        ("people.csv", {}, "pandas, polars or pyarrow frame, not a str"),
    ],
)
def test_bad_input(frame, options, message):
    with pytest.raises(thbm.InputError, match=message):
        fitted(frame, **options)


@pytest.mark.parametrize("counts", [counted().to_pandas(), [[1] * 7, [0] * 7]])
def test_fit_many_points_here(counts):
    with pytest.raises(thbm.InputError, match="fit_groups"):
        thbm.fit_many(counts)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_bits():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for options in [{"method": "mcem"}, {}, {"level": 0.9, "bootstrap": 30}]:
            there = fitted(people(), executor=client.get_executor(), **options)
            assert there.equals(fitted(people(), **options))


def test_polars_needs_neither_pandas_nor_pyarrow():
    code = (
        "import sys; sys.modules.update(pandas=None, pyarrow=None); import thbm;"
        "assert 'narwhals' not in sys.modules; import polars as pl;"
        "frame = pl.DataFrame({'key': ['x'], 'x11': [20], 'x10': [30], 'x01': [20]});"
        "print(round(thbm.fit_groups(frame, 'key', 'im')['population'].item()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "100"


def test_what_is_meant_for_all_the_strata_is_not_silently_given_to_each():
    with pytest.raises(thbm.InputError, match="fit_strata"):
        fitted(counted(), method="joint")
    method = thbm.Shrinkage(prior_population=(150, 300), draws=4096)
    with pytest.warns(UserWarning, match="given to every group"):
        fitted(counted(), method=method)
    assert fitted(counted().filter(pl.col("key") == 0), method=method)["status"][0] == "ok"
