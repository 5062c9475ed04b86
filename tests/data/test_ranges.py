"""A table with ranges prints them, keeps them, and never passes for one of exact counts."""

import pickle

import numpy as np
import pytest

import thbm
from thbm import InputError, Table

COUNTS = [(1, 10), 90, 54, (0, 4), 234, 171, 153]
TABLE = Table.from_counts(COUNTS, ["a", "b", "c"])


def test_every_way_to_give_a_range_makes_one_table():
    by_cell = dict(zip(thbm.cells(3), COUNTS, strict=True))
    assert Table.from_counts(by_cell, TABLE.lists) == TABLE
    assert Table(**{f"x{cell}": n for cell, n in by_cell.items()}, lists=TABLE.lists) == TABLE
    assert eval(repr(TABLE)) == TABLE == pickle.loads(pickle.dumps(TABLE))
    assert TABLE.ranges == {"111": (1, 10), "011": (0, 4)}
    assert Table.from_counts([(1, 9), *COUNTS[1:]], TABLE.lists) != TABLE


def test_a_range_of_one_count_is_that_count():
    assert Table.from_counts([(3, 3), 1, 2]).counts == (3, 1, 2)


def test_ranges_and_their_totals_are_printed():
    rows = [" ".join(line.split()) for line in str(TABLE).splitlines()]
    assert rows[1] == "111 yes yes yes 1 to 10"
    assert rows[-1] == "total 379 to 388 262 to 275 208 to 221 703 to 716"


def test_picking_and_merging_lists_adds_the_ranges():
    assert TABLE.reorder(["c", "b", "a"]).ranges == {"111": (1, 10), "110": (0, 4)}
    assert TABLE.select(["a+b", "c"]) == Table.from_counts([(55, 68), 495, 153], ["a+b", "c"])
    fewer = Table.from_counts([5, 6, 7, 8, 9, 10, (2, 20)]).select(["L1", "L2"])
    assert fewer.counts == (11, 16, 18)
    assert "2 to 20 people are on none" in fewer.notes[0]


@pytest.mark.parametrize(
    "use",
    [
        lambda table: table.counts,
        lambda table: table.observed,
        lambda table: table.list_totals,
        lambda table: table.relinked(missed=0.01),
        thbm.profile,
        thbm.sensitivity,
        thbm.validate,
        lambda table: thbm.validate({"north": table, "south": table}),
    ],
)
def test_what_needs_exact_counts_refuses_ranges(use):
    with pytest.raises(InputError, match="needs exact counts, and cell 111 is known only as"):
        use(TABLE)


@pytest.mark.parametrize(
    "stack",
    [[[1] * 7, COUNTS], [[1] * 7, ["<5", *[1] * 6]], np.ones((2, 7, 2))],
    ids=["pairs", "text", "array"],
)
def test_a_batch_refuses_ranges(stack):
    with pytest.raises(InputError, match=r"has a range.*thbm\.fit"):
        thbm.fit_many(stack)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([(10, 1), 5, 5], "x11 runs backwards, from 10 to 1"),
        ([(-1, 4), 5, 5], "each end of count x11 must be from 0"),
        ([(1.5, 4), 5, 5], "each end of count x11 must be a whole number"),
        ([(1, 2, 3), 5, 5], r"x11 must be a range such as \(1, 10\)"),
        ([(0, 4), (0, 4), 0], "every count may be 0"),
        ([(0, 10**12), 5, 5], "above the limit"),
        ([None, 5, 5], "If it was suppressed, give its range"),
    ],
)
def test_bad_ranges(counts, message):
    with pytest.raises(InputError, match=message):
        Table.from_counts(counts)


@pytest.mark.parametrize(
    ("given", "low", "high"),
    [
        ("11=<5,10=20,01=30", 0, 4),
        ("11<5,10=20,01=0", 1, 4),
        ("111<5,110=1,101=1,011=1,100=1,010=1,001=1", 0, 4),
        ("1111<5,1000=20", 1, 4),
        ("11<=684,10=20,01=0", 0, 684),
        ("11=\u226410,10=20,01=30", 0, 10),
        ("11=3-7,10=20,01=30", 3, 7),
    ],
)
def test_ranges_in_the_counts_of_a_command(run_command, given, low, high):
    status, out, _ = run_command("table", "--counts", given, "--json")
    assert status == 0
    assert f'"low": {low}, "high": {high}' in " ".join(out.split())


def test_the_command_prints_a_range_as_it_was_written(run_command):
    out = run_command("table", "--counts", "11=<5,10=20,01=0")[1]
    assert out.splitlines()[1].endswith(" <5")
    assert "'<5' was taken as 1 to 4, since the table has a zero" in out
    assert "If it was suppressed" in run_command("table", "--counts", "11=*,10=20,01=0")[2]
