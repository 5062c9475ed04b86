"""Log-linear models for people who differ in how easily they are listed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from thbm._base.arrays import Reals
from thbm._base.errors import one_of
from thbm._methods.about import About
from thbm._methods.loglinear.description import term_in_words
from thbm._methods.loglinear.mixtures import LOWER_BOUND, design_with, without_negative_bends
from thbm._methods.loglinear.poisson import Choice, PoissonModel
from thbm._methods.loglinear.terms import PAIRS, positions_of
from thbm._methods.protocol import THREE_LISTS, Traits, lists_in

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


_DARROCH, _RIVEST = "Darroch et al. 1993", "Rivest and Baillargeon 2007"
_REFERENCES_OF_QSM = {
    "Darroch et al. 1993": (
        "Darroch JN, Fienberg SE, Glonek GFV, Junker BW (1993). A three-sample"
        " multiple-recapture approach to census population estimation with heterogeneous"
        " catchability. Journal of the American Statistical Association 88:1137\u20131148."
    ),
}


@dataclass(frozen=True)
class QSM(PoissonModel):
    name = "qsm"
    title = "quasi-symmetry"

    @property
    def _about(self) -> About:
        return About(_describe_qsm, source=_DARROCH, references=_REFERENCES_OF_QSM)

    def _choose(self, counts: Reals, job: Job) -> Choice:
        return Choice.of(design_with("darroch", lists_in(counts)), counts, job)


def _describe_qsm(lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"The model is quasi-symmetry ({_DARROCH}): a Poisson log-linear model with one"
        " interaction shared by all pairs of lists, fitted by maximum likelihood."
    )


_FLAGS_OF_PQSM: dict[str, tuple[object, str]] = {
    "free": (str, "the pair with a term of its own: 12 (default), 13 or 23")
}


@dataclass(frozen=True, kw_only=True)
class PQSM(PoissonModel):
    """This method fits the partial quasi-symmetry model to three lists.

    It is a log-linear model in which one pair of lists has its own term, and the other two pairs
    share one.

    Parameters
    ----------
    free : {"12", "13", "23"}
        This pair has its own term. The name ``"pqsm"`` stands for ``PQSM(free="12")``.

    Examples
    --------
    >>> round(thbm.fit(thbm.datasets.load("wtc"), thbm.PQSM(free="13"), bootstrap=0).population)
    10430
    """

    title = "partial quasi-symmetry"

    free: Literal["12", "13", "23"] = "12"

    def __post_init__(self) -> None:
        one_of("free", self.free, PAIRS)

    @property
    def name(self) -> str:
        """The name is ``"pqsm"``, followed by the pairs that share a term unless `free` is "12"."""
        shared = (pair for pair in PAIRS if pair != self.free)
        return "pqsm" if self.free == "12" else f"pqsm {'='.join(shared)}"

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(lists=THREE_LISTS, ordered=True)

    @property
    def _about(self) -> About:
        return About(partial(_describe_pqsm, self), source=_DARROCH, flags=_FLAGS_OF_PQSM)

    def _choose(self, counts: Reals, job: Job) -> Choice:
        return Choice.of(design_with("darroch", 3, (positions_of(self.free, 3),)), counts, job)


def _describe_pqsm(method: PQSM, lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"The model is partial quasi-symmetry ({_DARROCH}): a Poisson log-linear model with"
        f" one interaction for {term_in_words(method.free, lists)}, and one shared by the other"
        " two pairs, fitted by maximum likelihood."
    )


_REFERENCES_OF_CHAO = {
    "Rivest and Baillargeon 2007": (
        "Rivest L-P, Baillargeon S (2007). Applications and extensions of Chao's moment"
        " estimator for the size of a closed population. Biometrics 63:999\u20131006."
    ),
}


@dataclass(frozen=True)
class Chao(PoissonModel):
    """The log-linear form of Chao's (1987) bound, from Rivest and Baillargeon (2007)."""

    name = "chao"
    title = "Chao's lower bound"

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(screened=range(0))

    @property
    def _about(self) -> About:
        return About(_describe_chao, source=_RIVEST, references=_REFERENCES_OF_CHAO)

    def _choose(self, counts: Reals, job: Job) -> Choice:
        design = design_with("chao", lists_in(counts))
        return Choice.of(design, counts, job, without_negative_bends(design, counts, job))

    def _details(self, table: Table, choice: Choice, job: Job) -> dict[str, Any]:
        return {"notes": (LOWER_BOUND,)} if choice.candidates.exists.any() else {}


def _describe_chao(lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"The estimate is the lower bound (Chao 1987) in its log-linear form ({_RIVEST}):"
        " people differ, and the lists are otherwise independent."
    )
