"""The flag that saves a command's plot."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from thbm._base.errors import InputError, Option, shown
from thbm._base.files import write_atomically
from thbm._base.optional import require
from thbm._report.images import image


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="save a plot, as .png, .svg or .pdf")


def plot_saver(arguments: argparse.Namespace, draw: Callable[..., object]) -> Callable[[Any], None]:
    """It saves a result's plot, if one was asked for. The name is checked before the long run."""
    if arguments.plot is None:
        return lambda _result: None
    require("--plot", "matplotlib", extra="plot")
    path = Path(arguments.plot)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(Option("plot"), f" must end in .png, .svg or .pdf; not {shown(path.name)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    return lambda result: write_atomically(path, image(partial(draw, result), kind, (10, 5)))
