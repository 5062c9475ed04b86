"""Each method's model and priors, as a methods section describes them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from thbm._base.words import in_words, joined
from thbm._methods.ensemble import Ensemble
from thbm._methods.latent_class import LatentClass
from thbm._methods.loglinear import PQSM, LogLinear
from thbm._methods.loglinear.search import STEPWISE_THRESHOLD
from thbm._methods.loglinear.terms import EveryPair, Written, checked_terms, positions_of
from thbm._methods.method import Method
from thbm._methods.shrinkage import Shrinkage
from thbm._methods.thbm.mcem import MCEM
from thbm._methods.thbm.mode import Mode
from thbm._methods.thbm.posterior import Posterior

WHAT_THE_THBM_IS = "The THBM is the Trivariate Heterogeneous Bernoulli Model."
_THBM = "Bhuyan and Chatterjee 2022"
SOURCES = {
    "mcem": _THBM,
    "mode": f"model of {_THBM}",
    "posterior": f"model of {_THBM}",
    "tbm1": f"see {_THBM}",
    "tbm2": f"see {_THBM}",
    "im": "Fienberg 1972",
    "llm": "Fienberg 1972",
    "qsm": "Darroch et al. 1993",
    "pqsm": "Darroch et al. 1993",
    "sc": "Chao and Tsay 1998",
    "mtb": "Otis et al. 1978",
    "chao": "Rivest and Baillargeon 2007",
}

_WITHOUT_OPTIONS = {
    "tbm1": (
        "The model is TBM-1, a submodel of the Trivariate Heterogeneous Bernoulli Model (THBM;"
        f" {_THBM}) in which the third list never copies the first alone. It was fitted by"
        " conditional maximum likelihood."
    ),
    "tbm2": (
        "The model is TBM-2, a submodel of the Trivariate Heterogeneous Bernoulli Model (THBM;"
        f" {_THBM}) in which the second and third lists never both copy the first. It was fitted"
        " by conditional maximum likelihood."
    ),
    "qsm": (
        "The model is quasi-symmetry (Darroch et al. 1993): a Poisson log-linear model with one"
        " interaction shared by all pairs of lists, fitted by maximum likelihood."
    ),
    "chao": (
        "The estimate is the lower bound (Chao 1987) in its log-linear form (Rivest and"
        " Baillargeon 2007): people differ, and the lists are otherwise independent."
    ),
    "sc": "The estimator is that of sample coverage (Chao and Tsay 1998).",
    "mtb": (
        "The model is that of time and behavioural response (Otis et al. 1978), in which the lists"
        " were made in that order and being listed once multiplies later chances by one factor. It"
        " was fitted by maximum likelihood."
    ),
}


def model_paragraphs(method: Method, lists: Sequence[str]) -> Iterator[str]:
    match method:
        case Ensemble():
            yield from _ensemble(len(lists))
        case Shrinkage():
            model = _shrinkage(method, len(lists))
            yield f"The model is {model} The estimate is the posterior median."
        case LatentClass(classes=classes):
            yield (
                "The model is a Bayesian mixture of latent classes (Manrique-Vallier 2016), within"
                " each of which the lists are independent. The number of classes is at most"
                f" {classes}. Their shares have a stick-breaking prior whose concentration is"
                " Gamma(shape 0.25, rate 0.25), the capture probabilities have uniform priors, and"
                " the total N has a prior of 1/N. The estimate is the posterior median."
            )
        case MCEM() | Mode() | Posterior():
            yield (
                f"The model is {_thbm(len(lists))}. The lists were taken in the order given."
                f" {_thbm_fit(method, len(lists))}"
            )
        case LogLinear():
            yield _log_linear(method, lists)
        case PQSM(free=pair):
            yield (
                "The model is partial quasi-symmetry (Darroch et al. 1993): a Poisson log-linear"
                f" model with one interaction for {_term(pair, lists)}, and one shared by the other"
                " two pairs, fitted by maximum likelihood."
            )
        case _:
            yield _WITHOUT_OPTIONS.get(method.name, f"The method is: {method.title}.")


def _ensemble(lists: int) -> Iterator[str]:
    orders = (
        "every order of the lists"
        if lists <= 3
        else f"the {in_words(lists)} rotations of the lists, sorted by size"
    )
    yield (
        "The method is an ensemble, which takes half of its posterior draws of the total from each"
        " of two Bayesian models. The estimate is the mean of the middle tenth of those draws."
    )
    yield f"The first half, called shrinkage, is {_shrinkage(Shrinkage(), lists)}"
    yield (
        f"The second half is {_thbm(lists)}. It has {_thbm_priors(Posterior(), lists)}. Its draws"
        f" are spread equally over {orders}."
    )


def _shrinkage(method: Shrinkage, lists: int) -> str:
    orders = "its two-way term" if lists == 2 else "all two- and three-way terms"
    # Shrinkage widens the prior on the lists' mean term to what it is with three lists.
    shared = method.main_sd * math.sqrt(max(1 / 3 - 1 / lists, 0))
    centre = f"a common mean that is {_normal(0, round(shared, 2))}" if shared else "0"
    *narrower, widest = method.spreads
    spread = f"{_numbers(narrower)} or {widest:g} (equally likely)" if narrower else f"{widest:g}"
    triples = (
        "Three-way terms have half that SD, around a common mean that is"
        f" {_normal(*method.triple_prior)}. "
    )
    return (
        f"a Poisson log-linear model (Fienberg 1972) with {orders}, and priors in place of model"
        " selection. The intercept's prior is flat. Main effects are normal with standard deviation"
        f" (SD) {method.main_sd:g}, around {centre}. Two-way terms are normal with SD {spread},"
        f" around a common mean that is {_normal(*method.pair_prior)}."
        f" {triples if lists > 2 else ''}The log of the expected number on no list departs from the"
        f" model by an amount that is {_normal(0, method.unseen_sd)}."
    )


def _normal(mean: float, deviation: float) -> str:
    return f"normal (mean {mean:g}, SD {deviation:g})"


def _thbm(lists: int) -> str:
    extended = "" if lists == 3 else f" as thbm extends it to {in_words(lists)} lists"
    return (
        f"the Trivariate Heterogeneous Bernoulli Model (THBM; {_THBM}){extended}, in which one list"
        " copies another for some classes of individuals"
    )


def _thbm_fit(method: MCEM | Mode | Posterior, lists: int) -> str:
    if isinstance(method, Posterior):
        return f"The estimate is the posterior median, with {_thbm_priors(method, lists)}."
    if isinstance(method, Mode):
        return (
            "The estimate is at the maximum of the conditional likelihood, with a penalty that"
            " keeps the class shares and capture probabilities off their boundaries."
        )
    variant = "as published" if method.variant == "paper" else "in thbm's regularised variant"
    if method.start is not None:
        start = f"a total of {method.start:,.10g}"
    elif method.start_multiple is not None:
        start = f"{method.start_multiple:g} times the number recorded"
    else:
        start = "the penalised mode"
    return (
        f"It was fitted by Monte Carlo EM (Wei and Tanner 1990) {variant}, with {method.draws:,}"
        f" chains, starting from {start}."
    )


def _thbm_priors(method: Posterior, lists: int) -> str:
    weights = method.share_prior
    # Five weights are for three lists. Two lists have no use for the middle three; more share them.
    if len(weights) != 5 or lists == 3:
        shares = f"a Dirichlet({_numbers(weights)}) prior on the class shares"
    elif lists == 2:
        shares = f"a Dirichlet({weights[0]:g}, {weights[4]:g}) prior on the class shares"
    else:
        shares = (
            f"a Dirichlet prior on the class shares (weight {weights[0]:g} for independence,"
            f" {sum(weights[1:4]):g} shared equally among the pairs, and {weights[4]:g} for all"
            " lists copying the first)"
        )
    betas = [f"Beta({_numbers(pair)})" for pair in np.atleast_2d(method.capture_prior)]
    return (
        f"{shares}, {joined(betas)} priors on the capture probabilities, and a prior of 1/N on the"
        " total N"
    )


def _log_linear(method: LogLinear, lists: Sequence[str]) -> str:
    model = "The model is a Poisson log-linear one (Fienberg 1972), fitted by maximum likelihood"
    if isinstance(method.terms, EveryPair) and len(lists) != 3:
        order = max(min(method.max_order, len(lists) - 1), 2)
        terms = f"every set of {'' if order == 2 else 'up to '}{in_words(order)} lists"
    else:
        terms = "; ".join(_term(term, lists) for term in checked_terms(method.terms))
    if not terms:
        return f"{model}, in which the lists are independent."
    if method.select is None:
        margins = any(len(positions_of(t, lists)) > 2 for t in checked_terms(method.terms))
        return f"{model}, with these interactions{' and their margins' * margins}: {terms}."
    if method.select == "stepwise":
        return (
            f"{model}, whose interactions were added stepwise at p < {STEPWISE_THRESHOLD} (Chan et"
            f" al. 2021) from these: {terms}."
        )
    criterion = method.select.upper()
    if method.average:
        return (
            "The estimate is a mean over Poisson log-linear models (Fienberg 1972), fitted by"
            f" maximum likelihood and weighted by {criterion}, whose interactions are from these:"
            f" {terms}."
        )
    return f"{model}, whose interactions were chosen by {criterion} from these: {terms}."


def _term(term: Written, lists: Sequence[str]) -> str:
    return joined([lists[position] for position in positions_of(term, lists)])


def _numbers(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
