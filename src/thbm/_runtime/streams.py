"""Seeds, and the random stream that each row of work draws from."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option, shown
from thbm._kernels import kernels
from thbm._runtime.threads import Checkpoint, Workers

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

Rng: TypeAlias = (
    "int | np.integer | Sequence[int] | NDArray[np.integer] | np.random.SeedSequence"
    " | np.random.BitGenerator | np.random.Generator | np.random.RandomState | None"
)

# A kernel's seed has 128 bits.
KERNEL_SEEDS = 1 << 128
# Seeds that we choose survive JSON readers that hold every number as a double.
_CHOSEN_SEEDS = 1 << 53


class Purpose(IntEnum):
    """Keeps the streams of one seed apart."""

    FIT = 0
    RESAMPLE = 1
    REFIT = 2
    SIMULATE = 3
    IMPUTE = 4
    JACKKNIFE = 5
    RANGES = 6


def resolve_seed(rng: Rng) -> int:
    """The seed to record: given back as `rng`, it resolves to itself."""
    if rng is None:
        return int.from_bytes(os.urandom(8)) % _CHOSEN_SEEDS
    if isinstance(rng, numbers.Integral) and 0 <= int(rng) < KERNEL_SEEDS:
        return int(rng)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            Option("rng"),
            " must be a whole number from 0 up (in Python, anything that"
            f" numpy.random.default_rng takes); not {shown(rng)}",
        ) from None
    return int(generator.integers(_CHOSEN_SEEDS))


def named_seed(seed: int, name: str) -> int:
    """A seed for one named part of an analysis, whichever other parts it has."""
    import hashlib

    return int.from_bytes(hashlib.sha256(ascii((seed, name)).encode()).digest()[:6])


def let_signals_in() -> None:
    """Python runs pending signal handlers, Ctrl-C's among them, on entering any function."""


def open_job(
    seed: int,
    purpose: Purpose = Purpose.FIT,
    first_row: int = 0,
    checkpoint: Callable[[], object] = let_signals_in,
) -> Job:
    return kernels().Job(seed, purpose, first_row, checkpoint)


def run_parts(parts: Sequence[Callable[[Job], Any]], job: Job, first: int = 1) -> list[Any]:
    """What each returns, on the job's threads. Each gets one thread, and the next of its parts."""
    results: list[Any] = [None] * len(parts)

    def run(index: int, checkpoint: Checkpoint) -> None:
        own = job.from_row(0, first + index)
        own.checkpoint, own.threads = checkpoint, 1
        results[index] = parts[index](own)

    workers = Workers(min(job.threads, len(parts)), outer=job.checkpoint)
    workers.share(run, iter(range(len(parts))))
    return results


def uniforms(job: Job, count: int) -> Reals:
    """From the job's first stream."""
    return Sampler(job).uniform(count)


class Sampler:
    """Arrays of draws from a job's first stream. Unlike NumPy's, they are the same everywhere."""

    def __init__(self, job: Job) -> None:
        self._generator = kernels().Generator(job)

    def uniform(self, *shape: int) -> Reals:
        return _filled(self._generator.uniform, shape)

    def normal(self, *shape: int) -> Reals:
        return _filled(self._generator.normal, shape)

    def gamma(self, shapes: Reals) -> Reals:
        return _in_blocks(self._generator.gamma, shapes)

    def poisson(self, means: Reals) -> Reals:
        return _in_blocks(self._generator.poisson, means)

    def binomial(self, trials: Reals, yes: Reals, no: Reals) -> Reals:
        """The odds of a success are `yes` to `no`."""
        return _in_blocks(self._generator.binomial, trials, yes, no)


def _filled(draw: Callable[..., None], shape: tuple[int, ...]) -> Reals:
    size, count = kernels().BLOCK_SIZE, math.prod(shape)
    blocks = np.empty((math.ceil(count / size), size))
    draw(blocks)
    return blocks.ravel()[:count].reshape(shape)


def _in_blocks(draw: Callable[..., None], *arguments: Reals) -> Reals:
    size, count = kernels().BLOCK_SIZE, arguments[0].size
    padding = np.ones(-count % size)
    blocks = [np.append(argument, padding).reshape(-1, size) for argument in arguments]
    drawn = np.empty_like(blocks[0])
    draw(*blocks, drawn)
    return drawn.ravel()[:count].reshape(arguments[0].shape)
