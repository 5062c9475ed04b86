import base64
import html
import itertools
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from selenium import webdriver

import thbm
from tests.samples import as_csv, people_rows
from thbm._base import files, optional
from thbm._data.table import table_from_counts

HOSTILE = ["<img src=x onerror=alert(1)>", r"$\frac{$ 漢字", "</style>&amp;"]


@pytest.fixture
def report(run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = people_rows()
    rows[0][2:5] = HOSTILE
    (tmp_path / "my cases.csv").write_text(as_csv(rows), "utf-8")
    assert run_command("report", "my cases.csv", "-o", "report.html", "--bootstrap", 50)[0] == 0
    return tmp_path / "report.html"


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.mark.parametrize(
    ("method", "words", "pictures"),
    [
        ("ensemble", ["posterior interval", "Weaker dependence"], 2),
        ("posterior", ["posterior interval", "no firm upper limit"], 3),
        ("mcem", ["chance alone", "no firm upper limit"], 4),
    ],
)
def test_in_a_browser(report, browser, run_command, method, words, pictures):
    arguments = ["my cases.csv", "-o", report, "--method", method, "--bootstrap", 50, "--seed", 1]
    assert run_command("report", *arguments, "--exact-counts")[0] == 0
    browser.get(report.as_uri())
    text = browser.execute_script("return document.body.innerText")
    for expected in (*HOSTILE, *words, "Methods", thbm.__version__):
        assert expected in text
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) == pictures
    assert min(widths) > 200
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    browser.set_window_size(420, 800)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_a_name_for_another_format_is_pointed_out(run_command, tmp_path):
    status, said, _ = run_command("report", "wtc", "-o", tmp_path / "wtc.pdf", "--bootstrap", 20)
    assert status == 0
    assert "which is HTML" in said


def test_it_holds_no_identifiers_and_its_command_repeats_it(report, run_command):

    page = report.read_text("utf-8")
    words = re.sub(r'base64,[^"]+', "", page)
    assert not re.search(r"P0\d\d|https?:", words)
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    report.unlink()
    assert run_command(*command[1:])[0] == 0
    assert report.read_text("utf-8") == page


def test_it_will_not_overwrite_its_data(report, run_command):
    before = report.with_name("my cases.csv").read_bytes()
    assert run_command("report", "my cases.csv", "-o", "./my cases.csv")[0] == 2
    assert report.with_name("my cases.csv").read_bytes() == before


def test_a_failed_write_leaves_the_old_file(report, run_command, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    before = report.read_bytes()
    monkeypatch.setattr(files.os, "fsync", full_disk)
    status, _, err = run_command("report", "wtc", "-o", report, "--bootstrap", 0)
    assert (status, report.read_bytes()) == (2, before)
    assert "No space left" in err
    assert len(list(report.parent.iterdir())) == 2


def test_an_age_sex_table_prints_whole_on_a_few_pages(browser, run_command, tmp_path):
    examples, page = Path(__file__).parents[2] / "docs" / "examples", tmp_path / "r.html"
    strata = ["--by", "sex", "--by", "age", "--bands", "age=0,65", "--unknown-strata", "impute"]
    rates = ["--at-risk-file", examples / "people.csv", "--years", 1]
    quick = ["--imputations", 2, "--bootstrap", 5, "--seed", 1]
    assert (
        run_command("report", examples / "deaths.csv", "-o", page, *strata, *rates, *quick)[0] == 0
    )
    browser.get(page.as_uri())
    text = browser.execute_script("return document.body.innerText")
    assert all(
        words in text for words in ("the rate for f is", "Every stratum", "By other methods")
    )
    assert "<details" not in page.read_text("utf-8")
    assert 1 < len(re.findall(rb"/Type /Page\b", base64.b64decode(browser.print_page()))) <= 7
    browser.set_window_size(420, 800)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("method", ["ensemble", "posterior"])
@pytest.mark.parametrize(
    "counts", ["1,0,0,0,0,0,0", "0,0,0,0,9,8,7", "0,0,3,0,9,0,0", ",".join(["99999999999"] * 7)]
)
def test_awkward_tables(counts, method, run_command, tmp_path):
    cells = ",".join(map("=".join, zip(thbm.cells(3), counts.split(","), strict=True)))
    options = ["--method", method, "--bootstrap", 5, "--seed", 1]
    assert run_command("report", "--counts", cells, "-o", tmp_path / "r.html", *options)[0] == 0


def test_a_missing_extra_gives_the_install_command(run_command, monkeypatch):
    monkeypatch.setattr(optional, "find_spec", lambda _name: None)
    status, _, err = run_command("report", "wtc", "-o", "unused.html")
    assert status == 2
    assert "pip install matplotlib" in err


def test_plots_draw_on_the_given_axes_and_keep_names_as_text():
    table = table_from_counts(thbm.datasets.load("hepatitis_a").counts, (r"$\frac{$", "$b$", "c"))
    comparison = thbm.compare(
        table, {"$x^$": "mcem", "posterior": "posterior"}, bootstrap=20, rng=1
    )
    figure = Figure()
    venn, forest, profile, trace = figure.subplots(4)
    assert thbm.plot.overlap(table, ax=venn) is venn
    thbm.plot.forest(comparison, ax=forest)
    thbm.plot.profile(thbm.profile(table), comparison["posterior"], ax=profile)
    thbm.plot.trace(comparison["$x^$"], ax=trace)
    figure.draw_without_rendering()

    regions = {text.get_text(): text.get_position() for text in venn.texts}
    for cell, count in zip(thbm.cells(3), table.counts, strict=True):
        inside = [
            c.contains_point(venn.transData.transform(regions[str(count)])) for c in venn.patches
        ]
        assert inside == [digit == "1" for digit in cell]
    assert forest.lines[1].get_xdata() == [comparison["posterior"].population]
    assert profile.lines[0].get_ydata().min() == 0
    assert list(trace.lines[0].get_ydata()) == list(comparison["$x^$"].trace)
    assert "log scale" in forest.get_xlabel()
    assert "log scale" in profile.get_xlabel()


def test_the_forest_names_methods_in_full_and_marks_the_ensemble():
    methods = {"sc": "sc", "mine": "qsm", "ensemble": "ensemble"}
    comparison = thbm.compare(thbm.datasets.load("hepatitis_a"), methods, bootstrap=0, rng=1)
    ax = thbm.plot.forest(comparison, ax=Figure().add_subplot())
    labels = [" ".join(label.get_text().split()) for label in ax.get_yticklabels()]
    assert labels == ["sample coverage (sc)", "mine", comparison["ensemble"].title]
    assert [line.get_marker() for line in ax.lines[:3]] == ["o", "o", "D"]


@pytest.mark.parametrize("scale", [1, 5, 1000, 10**8])
def test_the_ticks_of_the_forest_do_not_overlap(scale):
    table = table_from_counts([scale * count for count in (1, 9, 9, 9, 300, 300, 300)])
    comparison = thbm.compare(table, ["im", "llm", "ensemble"], bootstrap=0, rng=1)
    figure = Figure(figsize=(6.5, 2), layout="constrained")
    ax = thbm.plot.forest(comparison, ax=figure.add_subplot())
    figure.draw_without_rendering()
    low, high = ax.get_xlim()
    shown = [label for label in ax.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
