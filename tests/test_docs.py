"""The manual's examples run, and its links and reference match the package."""

import doctest
import functools
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import thbm
from thbm._cli import _parser
from thbm._methods.about import About
from thbm._methods.method import Method
from thbm._methods.registry import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
FOR_DEVELOPERS = ("CONTRIBUTING.md", "performance.md")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture
def in_the_examples(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))


@pages_with("pycon")
@pytest.mark.usefixtures("in_the_examples")
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@pages_with("console")
@pytest.mark.usefixtures("in_the_examples")
def test_command_examples(page, run_command):
    for block in blocks(page, "console"):
        command, _, shown = block.replace("\\\n", "").partition("\n")
        words = shlex.split(command.removeprefix("$ thbm"))
        # The README shows a fit without options, and says that its last digits vary.
        seed = ["--seed", "1"] if words[0] == "fit" and "--seed" not in words else []
        status, out, err = run_command(*words, *seed)
        assert doctest.OutputChecker().check_output(shown, out + err, doctest.ELLIPSIS), out + err
        assert status == (2 if shown.startswith("thbm: error:") else 0), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


REFERENCE = (ROOT / "docs" / "api.md").read_text("utf-8")


def missing_names(text, module=thbm, prefix=""):
    """A function must stand with its arguments. A class may stand by its name alone."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from missing_names(text, value, f"{name}.")
        elif callable(value):
            endings = "(`" if inspect.isclass(value) else "("
            if not any(f"`{prefix}{name}{ending}" in text for ending in endings):
                yield prefix + name


def test_the_reference_has_every_public_name_with_its_arguments():
    assert list(missing_names(REFERENCE)) == []
    for name, arguments in re.findall(r"^\| `([\w.]+)\((.*?)\)`", REFERENCE, re.MULTILINE):
        function = functools.reduce(getattr, name.split("."), thbm)
        assert re.findall(r"\w+", arguments) == list(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", [n for n in thbm.__all__ if inspect.isclass(getattr(thbm, n))])
def test_nothing_undocumented_is_public(name):
    kind = getattr(thbm, name)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("thbm")]
    members = {member for base in ours for member in vars(base) if not member.startswith("_")}
    assert members - set(re.findall(r"\w+", REFERENCE + kind.__doc__)) == set()


def test_results_have_what_the_reference_says_that_they_hold():
    table = thbm.datasets.load("hepatitis_a")
    estimate = thbm.fit(table, "im", bootstrap=0)
    results = {
        "`Batch`": thbm.fit_many([table.counts], "im"),
        "`Comparison`": thbm.compare(table, "im", bootstrap=0),
        "`Strata`": thbm.fit_strata({"a": table}, "im", bootstrap=0),
        "`Profile`": thbm.profile(table),
        "`Sensitivity`": thbm.sensitivity(table, starts=[]),
        "`WhatIf`, `Plan`": thbm.what_if(table, "im", bootstrap=0),
        "`Study`": thbm.study("P1", "im", tables=1, bootstrap=0),
        "`Validation`": thbm.validate(table, "im", true_total=545, bootstrap=0),
    }
    section = REFERENCE.partition("## Results")[2].partition("\n## ")[0]
    rows = dict(re.findall(r"^\| (.+?) \| (.*`.*) \|$", section, re.MULTILINE))
    assert rows.keys() > results.keys()
    for kind, holds in rows.items():
        for name in re.findall(r"`([a-z_]+)[`(]", holds.partition("each with")[0]):
            assert hasattr(results.get(kind, estimate), name), (kind, name)


def test_every_flag_in_the_manual_exists():
    commands = ["fit", "compare", "table", "report", "validate", "what-if", "plan", "study", "info"]
    helps = "".join(
        _parser()._subparsers._group_actions[0].choices[c].format_help() for c in commands
    )
    pages = "".join(page.read_text("utf-8") for page in PAGES if page.name not in FOR_DEVELOPERS)
    flag = r"(?<![\w-])--[a-z][a-z-]*"
    assert set(re.findall(flag, pages)) - set(re.findall(flag, helps)) == set()


def test_the_manual_lists_every_kind_of_remark_once():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    first_cells = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs" / "remarks.md").read_text("utf-8"), re.M
    )
    listed = re.findall(r"\w+", " ".join(first_cells))
    kinds = set(re.findall(r'Remark\(\s*"(\w+)"', source))
    # The sentences that a method keeps for `status_notes` take their status as their kind.
    meanings = "".join(re.findall(r"^_(?:NOTES|MEANINGS) = \{.*?^\}", source, re.M | re.S))
    kinds |= {name.lower() for name in re.findall(r"Status\.(\w+):", meanings)}
    assert sorted(listed) == sorted(kinds)


def test_the_guide_for_contributors_names_every_layer_and_hook():
    text = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    layers = [path.name for path in (ROOT / "src" / "thbm").iterdir()]
    hooks = [*vars(Method), *About._fields]
    named = set(re.findall(r"`([\w.]+)/?`", text)) | {"include", "py.typed", "_abc_impl"}
    assert [name for name in (*layers, *hooks) if name not in named and "__" not in name] == []


def test_the_manual_says_how_many_lists_each_method_takes():
    text = (ROOT / "docs" / "estimators.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*`) \| (\d+)(?: to (\d+))? \|", text, re.MULTILINE)
    stated = {
        name: list(range(int(least), int(most or least) + 1))
        for names, least, most in rows
        for name in re.findall(r"\w+", names)
    }
    assert stated == {name: list(method._traits.lists) for name, method in METHODS.items()}


def test_the_demo_sets_our_figures_beside_the_papers(capsys):
    published = runpy.run_path(str(ROOT / "docs" / "examples" / "beside_the_paper.py"))["PUBLISHED"]
    text, printed = (ROOT / "docs" / "paper.md").read_text("utf-8"), capsys.readouterr().out
    assert all(f"| {figures} |" in text for own in published.values() for figures in own.values())
    assert re.search(r"sc +11,977 \(11,203 to 12,718\) +11,977 \(", printed)


def test_the_comparison_with_the_paper_is_current():
    text = (ROOT / "docs" / "paper.md").read_text("utf-8")
    for name in ("wtc", "als_deployed"):
        methods = ["mcem", "sc", "qsm", "pqsm", "llm", "mtb"]
        for e in thbm.compare(thbm.datasets.load(name), methods, rng=1).values():
            assert (
                f"{thbm._base.words.people(e.population)} ({thbm._base.words.span(e.interval)})"
                in text
            )
