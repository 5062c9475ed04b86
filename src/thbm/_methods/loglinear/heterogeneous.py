"""Log-linear models for people who differ in how easily they are listed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from thbm._base.errors import one_of
from thbm._methods.loglinear.description import term_in_words
from thbm._methods.loglinear.mixtures import LOWER_BOUND, design_with, without_negative_bends
from thbm._methods.loglinear.poisson import Choice, PoissonModel
from thbm._methods.loglinear.terms import PAIRS, positions_of
from thbm._methods.protocol import Support, lists_in

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


@dataclass(frozen=True)
class QSM(PoissonModel):
    name = "qsm"
    title = "quasi-symmetry"
    _source = "Darroch et al. 1993"
    _references: ClassVar = {
        "Darroch et al. 1993": (
            "Darroch JN, Fienberg SE, Glonek GFV, Junker BW (1993). A three-sample"
            " multiple-recapture approach to census population estimation with heterogeneous"
            " catchability. Journal of the American Statistical Association 88:1137\u20131148."
        ),
    }

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        yield (
            f"The model is quasi-symmetry ({self._source}): a Poisson log-linear model with one"
            " interaction shared by all pairs of lists, fitted by maximum likelihood."
        )

    def _choose(self, counts: NDArray[np.float64], job: Job) -> Choice:
        return Choice.of(design_with("darroch", lists_in(counts)), counts, job)


@dataclass(frozen=True, kw_only=True)
class PQSM(PoissonModel):
    """Partial quasi-symmetry: one pair of lists has its own term, and the other two share one.

    Parameters
    ----------
    free : {"12", "13", "23"}
        The pair with its own term. The name ``"pqsm"`` stands for ``PQSM(free="12")``.
    """

    title = "partial quasi-symmetry"
    supports = Support(profile=True, ordered=True)
    _source = QSM._source
    _flags: ClassVar = {"free": (str, "the pair with a term of its own: 12 (default), 13 or 23")}

    free: Literal["12", "13", "23"] = "12"

    def __post_init__(self) -> None:
        one_of("free", self.free, PAIRS)

    @property
    def name(self) -> str:
        shared = (pair for pair in PAIRS if pair != self.free)
        return "pqsm" if self.free == "12" else f"pqsm {'='.join(shared)}"

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        yield (
            f"The model is partial quasi-symmetry ({self._source}): a Poisson log-linear model with"
            f" one interaction for {term_in_words(self.free, lists)}, and one shared by the other"
            " two pairs, fitted by maximum likelihood."
        )

    def _choose(self, counts: NDArray[np.float64], job: Job) -> Choice:
        return Choice.of(design_with("darroch", 3, (positions_of(self.free, 3),)), counts, job)


@dataclass(frozen=True)
class Chao(PoissonModel):
    """The log-linear form of Chao's (1987) bound, from Rivest and Baillargeon (2007)."""

    name = "chao"
    title = "Chao's lower bound"
    _source = "Rivest and Baillargeon 2007"
    _references: ClassVar = {
        "Rivest and Baillargeon 2007": (
            "Rivest L-P, Baillargeon S (2007). Applications and extensions of Chao's moment"
            " estimator for the size of a closed population. Biometrics 63:999\u20131006."
        ),
    }

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        yield (
            f"The estimate is the lower bound (Chao 1987) in its log-linear form ({self._source}):"
            " people differ, and the lists are otherwise independent."
        )

    def _screens_itself(self, lists: int) -> bool:
        return False

    def _choose(self, counts: NDArray[np.float64], job: Job) -> Choice:
        design = design_with("chao", lists_in(counts))
        return Choice.of(design, counts, job, without_negative_bends(design, counts, job))

    def _details(self, table: Table, choice: Choice, job: Job) -> dict[str, Any]:
        return {"notes": (LOWER_BOUND,)} if choice.candidates.exists.any() else {}
