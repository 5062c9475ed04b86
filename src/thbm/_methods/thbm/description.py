"""The THBM and its priors, as a methods section describes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.words import figures, in_words, joined

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

WHAT_THE_THBM_IS = "The THBM is the Trivariate Heterogeneous Bernoulli Model."
MODE_TITLE = "THBM, penalised mode"
PAPER = "Bhuyan and Chatterjee 2022"
REFERENCES = {
    "Bhuyan and Chatterjee 2022": (
        "Bhuyan P, Chatterjee K (2022). Estimating prevalence of post-war health"
        " disorders using capture-recapture data. arXiv:2208.11992; published as PMC11208173."
    ),
    "Wei and Tanner 1990": (
        "Wei GCG, Tanner MA (1990). A Monte Carlo implementation of the EM algorithm and"
        " the poor man's data augmentation algorithms. Journal of the American Statistical"
        " Association 85:699\u2013704."
    ),
}


def thbm_in_words(lists: int) -> str:
    extended = "" if lists == 3 else f" as thbm extends it to {in_words(lists)} lists"
    return (
        f"the Trivariate Heterogeneous Bernoulli Model (THBM; {PAPER}){extended}, in which one list"
        " copies another for some classes of individuals"
    )


def model_in_given_order(lists: Sequence[str]) -> str:
    return f"The model is {thbm_in_words(len(lists))}. The lists were taken in the order given."


def priors_in_words(weights: Sequence[float], capture_prior: ArrayLike, lists: int) -> str:
    # Five weights are for three lists. Two lists have no use for the middle three; more share them.
    if len(weights) != 5 or lists == 3:
        shares = f"a Dirichlet({figures(weights)}) prior on the class shares"
    elif lists == 2:
        shares = f"a Dirichlet({weights[0]:g}, {weights[4]:g}) prior on the class shares"
    else:
        shares = (
            f"a Dirichlet prior on the class shares (weight {weights[0]:g} for independence,"
            f" {sum(weights[1:4]):g} shared equally among the pairs, and {weights[4]:g} for all"
            " lists copying the first)"
        )
    betas = [f"Beta({figures(pair)})" for pair in np.atleast_2d(capture_prior)]
    return (
        f"{shares}, {joined(betas)} priors on the capture probabilities, and a prior of 1/N on the"
        " total N"
    )
