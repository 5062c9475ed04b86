"""A refusal spells its remedy as the user would type it, in Python or in a shell."""

import json
import re
from pathlib import Path

import pytest

import thbm
from tests.samples import (
    COUNTS,
    as_csv,
    changed,
    count_rows,
    identifier_rows,
    people_rows,
    with_column,
    workbook,
)

BLANK_AMONG_NOES = [*people_rows(), ["P100", "30", "1", "", "0", "f"]]
NAMES = [["Ann"], ["Bo"], ["Cy"]]


@pytest.fixture
def saved(tmp_path):
    """Writes a file for each table or run of bytes, and gives their paths."""

    def save(*contents):
        paths = [tmp_path / name for name in ("police", "hospital", "ngo")[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else as_csv(content).encode())
        return paths

    return save


@pytest.fixture
def refusals(saved, run_command):
    """What Python and the command say of the same files."""

    def refuse(files, options):
        paths = saved(*files)
        with pytest.raises(thbm.InputError) as caught:
            thbm.read(paths, **options)
        flags = []
        for name, value in options.items():
            flags += [f"--{name}", ",".join(value) if isinstance(value, list) else value]
        status, out, err = run_command("table", *paths, *flags)
        assert (status, out) == (2, "")
        return str(caught.value), err.removeprefix("thbm: error: ").removesuffix("\n")

    return refuse


@pytest.mark.parametrize(
    ("files", "options", "in_python", "in_a_shell"),
    [
        ([BLANK_AMONG_NOES], {}, 'add no=[""] if a blank', 'add --no "" if a blank'),
        ([changed(people_rows(), 9, 2, "maybe")], {}, "yes=... or no=...", "--yes or --no"),
        (
            [changed(count_rows(), 3, 3, "1.234")],
            {},
            'thousands="."; if it marks decimals, thousands=","',
            '--thousands "."; if it marks decimals, --thousands ","',
        ),
        (
            [with_column(people_rows(), "died", "0", "1")],
            {},
            'lists="all", choose with lists=["A", "B", "C"],'
            ' or merge some as in lists=["A", "B", "C+D"]',
            "--lists all, choose with --lists A,B,C, or merge some as in --lists A,B,C+D",
        ),
        ([changed(people_rows(), 1, 2, "died")], {}, "them with lists=...", "them with --lists"),
        (
            [changed(count_rows(), 1, 3, "cases")],
            {},
            "count=...; if each row is one person, add count=False",
            "--count; if each row is one person, add --no-count",
        ),
        (
            [with_column(people_rows(), "source", "a", "b", "c")],
            {},
            "lists=... or list_column=...",
            "--lists or --list-column",
        ),
        ([[["a", "b"], ["101", "110"]]], {}, "one with pattern=...", "one with --pattern"),
        (
            [NAMES],
            {},
            "lists=... (and their words with yes=... and no=...), or use pattern=...,"
            " or identifier=... with list_column=...",
            "--lists (and their words with --yes and --no), or use --pattern,"
            " or --id with --list-column",
        ),
        ([[["a", "b"], ["Ann", "Bo"]]], {}, "with list_column=...", "with --list-column"),
        ([[["a", "b"], ["P1", "Q1"]]] * 3, {}, "name it with identifier=...", "name it with --id"),
        ([NAMES] * 3, {}, "identifier=..., or add header=False", "--id, or add --no-header"),
        (
            [with_column(identifier_rows(), "n", "2")],
            {"count": "n"},
            "leave out count=...",
            "leave out --count",
        ),
        ([workbook(old=count_rows(), new=count_rows())], {}, "with sheet=...", "with --sheet"),
        ([count_rows()], {"encoding": "ascii"}, "with encoding=...", "with --encoding"),
        ([count_rows()], {"delimiter": ";;"}, "delimiter must", "--delimiter must"),
        ([count_rows()], {"thousands": "x"}, "thousands must", "--thousands must"),
        ([count_rows()], {"lists": ["police", "ngo", "NGO"]}, "lists must", "--lists must"),
        ([NAMES] * 3, {"lists": ["hosp", "pol", "x"]}, "lists names the", "--lists names the"),
    ],
)
def test_each_interface_gets_its_own_spelling(files, options, in_python, in_a_shell, refusals):
    from_python, from_the_command = refusals(files, options)
    assert in_python in from_python
    assert "--" not in from_python
    assert from_the_command == from_python.replace(in_python, in_a_shell)


def test_the_remedy_for_a_blank_works_as_it_is_spelt(saved, run_command):
    [path] = saved(BLANK_AMONG_NOES)
    expected = [*COUNTS[:4], COUNTS[4] + 1, *COUNTS[5:]]
    assert list(thbm.read(path, no=[""]).counts) == expected
    assert json.loads(run_command("table", path, "--no", "", "--json")[1])["counts"] == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (as_csv(count_rows()).encode("cp1252"), "the encoding option"),
        (identifier_rows(), "the lists option"),
    ],
)
def test_notes_suit_both_interfaces(content, expected, saved):
    assert expected in thbm.read(saved(content)).notes[-1]


def test_the_reader_spells_no_flag():
    for module in (Path(thbm.__file__).parent / "_read").rglob("*.py"):
        assert not re.findall(r"--[a-z]+", module.read_text("utf-8")), module.name
