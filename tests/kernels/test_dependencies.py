"""The kernels' files share one namespace, so only this holds them to what their tops declare."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2] / "thbm_ext"
FILES = re.findall(r'^include "(.*)\.pxi"', (ROOT / "kernels.pxi").read_text(), re.MULTILINE)
# As kernels.pxi says, every file may use these.
BASE = {"core/shapes", "core/job", "core/memory", "core/cells", "random/generator"}


def source(name):
    return (ROOT / f"{name}.pxi").read_text()


def code(name):
    return re.sub(r'""".*?"""|#[^\n]*', "", source(name), flags=re.DOTALL)


def defined(name):
    text = code(name)
    functions = re.findall(r"^c(?:type)?def [^(:=\n]*?[(*]*(\w+)\)?\(", text, re.MULTILINE)
    types = re.findall(r"def (?:struct|class) (\w+)", text)
    enums = " ".join(re.findall(r"^cdef enum:\n((?: .*\n)+)", text, re.MULTILINE))
    return {*functions, *types, *re.findall(r"\b[A-Z]\w+", re.sub(r"=.*", "", enums))}


def used(name):
    words = set(re.findall(r"(?<![.\w])(?:[A-Z]\w+|\w+(?=\())", code(name))) - defined(name)
    return {other for other in FILES if other not in BASE and words & defined(other)}


def declared(name):
    takes = re.search(r"^# Takes .*(?:\n# .*)*", source(name), re.MULTILINE)
    found = re.findall(r"[\w.]+/\w+", takes[0]) if takes else []
    return {each.replace(".", Path(name).parent.name) for each in found}


@pytest.mark.parametrize("name", FILES)
def test_a_file_takes_what_it_says_and_only_from_earlier_ones(name):
    assert declared(name) == used(name)
    assert used(name) <= set(FILES[: FILES.index(name)])
