"""Chooses the build of the compiled kernels that suits this processor."""

from __future__ import annotations

import functools
import importlib
import os
import sys
from typing import TYPE_CHECKING, cast

from thbm._base.errors import one_of

if TYPE_CHECKING:
    from types import ModuleType

    from thbm._kernels.interface import Kernels


class MissingKernels(ImportError):
    """The compiled part of the package is absent, or is for another system."""

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"thbm's compiled kernels cannot be loaded ({cause}); install thbm again with pip,"
            f" for the Python at {sys.executable}"
        )


def _compiled(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"{__name__}.{name}")
    except ImportError as error:
        raise MissingKernels(error) from error


def available_paths() -> tuple[str, ...]:
    """The builds that are installed and can run here, slowest first."""
    from importlib.util import find_spec

    supported = _compiled("cpu").supported_paths()
    return tuple(path for path in supported if find_spec(f"{__name__}.{path}"))


@functools.cache
def active_path() -> str:
    paths = available_paths()
    if not paths:
        raise MissingKernels("no build for this processor is installed")
    forced = os.environ.get("THBM_SIMD")
    return one_of("on this machine, THBM_SIMD", forced, paths) if forced else paths[-1]


@functools.cache
def load(path: str) -> Kernels:
    return cast("Kernels", _compiled(path))


def kernels() -> Kernels:
    return load(active_path())
