"""Tries to get folders, and counts of one to four people, back from a page."""

import html
import re
import shlex
from collections import defaultdict
from itertools import product

import pytest

import thbm
from tests.report.pages import box, pictures, section, text_of
from tests.samples import as_csv, people_rows
from thbm._report.disclosure import level_small_counts

SMALL = range(1, 5)
FOUR_LISTS = [31, 42, 18, 27, 16, 60, 75, 44, 91, 52, 38, 400, 350, 280, 310]


def with_count(counts, at, count):
    return thbm.Table.from_counts([*counts[:at], count, *counts[at + 1 :]])


def apart_from_the_result(page):
    """All but the main fit's own figures, which are from the exact counts."""
    page = re.sub(r"(?s)<h2>Result</h2>.*?<h2>|R-hat was [^<]*?about [\d,]+", "", page)
    return re.sub(r"[\d.]+% \([\d.]+ to [\d.]+\)", "", page)


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6])
def test_stand_ins_never_fix_a_count_and_nearly_keep_the_sum(number):
    candidates = defaultdict(list)
    for counts in product(SMALL, repeat=number):
        *levelled, empty, large = level_small_counts([*counts, 0, 7])
        assert (empty, large) == (0, 7)
        assert set(levelled) <= set(SMALL)
        assert abs(sum(levelled) - sum(counts)) <= 4
        candidates[tuple(levelled)].append(counts)
    for alike in candidates.values():
        assert all(len(set(values)) > 1 for values in zip(*alike, strict=True))


@pytest.mark.parametrize(
    ("counts", "at"),
    [
        ([100, 0, 500], 1),
        ([200, 0, 300, 250, 900, 800, 700], 1),
        ([200, 150, 300, 250, 900, 800, 0], 6),
        (FOUR_LISTS, 2),
    ],
)
def test_nothing_but_the_main_fit_depends_on_a_small_count(counts, at, tmp_path):
    """This covers every sum, remark, other method and point of a plot."""
    pages = set()
    for count in (1, 4):
        thbm.report(with_count(counts, at, count), tmp_path / "r.html", bootstrap=20, rng=1)
        page = (tmp_path / "r.html").read_text("utf-8")
        assert pictures(page)
        pages.add((box(page).split(".")[0], apart_from_the_result(page)))
    assert len(pages) == 1


def test_a_formula_cannot_be_solved_for_the_one_hidden_count(write):
    page = write(thbm.Table.from_counts([200, 2, 300, 250, 900, 800, 700]), "llm")
    assert "are left out" in section(page, "The data")
    assert not re.search(r" (200|300|250|900|800|700) ", section(page, "The data"))
    assert "list recorded" not in section(write(thbm.Table.from_counts([90, 2, 500])), "The data")


@pytest.mark.parametrize("counts", [[3, 500, 400], [0, 1, 2, 0, 90, 80, 70], [0, 1, 2]])
def test_an_estimate_that_rests_on_a_small_count_is_withheld(counts, write):
    table = thbm.Table.from_counts(counts)
    page = write(table, "im")
    assert "none is shown" in box(page)
    assert "<table" not in page
    assert "none is shown" not in write(table, "im", exact_counts=True)


def test_every_count_of_a_table_is_rounded_or_hidden(write):
    page = write(with_count(FOUR_LISTS, 2, 3), "im")
    counts = re.findall(r"(?:L\d|Any list) (<5|[\d,]+)\b", section(page, "The data"))
    assert (len(counts), counts.count("<5")) == (20, 1)
    assert all(count[-1] in "05" for count in counts)
    assert "rounded to the nearest five" in section(page, "Result")


def test_exact_counts_give_the_full_tables_and_the_analysts_remarks(write):
    strata = {"a": with_count(FOUR_LISTS, 2, 3), "b": with_count(FOUR_LISTS, 0, 1)}
    page = write(strata, "im", exact_counts=True)
    assert "a 31 42 3 27" in section(page, "Details")
    assert "nearest five" not in page
    assert "exact_counts=True" in page
    page = write(thbm.Table.from_counts([3, 500, 400]), "im", exact_counts=True)
    assert "only 3 people are on more than one list" in section(page, "Details")


def test_data_without_a_small_count_are_given_exactly(write):
    page = write(thbm.Table.from_counts(FOUR_LISTS), "im")
    assert "L1, L2, L3 and L4 31 " in section(page, "The data")
    assert "nearest five" not in page


def test_a_small_stratum_cannot_be_had_by_subtraction(write):
    """The strata differ in one small stratum, and so do a subtotal and the total."""
    large, recorded = thbm.Table.from_counts([60, 130, 143]), set()
    for count in SMALL:
        strata = dict.fromkeys([("f", "young"), ("m", "young"), ("m", "old")], large)
        strata["f", "old"] = thbm.Table.from_counts([0, count, 0])
        page = write(strata, at_risk=dict.fromkeys(strata, 10_000), per=10_000)
        assert "f old <5 - - - - withheld" in section(page, "Details")
        assert "counts of each stratum" not in page
        rows = re.findall(r">(?:f|m|old|young)</td><td[^>]*>([\d,]+)<", page.split("People at")[0])
        assert len(rows) == 7
        recorded.add(tuple(rows))
    assert recorded == {("335", "665", "335", "665", "335", "335", "335")}


def test_a_limit_or_a_rate_does_not_restore_an_exact_count(write):
    """With nobody unseen, a stratum's estimate is its count."""
    pages = set()
    for count in (41, 42):
        strata = {
            "a": thbm.Table.from_counts([count, 0, 0]),
            "b": thbm.Table.from_counts([9, 2, 9]),
        }
        page = write(strata, "im", at_risk={"a": 100, "b": 100}, per=100, bootstrap=0)
        pages.add(re.search(r" a (40 \d+) - [\d.]+% (\d+)", section(page, "By stratum")).groups())
    assert pages == {("40 40", "40")}


def test_a_small_number_of_unknown_stratum_is_hidden(write):
    large = thbm.Table.from_counts([61, 132, 143])
    strata = {"a": large, "b": large, None: thbm.Table.from_counts([0, 3, 0])}
    for data in (strata, thbm.fit_strata(strata, "im", bootstrap=20, rng=1)):
        page = write(data, "im")
        assert not re.search(r" (3|336|337|338|339) ", section(page, "By stratum") + box(page))
        assert "shared out" in box(page)


@pytest.mark.parametrize("flags", [[], ["--exact-counts"]])
def test_no_folder_is_named(flags, run_command, tmp_path, monkeypatch, write):
    folder = tmp_path / "Secret informants"
    folder.mkdir()
    (folder / "cases.csv").write_text(as_csv(people_rows()) + "\0")
    (folder / "people.csv").write_text("sex,population\nf,9000\nm,8000\n")
    words = [folder / "cases.csv", "--by", "sex", f"--at-risk-file={folder / 'people.csv'}"]
    words += [f"-o{folder / 'r.html'}", "--method", "im", "--bootstrap", 20, *flags]
    status, said, _ = run_command("report", *words)
    assert (status, "Secret informants" in " ".join(said.split())) == (0, True)
    page = (folder / "r.html").read_text("utf-8")
    assert "NUL characters were ignored" in section(page, "Details")
    assert not re.search(f"Secret|informants|{tmp_path.name}", page)
    monkeypatch.chdir(folder)
    (folder / "r.html").unlink()
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert run_command(*command[1:])[0] == 0
    assert box((folder / "r.html").read_text("utf-8")) == box(page)


def test_lists_that_are_named_after_their_folders_are_numbered(write, tmp_path):
    for name, people in {"police": range(100, 160), "morgue": range(130, 200)}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "ids.csv").write_text("id\n" + "\n".join(f"P{n}" for n in people))
    page = write(thbm.read(["police/ids.csv", "morgue/ids.csv"]), "im")
    assert not re.search("police|morgue", page)
    assert "list 1 and list 2" in text_of(page)


def test_the_command_does_not_repeat_small_counts(run_command, write, tmp_path):
    for counts, shown in [("11=40,10=3,01=50", "COUNTS"), ("11=40,10=30,01=50",) * 2]:
        assert run_command("report", "--counts", counts, "--method", "im", "-o", "r.html")[0] == 0
        assert f"--counts {shown} " in (tmp_path / "r.html").read_text("utf-8")


def test_a_doubt_loses_the_sentence_that_counts_people(write, tmp_path):
    rows = [f"P{n},{'abc'[n % 3]}" for n in range(90)] + ["P1,a", "P2,b", "P3,c", "P4,a", "P9,b"]
    rows.append("P7,rare")
    (tmp_path / "a.csv").write_text("\n".join(["id,source", *rows]))
    table = thbm.read("a.csv", identifier="id", list_column="source", lists="all")
    assert "with 1 row" in section(write(table, "im", exact_counts=True), "Details")
    details = section(write(table, "im"), "Details")
    assert "[\u2026] Check that none is a misspelling" in details
    assert "1 row" not in details
