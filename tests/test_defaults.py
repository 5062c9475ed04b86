"""The answer does not depend on how you ask."""

import csv
import io
import json

import polars as pl
import pytest

import thbm
from tests.report.pages import box, rounded
from thbm._base.words import people, span
from thbm._report import findings, markup

# Drawn from 1,000 people on independent lists. The paper's estimator gives over 3,000.
COUNTS = {"111": 27, "110": 85, "101": 79, "011": 61, "100": 143, "010": 125, "001": 155}
TABLE = thbm.Table.from_counts(COUNTS)
AS_FLAG = ["--counts", ",".join(f"{cell}={count}" for cell, count in COUNTS.items())]
PERU = thbm.datasets.load("peru", by="region")
PERU_FLAGS = ["peru", "--by", "region"]


@pytest.fixture(autouse=True)
def quick_reports(monkeypatch):
    monkeypatch.setattr(markup, "image", lambda *_: b"")
    monkeypatch.setattr(findings, "methods_to_compare", lambda _: ["im"])


@pytest.mark.parametrize(
    ("words", "data", "method"),
    [
        (AS_FLAG, TABLE, None),
        (PERU_FLAGS, PERU, None),
        ([*AS_FLAG, "--draws", 5000], TABLE, thbm.Ensemble(draws=5000)),
        ([*PERU_FLAGS, "--max-population", 150_000], PERU, thbm.Joint(max_population=150_000)),
    ],
    ids=["table", "strata", "draws", "bound"],
)
def test_every_way_of_asking_gives_the_same_total(words, data, method, run_command, tmp_path):
    chosen = [method] if method else []
    if data is TABLE:
        total = thbm.fit(data, *chosen, rng=1)
    else:
        total = thbm.fit_strata(data, *chosen, rng=1).total
    assert total.method == ("ensemble" if data is TABLE else "joint")
    assert total.cautions

    def printed(command, *flags):
        return run_command(command, *words, "--seed", 1, *flags)[1]

    stored = json.loads(printed("fit", "--json", "--no-draws"))
    stored = stored.get("total", stored)
    assert (stored["population"], *stored["interval"]) == (total.population, *total.interval)
    assert stored["cautions"] == list(total.cautions)
    *_, row = csv.DictReader(io.StringIO(printed("fit", "--csv")))
    figures = [float(row[name]) for name in ("population", "low", "high")]
    assert (figures, row["cautions"]) == (
        [total.population, *total.interval],
        " ".join(total.cautions),
    )
    printed("report", "-o", tmp_path / "command.html")
    thbm.report(data, tmp_path / "python.html", *chosen, rng=1)
    pages = [path.read_text("utf-8") for path in tmp_path.glob("*.html")]
    assert len(pages) == 2
    for text in (printed("fit"), printed("fit", "--markdown")):
        assert people(total.population) in text
        assert span(total.interval) in text
    for page in pages:
        number, limits = rounded(total, 5 if "nearest five" in page else 1)
        assert f"{number} (95% interval {limits})" in box(page)


def test_the_default_holds_the_truth_where_the_papers_estimator_does_not():
    default, paper = thbm.fit(TABLE, rng=1), thbm.fit(TABLE, "mcem", rng=1)
    assert default.interval[0] < 1000 < default.interval[1]
    assert paper.interval[0] > 2000


def test_batches_and_groups_give_the_ensembles_interval_unasked():
    alone, batch = thbm.fit(TABLE, rng=1), thbm.fit_many([TABLE.counts], rng=1)
    assert (batch.method, batch.level) == ("ensemble", 0.95)
    assert (batch.population[0], batch.low[0], batch.high[0]) == (alone.population, *alone.interval)
    frame = pl.DataFrame({"key": ["a"], **{f"x{cell}": [n] for cell, n in COUNTS.items()}})
    (group,) = thbm.fit_groups(frame, "key", rng=1).rows(named=True)
    figures = [group[name] for name in ("population", "low", "high")]
    assert figures == pytest.approx([alone.population, *alone.interval], rel=0.1)
    assert thbm.fit_many([TABLE.counts], "mode").low is None


@pytest.mark.parametrize("checks", [{}, {"checks": False}])
def test_cautions_come_unless_they_are_turned_off(checks):
    sparse = thbm.Table.from_counts([1, 2, 1, 2, 20, 15, 18])
    results = [
        thbm.fit(sparse, **checks),
        thbm.compare(sparse, "im", bootstrap=0, **checks),
        thbm.fit_strata({"a": sparse, "b": sparse}, **checks).total,
    ]
    found = ["sparse" in [caution.kind for caution in each.cautions] for each in results]
    assert found == [not checks] * 3


@pytest.mark.parametrize("option", [{"bootstrap": 1000}, {"interval": "profile"}])
def test_an_option_of_the_bootstrap_gets_a_note_that_it_had_no_effect(option):
    plain = thbm.fit(TABLE, rng=1)
    results = [
        thbm.fit(TABLE, rng=1, **option),
        thbm.fit_strata({"a": TABLE, "b": TABLE}, **option).total,
        thbm.compare(TABLE, "ensemble", **option)["ensemble"],
        thbm.what_if(TABLE, population=900, **option).estimate,
        thbm.Batch.from_dict(thbm.fit_many([TABLE.counts], **option).to_dict()),
    ]
    assert results[0].interval == plain.interval
    for result in results:
        (note,) = [note for note in result.notes if note.kind == "no_effect"]
        assert f"{next(iter(option))} had no effect" in note
    with_a_use = thbm.compare(TABLE, ["ensemble", "im"], **option)["ensemble"]
    assert "no_effect" not in [note.kind for note in (*plain.notes, *with_a_use.notes)]
    frame = pl.DataFrame({"key": ["a"], "x11": [20], "x10": [30], "x01": [20]})
    with pytest.warns(UserWarning, match="had no effect"):
        thbm.fit_groups(frame, "key", **option)


@pytest.mark.parametrize("command", [["fit"], ["fit", "--json"], ["report", "-o", "unwritten"]])
@pytest.mark.parametrize(("source", "method"), [(["wtc"], "ensemble"), (PERU_FLAGS, "joint")])
def test_a_flag_of_another_method_is_refused_with_that_method(command, source, method, run_command):
    status, _, error = run_command(*command, *source, "--start", 50_000)
    assert status == 2
    assert f"--start does not apply to the method {method}; it is for mcem" in error
    assert "--method mcem" in error


def test_a_design_too_large_for_joint_is_refused_with_the_remedy(run_command, tmp_path):
    cells = ["1" * 12, "1" + "0" * 11, "0" * 11 + "1"]
    rows = [f"s{stratum},{cell},5" for stratum in range(900) for cell in cells]
    (tmp_path / "a.csv").write_text("\n".join(["area,pattern,count", *rows]))
    source = [tmp_path / "a.csv", "--by", "area", "--lists", "all"]
    for command in (["fit"], ["report", "-o", tmp_path / "r.html"]):
        status, _, error = run_command(*command, *source)
        assert status == 2
        assert "Coarsen the strata" in error
        assert "--method ensemble" in error


def test_a_finished_estimate_is_reported_as_it_is_with_its_cautions(tmp_path):
    estimate = thbm.fit(TABLE, level=0.9, rng=1, checks=False)
    reported = thbm.report(estimate, tmp_path / "r.html")
    assert (reported.interval, estimate.cautions) == (estimate.interval, ())
    assert reported.cautions == thbm.fit(TABLE, level=0.9, rng=1).cautions
    assert f"90% interval {rounded(estimate)[1]}" in (tmp_path / "r.html").read_text()
    with pytest.raises(thbm.InputError, match="level cannot change a result"):
        thbm.report(estimate, tmp_path / "r.html", level=0.95)


def test_the_printout_leads_with_the_estimate_and_fits_a_screen(run_command):
    lines = run_command("fit", "wtc", "--seed", 1)[1].splitlines()
    assert lines[0].startswith("Estimated population: ")
    assert lines.index("Cautions") < 10
    assert len(lines) <= 45


def test_a_comparison_gives_each_kind_of_caution_once():
    comparison = thbm.compare(thbm.datasets.load("wtc"), bootstrap=0, rng=1)
    printed = str(comparison).partition("\nCautions\n")[2]
    kinds = {caution.kind for caution in comparison.cautions}
    assert printed.count("\n- ") + 1 == len(kinds) < len(comparison.cautions)
