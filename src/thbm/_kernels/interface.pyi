# What each build of the kernels (baseline, avx2, avx512) offers. Each checks its arrays' shapes.

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Reals: TypeAlias = NDArray[np.float64]
_Patterns: TypeAlias = NDArray[np.int64]
_Records: TypeAlias = NDArray[np.void]

class Job:
    checkpoint: Callable[[], object]
    threads: int
    def starting_at(self, parameters: _Reals) -> Job: ...
    def from_row(self, row: int, part: int = 0) -> Job: ...

class HamiltonianSampler(Protocol):
    chain_count: int
    def limit_leapfrog_steps(self, most: int) -> None: ...
    def scale_steps(self, factor: float) -> None: ...
    def warm_up(self, iterations: int, tuning: bool = True) -> None: ...
    def run(self, thinning: int, draws: _Reals, twice: bool = False) -> float: ...

class LatentClassSampler(HamiltonianSampler, Protocol):
    work_of_a_step: int
    def copy_classes(self, out: _Reals) -> None: ...

class JointModel(Protocol):
    size: int
    def find_mode(self, spread: int, priors: _Reals, point: _Reals, job: Job) -> None: ...
    def add_up_effects(self, squares: _Reals, variances: _Reals, job: Job) -> None: ...

class Generator(Protocol):
    def uniform(self, out: _Reals) -> None: ...
    def normal(self, out: _Reals) -> None: ...
    def gamma(self, shape: _Reals, out: _Reals) -> None: ...
    def poisson(self, mean: _Reals, out: _Reals) -> None: ...
    def binomial(self, n: _Reals, yes: _Reals, no: _Reals, out: _Reals) -> None: ...

class Kernels(Protocol):
    BLOCK_SIZE: int
    COMPILER: str
    C_INTERFACE: object
    LIMITS: dict[str, float]
    START_COUNT: int
    WALKER_COUNT: int
    def Job(
        self, seed: int, purpose: int, first_row: int, checkpoint: Callable[[], object]
    ) -> _Job: ...
    def fit_huggins(
        self,
        design: _Reals,
        own: int,
        lists: int,
        patterns: _Patterns,
        people: _Reals,
        found: _Reals,
        job: _Job,
    ) -> tuple[bool, float, float, float, float]: ...
    def Generator(self, job: _Job) -> _Generator: ...
    def fit_modes(self, counts: _Reals, fits: _Records, parameters: _Reals, job: _Job) -> None: ...
    def fit_mcem(
        self,
        counts: _Reals,
        options: Mapping[str, float],
        fits: _Records,
        parameters: _Reals,
        trace: _Reals | None,
        job: _Job,
    ) -> None: ...
    def sample_posterior(
        self,
        counts: _Reals,
        prior: Mapping[str, object],
        most_thinning: int,
        draws: _Reals,
        job: _Job,
        row: int,
    ) -> dict[str, float]: ...
    def diagnose(
        self, draws: _Reals, divergent: float, many_chains: bool = False
    ) -> dict[str, float]: ...
    def next_thinning(self, shortfall: float, thinning: int, most: int) -> int: ...
    def invert(self, cells: _Reals, larger_root: bool, parameters: _Reals) -> None: ...
    def fit_unpenalised(
        self, counts: _Reals, populations: _Reals, deviances: _Reals, job: _Job
    ) -> None: ...
    def screen(self, counts: _Reals) -> int: ...
    def screen_stack(
        self, counts: _Reals, patterns: _Patterns, operating: _Patterns, statuses: _Patterns
    ) -> None: ...
    def fit_tbm(
        self, counts: _Reals, absent_class: int, fits: _Records, parameters: _Reals, job: _Job
    ) -> None: ...
    def fit_loglinear(
        self,
        counts: _Reals,
        rows: _Patterns,
        extras: _Reals,
        terms: _Patterns,
        models: NDArray[np.uint8],
        fits: _Records,
        details: _Reals | None,
        job: _Job,
    ) -> None: ...
    def fit_mtb(self, counts: _Reals, fits: _Records, job: _Job) -> None: ...
    def mtb_log_likelihood(self, counts: _Reals, unseen: float) -> float: ...
    def fit_any_modes(
        self,
        counts: _Reals,
        patterns: _Patterns,
        class_prior: _Reals,
        fits: _Records,
        parameters: _Reals,
        job: _Job,
    ) -> None: ...
    def fit_any_mcem(
        self,
        counts: _Reals,
        patterns: _Patterns,
        class_prior: _Reals,
        options: Mapping[str, float],
        fits: _Records,
        parameters: _Reals,
        trace: _Reals | None,
        job: _Job,
    ) -> None: ...
    def sample_any_posterior(
        self,
        counts: _Reals,
        patterns: _Patterns,
        class_prior: _Reals,
        outcome_prior: _Reals,
        most_unseen: float,
        most_thinning: int,
        draws: _Reals,
        job: _Job,
        row: int,
    ) -> dict[str, float]: ...
    def sorted_order(self, counts: _Reals, first: int = 0) -> tuple[int, ...]: ...
    def count_meetings(self, counts: _Reals, meetings: _Reals) -> None: ...
    def pair_to_merge(self, meetings: _Reals) -> int | None: ...
    def merged_lists(self, counts: _Reals) -> list[int]: ...
    def weight_of_counts(self, counts: _Reals) -> float: ...
    def thbm_weight(self, log_linear: _Reals, thbm: _Reals) -> float: ...
    def median(self, values: _Reals) -> float: ...
    def percentile_interval(self, values: _Reals, level: float) -> tuple[float, float]: ...
    def middle_tenth(self, values: _Reals) -> float: ...
    def fit_ensemble(
        self,
        counts: _Reals,
        options: Mapping[str, object],
        sizes: _Reals,
        share: Callable[[Callable[[int, _Job], None], range], None] | None,
        job: _Job,
    ) -> dict[str, Any]: ...
    def LatentClassSampler(
        self,
        counts: _Reals,
        patterns: _Patterns,
        classes: int,
        most_unseen: float,
        job: _Job,
        row: int,
    ) -> _LatentClass: ...
    def JointModel(
        self,
        counts: _Reals,
        patterns: _Patterns,
        weights: _Reals,
        absent: _Patterns,
        terms: _Patterns,
        effect_orders: int,
        basis: _Reals,
        walk_sizes: _Patterns,
        levels: _Patterns,
        spreads: int,
        units: object = None,
    ) -> _JointModel: ...
    def JointSampler(
        self,
        fitted: _JointModel,
        common_sd: float,
        level_sd: float,
        chains: int,
        job: _Job,
        row: int,
    ) -> HamiltonianSampler: ...
    def resample(self, weights: _Reals, people: float, tables: _Reals, job: _Job) -> None: ...

_Job: TypeAlias = Job
_LatentClass: TypeAlias = LatentClassSampler
_JointModel: TypeAlias = JointModel
_Generator: TypeAlias = Generator
