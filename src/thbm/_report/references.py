"""The works that a report can cite."""

from __future__ import annotations

from thbm._methods.registry import METHODS

# Those on intervals and convergence, by the words that cite each. The methods bring the rest.
_GENERAL = {
    "Chao 1987": (
        "Chao A (1987). Estimating the population size for capture-recapture data with unequal"
        " catchability. Biometrics 43:783\u2013791."
    ),
    "Cormack 1992": (
        "Cormack RM (1992). Interval estimation for mark-recapture studies of closed populations."
        " Biometrics 48:567\u2013576."
    ),
    "Efron 1987": (
        "Efron B (1987). Better bootstrap confidence intervals. Journal of the American"
        " Statistical Association 82:171\u2013185."
    ),
    "Vehtari et al. 2021": (
        "Vehtari A, Gelman A, Simpson D, Carpenter B, B\u00fcrkner P-C (2021). Rank-normalization,"
        " folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian"
        " Analysis 16:667\u2013718."
    ),
}


def references() -> dict[str, str]:
    of_methods = (item for method in METHODS.values() for item in method._about.references.items())
    return dict(sorted([*_GENERAL.items(), *of_methods]))


def cited_in(text: str) -> list[str]:
    return [entry for citation, entry in references().items() if citation in text]
