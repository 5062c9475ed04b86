"""BCa intervals, against SciPy's on the same refits; and the threshold of stepwise selection."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.reference import REAL_TABLES, TABLES
from thbm import InputError, LogLinear, Table

HEPATITIS = TABLES["hepatitis_a"]
WESTERN = REAL_TABLES["western_us_trafficking"]


@pytest.mark.parametrize(
    ("table", "method", "level"),
    [
        (HEPATITIS, "llm", 0.95),
        (HEPATITIS, "sc", 0.8),
        (WESTERN, LogLinear(select="stepwise"), 0.8),
    ],
    ids=["llm", "sc", "stepwise"],
)
def test_against_scipy(table, method, level):
    """SciPy leaves out each person in turn, and interpolates between refits."""
    own = thbm.fit(table, method, interval="bca", level=level, bootstrap=2000, rng=1)
    cells = len(table.counts)

    def population(people, axis):
        counts = (people[..., None] == np.arange(cells)).sum(axis=-2)
        return thbm.fit_many(np.atleast_2d(counts), method).population.reshape(people.shape[:-1])

    refits = own.replicates[~np.isnan(own.replicates)]
    oracle = stats.bootstrap(
        [np.repeat(np.arange(cells), table.counts)],
        population,
        n_resamples=0,
        confidence_level=level,
        bootstrap_result=SimpleNamespace(bootstrap_distribution=refits),
    ).confidence_interval
    assert own.interval_kind == "bca"
    assert np.sort(refits).searchsorted(own.interval) == pytest.approx(
        np.sort(refits).searchsorted(oracle), abs=2
    )


def test_it_falls_back_on_percentiles_where_one_person_decides_existence():
    table = Table.from_counts([1, 30, 40])
    own, plain = (thbm.fit(table, "im", interval=kind, rng=1) for kind in ("bca", "percentile"))
    assert (own.interval_kind, own.interval) == ("percentile", plain.interval)
    assert "BCa needs" in own.notes[0]


def test_a_limit_at_the_last_refit_gets_a_note():
    estimate = thbm.fit(HEPATITIS, "llm", interval="bca", bootstrap=50, rng=1)
    assert any("most extreme refit" in note for note in estimate.notes)


def test_threads_change_nothing():
    one, two = (
        thbm.fit(HEPATITIS, "mcem", interval="bca", bootstrap=40, rng=1, threads=threads).interval
        for threads in (1, 2)
    )
    assert one == two


def test_a_total_of_strata_has_plain_percentiles():
    tables = {"a": HEPATITIS, "b": TABLES["wtc"]}
    strata = thbm.fit_strata(tables, "im", interval="bca", rng=1)
    assert (strata["a"].interval_kind, strata.total.interval_kind) == ("bca", "percentile")
    alone = thbm.fit_strata({"a": HEPATITIS}, "im", interval="bca", rng=1)
    assert (alone.total.interval_kind, alone.total.interval) == ("bca", alone["a"].interval)


def test_the_commands(run_command, tmp_path):
    flags = ["hepatitis_a", "--method", "llm", "--select", "stepwise", "--threshold", 0.1]
    flags += ["--interval", "bca", "--bootstrap", 20, "--seed", 1]
    printed = json.loads(run_command("fit", *flags, "--json")[1])
    assert (printed["interval_kind"], printed["options"]["threshold"]) == ("bca", 0.1)
    assert "sampling noise only" in str(thbm.Estimate.from_dict(printed))
    run_command("report", *flags, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Efron B (1987)" in page
    assert "stepwise at p &lt; 0.1 " in page


def test_a_higher_threshold_goes_further_along_the_same_steps():
    def added(threshold):
        method = LogLinear(select="stepwise", threshold=threshold)
        return re.findall(r"\b[1-5]{2}\b", thbm.fit(WESTERN, method, bootstrap=0).notes[0])

    assert added(0) == []
    assert added(0.02) == ["15"] == added(0.3)[:1]
    assert len(added(0.3)) > 1


@pytest.mark.parametrize(
    "options",
    [{"threshold": 0.05}, *({"select": "stepwise", "threshold": bad} for bad in (-1, 2, "x"))],
    ids=str,
)
def test_bad_threshold(options):
    with pytest.raises(InputError, match="threshold"):
        LogLinear(**options)
