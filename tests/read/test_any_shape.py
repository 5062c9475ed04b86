"""A known table, in a random shape and dialect and with one oddity at a random row, is read rightly
or is refused. It is never read as another table."""

import csv
import gzip
import io
import random
from collections import Counter

import pytest

import thbm
from tests.reference import CELLS
from tests.samples import LISTS, as_csv

MARKS = [("1", "0"), ("yes", "no"), ("x", ""), ("TRUE", "FALSE"), ("Checked", "Unchecked")]


def lists_of(cell):
    return [name for name, digit in zip(LISTS, cell, strict=True) if digit == "1"]


def written(shape, people, rng):
    """The rows, and the columns that say who is on which list. A person is a name and a cell."""
    yes, no = rng.choice(MARKS)

    def marks(cell):
        return [yes if digit == "1" else no for digit in cell]

    if shape == "marks":
        return [["id", *LISTS], *([name, *marks(cell)] for name, cell in people)], [1, 2, 3]
    if shape == "patterns":
        return [["id", "pattern"], *map(list, people)], [1]
    if shape == "sources":
        rows = [[name, source] for name, cell in people for source in lists_of(cell)]
        return [["id", "source"], *rng.sample(rows, len(rows))], [1]
    if shape == "one cell":
        return [["id", "source"], *([name, "; ".join(lists_of(c))] for name, c in people)], [1]
    groups = Counter((f"town {at // 12}", cell) for at, (_, cell) in enumerate(people))
    rows = ([town, *marks(cell), str(n)] for (town, cell), n in groups.items())
    return [["town", *LISTS, "n"], *rows], [1, 2, 3]


def blanks(rows, first):
    return [first, *[""] * (len(rows[0]) - 1)]


# Each changes the rows at one place. These must be read.
HARMLESS = {
    "none": lambda rows, at, column: None,
    "empty row": lambda rows, at, column: rows.insert(at, []),
    "header again": lambda rows, at, column: rows.insert(at, rows[0]),
    "comment": lambda rows, at, column: rows.insert(at, ["# checked up to here"]),
    "title": lambda rows, at, column: rows.insert(0, ["Cases by source"]),
    "note": lambda rows, at, column: rows.extend([[], ["Source: the registry"]]),
    "total": lambda rows, at, column: rows.append(blanks(rows, "Total")),
}
# These may be refused.
HARMFUL = {
    "unknown": lambda rows, at, column: rows[at].__setitem__(column, "NA"),
    "stray cell": lambda rows, at, column: rows[at].append("stray"),
    "cell pushed along": lambda rows, at, column: rows[at].insert(column, "?"),
    "copies": lambda rows, at, column: rows.extend(rows[at : at + 15] * (rows[0][0] == "id")),
    "subtotal": lambda rows, at, column: rows.insert(at, ["Subtotal", *["97"] * len(rows[0][1:])]),
    "ditto marks": lambda rows, at, column: [row.__setitem__(0, "DITTO") for row in rows[at:][:2]],
}


def saved(rows, rng):
    text = as_csv(
        rows,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    text = text.replace('"DITTO"', '"').replace("DITTO", '"')
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return io.BytesIO(gzip.compress(data, 1) if rng.random() < 0.2 else data)


@pytest.mark.parametrize("oddity", HARMLESS | HARMFUL)
@pytest.mark.parametrize("shape", ["marks", "patterns", "sources", "one cell", "counts"])
@pytest.mark.parametrize("seed", range(4))
def test_the_table_or_a_refusal(seed, shape, oddity):
    rng = random.Random(f"{seed} {shape} {oddity}")
    size = rng.randint(70, [300, 1500, 5000, 5000][seed % 4])
    cells = [*CELLS * 5, *rng.choices(CELLS, [rng.randint(1, 9) for _ in CELLS], k=size - 35)]
    cells = sorted(cells) if rng.random() < 0.3 else rng.sample(cells, size)
    rows, columns = written(shape, [(f"P{at:05}", c) for at, c in enumerate(cells)], rng)
    (HARMLESS | HARMFUL)[oddity](rows, rng.randint(1, max(len(rows) - 16, 5)), rng.choice(columns))
    try:
        table = thbm.read(saved(rows, rng), lists=rng.choice([None, LISTS]))
    except thbm.InputError:
        assert oddity in HARMFUL
        return
    in_order = table.reorder(LISTS) if set(table.lists) == set(LISTS) else table
    assert in_order.counts == tuple(map(cells.count, CELLS))
