"""Everything that a program can rely on, as lines of text that a later release must still have."""

import argparse
import contextlib
import ctypes
import dataclasses
import inspect
import io
import json
import sys
from collections.abc import Mapping

import numpy as np

import thbm
from thbm import _cli
from thbm._read.keywords import ReadOptions

STRATA_FILE = "a,b,c,n,area\n" + "".join(
    f"{','.join(cell)},{count},{area}\n"
    for area in ("north", "south")
    for cell, count in zip(
        ["111", "110", "101", "011", "100", "010", "001"], [28, 21, 17, 18, 69, 55, 63], strict=True
    )
)
CROSSED_FILE = "a,b,c,n,area,sex,linkage\n" + "".join(
    f"{row},{sex},{linkage}\n"
    for row in STRATA_FILE.splitlines()[1:]
    for sex in ("f", "m", "")
    for linkage in (1, 2)
)
CROSSED = "- --lists a,b,c --count n --by area --by sex --unknown-strata impute"
COMMANDS = [
    "info",
    "table wtc",
    "table - --by area",
    "fit wtc --bootstrap 5",
    "fit wtc --method posterior",
    "fit wtc --method llm",
    "fit wtc --method pqsm",
    "fit - --by area --method mode --bootstrap 5 --at-risk north=9000,south=9000 --years 1",
    "compare wtc --methods sc --bootstrap 5",
    "compare - --by area --methods sc --bootstrap 5",
    "study --scenarios P1 --methods mcem --populations 99 --tables 2 --bootstrap 5",
    "fit wtc --method shrinkage --draws 4096",
    "fit wtc --method ensemble --draws 4096",
    "fit wtc --method latent_class --draws 4096 --classes 2 --max-thinning 1",
    "fit kosovo --method mode --bootstrap 5",
    "fit kosovo --method llm --select aic --bootstrap 5",
    "table CROSSED",
    "fit CROSSED --method sc --bootstrap 5 --replicate linkage",
    "compare CROSSED --methods sc --bootstrap 5",
    "validate kosovo --methods im --bootstrap 5",
]


def public_interface():
    yield from names("thbm", thbm)
    yield from (f"thbm.read takes {name}" for name in ReadOptions.__annotations__)
    yield from flags()
    yield from printed_keys()
    yield from attributes()


def names(prefix, module):
    for name in module.__all__:
        value = getattr(module, name)
        yield f"{prefix}.{name}"
        if inspect.ismodule(value):
            yield from names(f"{prefix}.{name}", value)
        elif inspect.isclass(value):
            yield from members(f"{prefix}.{name}", value)
        elif hasattr(value, "argtypes"):
            yield f"{prefix}.{name} takes bytes {[ctypes.sizeof(kind) for kind in value.argtypes]}"
        elif callable(value):
            yield from arguments(f"{prefix}.{name}", value)


def members(prefix, kind):
    if issubclass(kind, thbm.Status):
        yield from (f"{prefix}.{status.name} = {status.value}" for status in kind)
    elif not issubclass(kind, Exception):
        yield from arguments(prefix, kind)
        for name, member in inspect.getmembers(kind):
            is_function = inspect.isfunction(member) or inspect.ismethod(member)
            # No user can call what needs a job, which is private.
            if name[0] == "_" or (is_function and "job" in inspect.signature(member).parameters):
                continue
            yield f"{prefix}.{name}"
            if is_function:
                yield from arguments(f"{prefix}.{name}", member)


def arguments(prefix, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{prefix} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{prefix} takes {each.name} at position {position}"
        if each.default is not each.empty:
            yield f"{prefix} takes {each.name} with the default {each.default!r}"


def flags():
    (commands,) = [a for a in _cli._parser()._actions if isinstance(a, argparse._SubParsersAction)]
    for name, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"thbm {name} {flag}"
                yield from (f"thbm {name} {flag} {choice}" for choice in action.choices or ())


def printed(command):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.ExitStack() as stack:
        stack.callback(setattr, sys, "stdin", sys.stdin)
        sys.stdin = io.StringIO(CROSSED_FILE if "CROSSED" in command else STRATA_FILE)
        assert _cli.main(command.replace("CROSSED", CROSSED).split()) == 0
    return out.getvalue()


def printed_keys():
    for command in COMMANDS:
        yield from keys(f"thbm {command} --json: ", json.loads(printed(f"{command} --json")))
        if not command.startswith(("info", "table")):
            header = printed(f"{command} --csv").splitlines()[0]
            yield from (f"thbm {command} --csv: {column}" for column in header.split(","))
    yield from (f"method {name}" for name in json.loads(printed("info --json"))["methods"])


def keys(prefix, data):
    if isinstance(data, dict):
        for key, value in data.items():
            yield prefix + key
            yield from keys(f"{prefix}{key}.", value)
    elif isinstance(data, list) and data:
        yield from keys(prefix, data[0])


def attributes():
    table = thbm.datasets.load("als_deployed")
    tables = thbm.read(io.StringIO(STRATA_FILE), by="area")
    at_risk = dict.fromkeys(tables, 9000)
    strata = thbm.fit_strata(tables, "sc", at_risk=at_risk, years=1, bootstrap=0)
    checks = [thbm.profile(table), thbm.sensitivity(table, starts=[60])]
    batch = thbm.fit_many([table.counts], "sc", level=0.95, bootstrap=5, rng=1)
    for result in [*checks, batch]:
        yield from keys(f"{type(result).__name__}.to_dict: ", result.to_dict())
    for result in [
        *checks,
        *(table, tables, strata, strata.total, strata.incidence()),
        batch,
        thbm.MCEM().supports,
        thbm.fit(table, thbm.LogLinear(select="aic"), bootstrap=0).models[0],
        thbm.validate(table, "im", true_total=99, bootstrap=0),
        thbm.compare(table, "sc", bootstrap=0),
        thbm.Scenario("own", alpha=[0] * 4, capture=[0.5] * 3),
    ]:
        own = getattr(result, "_fields", None) or vars(result)
        yield from (f"{type(result).__name__} has {name}" for name in own if name[0] != "_")
    for name in thbm.datasets.names():
        yield f"dataset {name}"


def plain(value):
    """An object's attributes and items as JSON data, without the help of its own `to_dict`."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    items = {str(key): value[key] for key in value} if isinstance(value, Mapping) else {}
    own = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    public = {f".{name}": item for name, item in own.items() if not name.startswith("_")}
    return {key: plain(item) for key, item in (items | public).items()}
