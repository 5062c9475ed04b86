"""What the command does differently on Windows. `make test-windows` runs these under Wine."""

import html
import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.samples import as_csv, people_rows
from thbm._cli import shell

on_windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows, or Wine")
LISTS = {"a.csv": range(1, 60), "B.csv": range(30, 90), "c [2].csv": range(10, 120, 2)}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shell, "_WINDOWS", True)
    for name, people in LISTS.items():
        Path(name).write_text("id\n" + "".join(f"P{person}\n" for person in people))


def printed_command(page):
    return html.unescape(re.search("<pre>(.*)</pre>", Path(page).read_text("utf-8"))[1])


@pytest.mark.parametrize("words", [["*.csv"], ["?.csv", "c [2].*"], ["a.csv", "B*", "c [2].csv"]])
def test_wildcards_name_the_files_in_order(run_command, words):
    Path("~$a.csv").write_text("the lock of a file that is open in Excel")
    status, out, _ = run_command("table", *words)
    assert (status, out) == (0, run_command("table", *LISTS)[1])


def test_a_wildcard_that_matches_nothing_is_refused(run_command):
    status, _, err = run_command("table", "a.csv", "B.csv", "*.xlsx")
    assert (status, err) == (2, "thbm: error: no file matches '*.xlsx'\n")


def test_other_shells_have_expanded_their_wildcards_already(run_command, monkeypatch):
    monkeypatch.setattr(shell, "_WINDOWS", False)
    assert "there is no file '*.csv'" in run_command("table", "*.csv")[2]


def test_a_reports_command_names_the_files_in_double_quotes(run_command):
    words = ["--method", "im", "--bootstrap", 20, "--seed", 1, "--title", "Q&A?", "-o", "a.html"]
    assert run_command("report", "*.csv", *words)[0] == 0
    assert printed_command("a.html") == (
        'thbm report a.csv B.csv "c [2].csv" --method im --bootstrap 20 --seed 1 --title "Q&A?"'
        " -o a.html"
    )
    assert "Command Prompt:" in Path("a.html").read_text("utf-8")


@on_windows
@pytest.mark.parametrize(
    "word",
    [
        *("", "my cases.csv", "C:\\my data\\", "a,b", "age=0,15", "R&D|<x>^(y)", "it's", "é 死"),
        *('say "a & b"', 'a\\"b', '"', "95%", "%PATH%", "5% to 9% & more"),
    ],
)
def test_the_command_prompt_passes_each_word_as_it_was(word):
    Path("echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    command, _ = shell.command_line([sys.executable, "echo.py", word, "end"])
    assert json.loads(subprocess.check_output(command, shell=True)) == [word, "end"]


@on_windows
def test_the_printed_command_repeats_the_report(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    Path("my cases.csv").write_text(as_csv(people_rows()), "utf-8")
    command = 'thbm report my*.csv --bootstrap 20 --title "Q & A" -o "my page.html"'
    subprocess.run(command, shell=True, check=True)
    page, command = Path("my page.html").read_bytes(), printed_command("my page.html")
    Path("my page.html").unlink()
    subprocess.run(command, shell=True, check=True)
    assert Path("my page.html").read_bytes() == page


@on_windows
def test_an_output_that_is_open_elsewhere_is_named_and_kept(run_command):
    words = ["study", "--scenarios", "P1", "--methods", "im", "--tables", 5, "-o", "out"]
    assert run_command(*words)[0] == 0
    before = {path: path.read_bytes() for path in Path("out").glob("*.*")}
    # Like Excel, Python opens a file without letting others replace it.
    with open("out/results.csv"):
        status, _, err = run_command(*words)
    assert status == 2
    assert "results.csv: it is open in another program, such as Excel" in err
    assert {path: path.read_bytes() for path in Path("out").glob("*.*")} == before
