"""Covariates: Huggins' model against NumPy, and the default against strata; their growth."""

import functools

import numpy as np
import pytest

import thbm
from benchmarks.test_joint import simulated
from tests.oracles.huggins import fit_huggins
from tests.people import observe, words
from thbm._methods.joint.layout import lay_out

# The number of values of each covariate; 0 is a quantity, which gets ten bands.
DESIGNS = {
    "age, sex, 3 diagnoses and 10 regions": (0, 2, 3, 10),
    "two quantities, 5 and 12 words": (0, 0, 5, 12),
    "four quantities": (0, 0, 0, 0),
}


def people(count, kinds, lists=3):
    rng, columns = np.random.default_rng(1), {}
    logits = np.linspace(0, -1, lists) + np.zeros((2 * count, 1))
    for at, values in enumerate(kinds):
        codes = rng.integers(values, size=2 * count) if values else rng.normal(size=2 * count)
        logits += 0.3 * (rng.normal(size=values)[codes] if values else codes)[:, None]
        columns[f"x{at}"] = words(codes) if values else codes.round(3)
    frame = {name: own[:count] for name, own in observe(logits, rng, **columns).items()}
    names = [name for name in frame if name not in columns]
    return frame, thbm.read(frame, lists=names, covariates=list(columns))


@functools.cache
def with_five_numbers(count):
    return people(count, [0] * 5)


@pytest.mark.parametrize("by", ["huggins", "NumPy"])
def test_huggins(by, measure, ratio):
    (frame, table), case = with_five_numbers(100_000), "100,000 people, five covariates, "
    on_lists, variables = np.hsplit(np.column_stack(list(frame.values())), [3])
    if by == "huggins":
        measure(case + by, lambda: thbm.fit(table, "huggins"))
        return
    size, *_ = measure(case + by, lambda: fit_huggins(on_lists, variables))
    assert thbm.fit(table, "huggins").population == pytest.approx(size)
    ratio(case + "times the speed of NumPy", case + by, case + "huggins", "at least 5")


def test_huggins_growth(measure, ratio):
    _, table = with_five_numbers(100_000)
    records = table._records.take(np.tile(np.arange(100_000), 10))
    larger = thbm.Table.from_counts([10 * count for count in table.counts])
    larger = thbm._data.table.with_records(larger, records)
    case, smaller = "1,000,000 people, huggins", "100,000 people, five covariates, huggins"
    measure(case, lambda: thbm.fit(larger, "huggins"), rounds=3)
    ratio(f"{case}: over 100,000", case, smaller, "about 10")


def test_huggins_memory(tmp_path, figure, peak_megabytes):
    frame, path = with_five_numbers(100_000)[0], tmp_path / "people.csv"
    rows = np.column_stack(list(frame.values()))
    np.savetxt(path, rows, "%g", ",", header=",".join(frame), comments="")
    table = f"thbm.read({str(path)!r}, covariates={list(frame)[3:]})"
    megabytes = peak_megabytes(f"thbm.fit({table}, 'huggins')")
    figure("reading 100,000 people and fitting huggins: peak MB", megabytes, "under 200")
    assert megabytes < 200


def fit(table):
    return thbm.fit(table, rng=1, threads=1, checks=False)


def test_strata(measure):
    tables = simulated(100)
    measure(
        "joint, 100 strata",
        lambda: thbm.fit_strata(tables, rng=1, threads=1, checks=False),
        rounds=3,
    )


def count_units(table):
    return len(lay_out(thbm._data.tables.Tables({"all": table})).units.places[0])


@pytest.mark.parametrize("lists", [3, 4])
@pytest.mark.parametrize("design", DESIGNS)
def test_default(design, lists, measure, ratio):
    _, table = people(30_000, DESIGNS[design], lists)
    case = f"{lists} lists, {design}, {count_units(table):,} units"
    assert measure(case, lambda: fit(table), rounds=2, warm_up=0).status == "ok"
    ratio(case, case, "joint, 100 strata", "at most 10")


def test_growth_with_the_units(measure, ratio):
    """The levels are the same, and the people ten times as many and as varied."""
    # Of 10,000 possible units, a thousand people fill about 950, and 30,000 about 9,500.
    _, table = people(1000, DESIGNS["four quantities"])
    case = f"3 lists, four quantities, {count_units(table):,} units"
    measure(case, lambda: fit(table), rounds=2, warm_up=0)
    units = count_units(people(30_000, DESIGNS["four quantities"])[1])
    larger = f"3 lists, four quantities, {units:,} units"
    ratio(f"{larger}: over {count_units(table):,}", larger, case, "at most 10")
