"""A hierarchical log-linear model, as a methods section describes it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from thbm._base.words import in_words, joined
from thbm._methods.loglinear.terms import EveryPair, Written, checked_terms, positions_of

REFERENCES = {
    "Baillargeon and Rivest 2007": (
        "Baillargeon S, Rivest L-P (2007). Rcapture: loglinear models for capture-recapture in R."
        " Journal of Statistical Software 19(5)."
    ),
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
# By mixture: what a title calls it, and its column.
_MIXTURES = {
    "poisson": ("Poisson", "a term in 2 to the power of c"),
    "gamma": ("gamma", "a term in -log(3.5 + c)"),
    "darroch": ("Darroch's", "a term in the square of c"),
    "chao": ("Chao's", "a convex function of c, which makes the estimate a lower bound"),
}


def name_with_mixture(name: str, mixture: str | None, equal_lists: bool) -> str:
    """Without interactions, the models have the names that Rcapture gives them."""
    if name == "im" and mixture:
        return f"{'mh' if equal_lists else 'mth'}_{mixture}"
    if name == "im" and equal_lists:
        return "m0"
    return "_".join(filter(None, [name, mixture, "equal" * equal_lists]))


def title_with_mixture(title: str, mixture: str | None, equal_lists: bool) -> str:
    parts = ["one main effect"] * equal_lists
    parts += [f"{_MIXTURES[mixture][0]} heterogeneity"] if mixture else []
    return f"{title}, with {joined(parts)}" if parts else title


def mixture_in_words(mixture: str | None, equal_lists: bool) -> Iterator[str]:
    if equal_lists:
        yield "All the lists share one main effect."
    if mixture:
        yield (
            "People may also differ in how easily they are listed: with c the number of lists that"
            f" a person is on, the model has {_MIXTURES[mixture][1]} (Baillargeon and Rivest 2007)."
        )


def model_in_words(
    lists: Sequence[str],
    terms: object,
    select: str | None,
    average: bool,
    max_order: int,
    threshold: float,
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
            f"{model}, whose interactions were added stepwise at p < {threshold:g} (Chan et"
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
