"""Every public name has a docstring with an example, and every example runs.

pytest's own collector would pass over many, since a public class claims to be from `thbm`.
"""

import doctest
import functools
import inspect
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import thbm


def find_public(module):
    """Yields a module, and its modules, functions, classes, methods and properties, by name."""
    yield module.__name__, module
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from find_public(value)
        elif inspect.isfunction(value):
            yield f"{module.__name__}.{name}", value
        elif inspect.isclass(value):
            yield f"{module.__name__}.{name}", value
            yield from find_members(value)


def find_members(kind):
    for base in kind.__mro__:
        for name, member in vars(base).items():
            is_code = inspect.isroutine(member) or isinstance(member, property)
            is_field = name in getattr(base, "__dataclass_fields__", ())
            if base.__module__.startswith("thbm") and is_code and name[0] != "_" and not is_field:
                yield f"{base.__name__}.{name}", member


PUBLIC = dict(find_public(thbm))
DOCSTRINGS = {name: value.__doc__ or "" for name, value in PUBLIC.items()}


def test_every_public_name_is_described():
    assert [
        name for name, text in DOCSTRINGS.items() if not text.split("\n")[0].endswith(".")
    ] == []


def test_every_public_name_has_an_example():
    lacking = [
        name
        for name, value in PUBLIC.items()
        if not isinstance(value, property | functools.cached_property)
        and ">>> " not in DOCSTRINGS[name]
    ]
    # These are ctypes objects, which the module's example covers.
    lacking += [n for n in thbm.lowlevel.__all__ if f"lowlevel.{n}" not in thbm.lowlevel.__doc__]
    assert lacking == []


@pytest.mark.parametrize("name", [name for name, text in DOCSTRINGS.items() if ">>> " in text])
def test_example(name, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], {"thbm": thbm}, name, None, 0)
    failures = doctest.DocTestRunner(verbose=False).run(examples).failed
    pyplot.close("all")
    assert failures == 0


def test_no_example_in_the_source_is_left_unrun():
    source = "".join(path.read_text("utf-8") for path in Path(thbm.__file__).parent.rglob("*.py"))
    assert source.count(">>> ") == "".join(DOCSTRINGS.values()).count(">>> ")
