"""The manual's examples run, and its links and reference match the package."""

import doctest
import functools
import inspect
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import thbm
from thbm._methods.registry import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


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


MEMBERS_WITH_EXAMPLES = [
    member
    for name in thbm.__all__
    if inspect.isclass(kind := getattr(thbm, name))
    for _, member in inspect.getmembers(kind, inspect.isroutine)
    if ">>>" in (member.__doc__ or "") and getattr(member, "__module__", None)
]


@pytest.mark.parametrize("member", MEMBERS_WITH_EXAMPLES, ids=lambda member: member.__qualname__)
def test_examples_of_methods(member):
    """doctest passes over these, since public classes belong to `thbm` and their methods do not."""
    examples = doctest.DocTestParser().get_doctest(member.__doc__, dict(vars(thbm)), "", None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pages_with("console")
@pytest.mark.usefixtures("in_the_examples")
def test_command_examples(page, run_command):
    for block in blocks(page, "console"):
        command, _, shown = block.replace("\\\n", "").partition("\n")
        status, out, err = run_command(*shlex.split(command.removeprefix("$ thbm")))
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


def test_the_manual_says_how_many_lists_each_method_takes():
    text = (ROOT / "docs" / "estimators.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*`) \| (\d+)(?: to (\d+))? \|", text, re.MULTILINE)
    stated = {
        name: list(range(int(least), int(most or least) + 1))
        for names, least, most in rows
        for name in re.findall(r"\w+", names)
    }
    assert stated == {name: list(method.supports.lists) for name, method in METHODS.items()}


def test_the_comparison_with_the_paper_is_current():
    text = (ROOT / "docs" / "paper.md").read_text("utf-8")
    for name in ("wtc", "als_deployed"):
        methods = ["mcem", "sc", "qsm", "pqsm", "llm", "mtb"]
        for e in thbm.compare(thbm.datasets.load(name), methods, rng=1).values():
            assert (
                f"{thbm._base.words.people(e.population)} ({thbm._base.words.span(e.interval)})"
                in text
            )
