"""The limits of a result, in a reader's words.

A remark speaks to the analyst, and its figures may be small counts. So the page goes by its kind.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.stored_estimate import BOOTSTRAP_KINDS
from thbm._report.disclosure import censor_remark
from thbm._report.labels import Labels

_MOST_NAMED = 3
_ALWAYS = (
    "The lists cannot show how those on none of them differ from the rest, so the estimate depends"
    " on a model. It also assumes that records were matched without error."
)
_NOISE_ONLY = "The interval allows for chance alone, and not for doubt about the model."
# By the kinds of remark that share each sentence. Any other note is for the analyst alone.
_WORDINGS = {
    "not_converged": "The computation did not settle, so these figures cannot be relied on.",
    "no_estimate": "There is no total, because a part of the data has no estimate.",
    "boundary": "The model finds nobody unrecorded in some or all of the data, which is unlikely.",
    "infeasible unbounded not_identifiable": "This model cannot give a total from these counts.",
    "no_overlap": "The lists do not overlap enough to set an upper limit on the total.",
    "independent": "The estimate rests on the claim that {lists} recorded people independently.",
    "not_independent": "The counts contradict the claim that {lists} did so.",
    "prior": "The estimate rests in part on prior knowledge of the total, given under Methods.",
    "prior_conflict": "That prior knowledge conflicts with the counts.",
    "at_bound bound_cuts_half bound_too_low": "An assumed upper bound holds the estimate down.",
    "assumed_dependence": (
        "Two lists cannot show how far they depend on each other, so that had to be assumed."
    ),
    "one_list": "Only one list has people, and an estimate needs two.",
    "unmatched": (
        "In some strata large lists share nobody. If their records were not matched, the estimate"
        " is too high."
    ),
    "not_operating": "Nobody is on {lists}, which was taken not to have operated.",
    "sparse little_overlap": "Few individuals are on more than one list, so the data say little.",
    "borrowed": "The estimate rests mostly on the other strata.",
    "empty_strata": "The total leaves out the strata in which nobody was recorded.",
    "imputed": "Individuals of unknown stratum were shared out like others on the same lists.",
    "covariates": "The estimate allows for the recorded covariates, and for no other differences.",
    "imputed_covariate": "Missing covariates were filled in from others on the same lists.",
    "assumes_independence": (
        "The model takes the lists to be independent, given any covariates. They seldom are."
    ),
    "heavy_person": "Much of the estimate rests on individuals with extreme covariates.",
    "imputed_ranges": "Some counts are known only as a range, which the interval allows for.",
    "dropped_imputations": (
        "The ranges allow that nobody is on more than one list, and the total may then be far"
        " higher."
    ),
    "small_strata": "The total adds up many small strata, which may bias it.",
    "merged": (
        "{lists} share almost nobody, and were taken as one list. If their records were not"
        " matched, the estimate is wrong."
    ),
    "different_people": (
        "{lists} share almost nobody. If they cover different people, the estimate may be far too"
        " high."
    ),
    "avoidance": "{lists} share fewer individuals than chance would give.",
    "thbm_too_high": "The model allows for that poorly, which may make the estimate too high.",
    "extreme_dependence": (
        "The lists depend on each other far more than the model expects, so the estimate may be far"
        " off."
    ),
    "extreme_strata": (
        "The strata differ far more than the model expects, so the estimate may be far too high."
    ),
    "bad_fit thbm_bad_fit": "A model behind the estimate fits the counts badly.",
    "saturated": "The model would fit any counts, so its fit is no evidence for it.",
    "halves_disagree models_disagree second_maximum": (
        "Other plausible models give very different totals, and the counts cannot decide."
    ),
    "no_upper_limit flat_likelihood mostly_model mostly_prior": (
        "The counts alone set no firm upper limit: much larger totals would fit them too."
    ),
    "list_order": "The estimate changes much with the order in which the lists are taken.",
    "depends_on_start": "The estimate depends on the total from which the computation started.",
    "lower_bound": "The estimate is a lower bound: the total may be much higher.",
    "below_known": "The estimate is below the number of individuals known from other lists.",
    "below_ranges": "The hidden counts were taken to be small. If not, the estimate is too low.",
    "above_at_risk": "The interval goes beyond the number of people at risk.",
    "failed_refits unconverged_refits few_refits extreme_refit unsteady_interval": (
        "The interval could not be computed reliably."
    ),
}
_BY_KIND = {kind: text for kinds, text in _WORDINGS.items() for kind in kinds.split()}
STATUS_WORDS = {
    Status.OK: "",
    Status.BOUNDARY: "finds nobody unrecorded",
    Status.NOT_CONVERGED: "did not converge",
    Status.INFEASIBLE: "no estimate",
    Status.UNBOUNDED: "no upper limit",
    Status.NOT_IDENTIFIABLE: "no estimate",
}


def limits_of(total: Estimate, strata: Mapping[str, Estimate], labels: Labels) -> list[str]:
    """Those of the total come first. Then each other one stands once, after its strata's names."""
    limits = dict.fromkeys(_sentences(total, labels))
    owners = defaultdict(list)
    for name, estimate in strata.items():
        for sentence in dict.fromkeys(_sentences(estimate, labels)):
            owners[sentence].append(name)
    for sentence, names in owners.items():
        if sentence not in limits:
            some = f"{len(names):,} of the {len(strata):,} strata"
            where = "; ".join(names) if len(names) <= _MOST_NAMED else some
            limits[f"In {'every stratum' if len(names) == len(strata) else where}: {sentence}"] = (
                None
            )
    is_noise = total.interval_kind in (*BOOTSTRAP_KINDS, "profile", "asymptotic")
    return [*limits, *([_NOISE_ONLY] if is_noise else []), _ALWAYS]


def _sentences(estimate: Estimate, labels: Labels) -> Iterator[str]:
    if estimate.status in (Status.NOT_CONVERGED, Status.BOUNDARY):
        yield _BY_KIND[estimate.status]
    for remark in (*estimate.notes, *estimate.cautions):
        if remark.kind in _BY_KIND:
            lists = labels.subject(remark.subject) or "the lists"
            sentence = _BY_KIND[remark.kind].format(lists=lists)
            yield sentence if remark.subject else sentence[0].upper() + sentence[1:]
        elif remark in estimate.cautions and remark.kind != "unclassified":
            yield censor_remark(remark, exact_counts=False)
