"""Rounding, labels, and the words of the headline box."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import thbm
from tests.report.pages import box, pictures, section, text_of
from thbm._analysis.strata.rates import Rate
from thbm._report import limits
from thbm._report.rounding import Counting, figure_words, round_figure

TABLE = thbm.datasets.load("hepatitis_a")


@pytest.mark.parametrize(
    ("value", "interval", "floor", "words"),
    [
        (99_039, (51_124, 265_052), 30_000, "99,000 (51,000 to 270,000)"),
        (10_012, (9_853, 10_164), 7_000, "10,010 (9,850 to 10,160)"),
        (14_321, (10_493, math.inf), 10_440, "14,000 (10,490 to infinity)"),
        (0.48123, (0.4012, 0.8234), 0, "0.48 (0.40 to 0.82)"),
        (2.013, None, 0, "2.0"),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(value, interval, floor, words):
    assert figure_words(round_figure(Rate(value, interval), floor=floor)) == words


@given(st.integers(1, 10**9), st.lists(st.floats(0.01, 1e9), min_size=3, max_size=3))
def test_rounding_moves_no_figure_far_or_past_another(recorded, gaps):
    low, value, high = (recorded + sum(gaps[: at + 1]) for at in range(3))
    middle, (first, last) = round_figure(Rate(value, (low, high)), floor=recorded)
    assert recorded < first < middle < last
    assert [first, middle, last] == pytest.approx([low, value, high], rel=0.05)


def test_labels_rename_columns_lists_and_strata_everywhere(run_command, tmp_path):
    rows = [
        f"{month}.0,{region},{','.join(cell)},{count}"
        for month in (1, 2, 3)
        for region in ("n_raw", "1")
        for cell, count in zip(TABLE.cells, TABLE.counts, strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["month_raw,gov_raw,p_raw,Q,E,n", *rows]))
    labels = ["month_raw=Month", "gov_raw=Region", "n_raw=<North>", "gov_raw:1=South", "3=March"]
    words = [f"--label={label}" for label in (*labels, "p_raw=Police $x$", "total=Deaths $")]
    words += ["--by", "month_raw", "--by", "gov_raw", "--independent", "p_raw", "--bootstrap", 0]
    assert run_command("report", tmp_path / "a.csv", *words, "-o", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text("utf-8").partition("<pre>")[0]
    drawn = text_of(" ".join(pictures(page)))
    assert "_raw" not in text_of(page) + drawn
    assert "claim that Police $x$ recorded" in box(page)
    assert re.findall(r"(\S+) South 271", section(page, "Details")) == ["1", "2", "March"]
    assert all(words in drawn for words in ("Month", "<North>", "Deaths $", "Without Police $x$"))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"R": "x"}, "labels names 'R', but the lists, columns and strata are 'P', 'Q' and 'E'"),
        ({"P": "Q"}, "would call two lists or strata 'Q'"),
        ({"P": 1}, "must give text"),
        (["P"], "must give text"),
    ],
)
def test_a_bad_label_is_refused(labels, message, write):
    with pytest.raises(thbm.InputError, match=message):
        write(TABLE, "im", labels=labels)


def test_the_box_speaks_to_a_reader_and_the_terminal_to_the_analyst(run_command, write):
    counts = "111=0,110=0,101=600,011=600,100=1400,010=1400,001=1800"
    said = run_command("report", "--counts", counts, "--bootstrap", 0, "-o", "r.html")[1]
    words = box(Path("r.html").read_text("utf-8"))
    assert "L1 and L2 share almost nobody" in words
    assert not re.search("THBM|ensemble|shrinkage|joint|posterior|Check|--", words)
    assert "Cautions" in said


def test_every_kind_of_caution_has_words_for_a_reader():
    manual = (Path(__file__).parents[2] / "docs" / "remarks.md").read_text("utf-8")
    cautions, notes = (
        set(re.findall(r"\w+", " ".join(re.findall(r"^\| (`.*?) \|", part, re.MULTILINE))))
        for part in manual.split("## Notes\n")
    )
    assert cautions <= limits._BY_KIND.keys() <= cautions | notes


def test_a_tiny_share_has_no_exponent():
    share = Counting(1).percentage(7, Rate(2e7, (1e4, 1e9)))
    assert figure_words(share, "%") == "0% (0 to 0.070)"


def test_a_share_has_no_digits_that_come_from_rounding_the_counts():
    size = Rate(700, (680, 720))
    assert Counting(5).percentage(311, size) == (44, (43, 46))
    assert Counting(1).percentage(311, size).value == 44.4
