"""A hierarchical log-linear model, as a methods section describes it."""

from __future__ import annotations

from collections.abc import Sequence

from thbm._base.words import in_words, joined
from thbm._methods.loglinear.search import STEPWISE_THRESHOLD
from thbm._methods.loglinear.terms import EveryPair, Written, checked_terms, positions_of

REFERENCES = {
    "Chan et al. 2021": (
        "Chan L, Silverman BW, Vincent K (2021). Multiple systems estimation for sparse"
        " capture data: inferential challenges when there are nonoverlapping lists."
        " Journal of the American Statistical Association 116:1297\u20131306."
    ),
    "Fienberg 1972": (
        "Fienberg SE (1972). The multiple recapture census for closed populations and"
        " incomplete 2\u1d4f contingency tables. Biometrika 59:591\u2013603."
    ),
}


def model_in_words(
    lists: Sequence[str], terms: object, select: str | None, average: bool, max_order: int
) -> str:
    model = "The model is a Poisson log-linear one (Fienberg 1972), fitted by maximum likelihood"
    if isinstance(terms, EveryPair) and len(lists) != 3:
        order = max(min(max_order, len(lists) - 1), 2)
        listed = f"every set of {'' if order == 2 else 'up to '}{in_words(order)} lists"
    else:
        listed = "; ".join(term_in_words(term, lists) for term in checked_terms(terms))
    if not listed:
        return f"{model}, in which the lists are independent."
    if select is None:
        margins = any(len(positions_of(t, lists)) > 2 for t in checked_terms(terms))
        return f"{model}, with these interactions{' and their margins' * margins}: {listed}."
    if select == "stepwise":
        return (
            f"{model}, whose interactions were added stepwise at p < {STEPWISE_THRESHOLD} (Chan et"
            f" al. 2021) from these: {listed}."
        )
    criterion = select.upper()
    if average:
        return (
            "The estimate is a mean over Poisson log-linear models (Fienberg 1972), fitted by"
            f" maximum likelihood and weighted by {criterion}, whose interactions are from these:"
            f" {listed}."
        )
    return f"{model}, whose interactions were chosen by {criterion} from these: {listed}."


def term_in_words(term: Written, lists: Sequence[str]) -> str:
    return joined([lists[position] for position in positions_of(term, lists)])
