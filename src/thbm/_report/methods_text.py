"""The methods section, written from what was fitted."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from thbm._base.words import in_words, joined, level_words
from thbm._kernels import kernels
from thbm._methods.by_design import with_lists_named
from thbm._methods.population_prior import PopulationPrior
from thbm._methods.registry import METHODS, changed_options
from thbm._methods.thbm.description import WHAT_THE_THBM_IS
from thbm._methods.together import Together
from thbm._report.covariates import describe_covariates

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._report.findings import Findings


def methods_paragraphs(findings: Findings) -> list[str]:
    lists = findings.labels.lists
    first, *more = findings.method._about.describe(lists)
    paragraphs = [
        "The total was estimated by multiple systems estimation (capture-recapture) from"
        f" {in_words(len(lists))} lists: {joined(lists)}. {first}",
        *more,
        " ".join(describe_covariates(findings)),
        " ".join(_of_the_fit(findings)),
        " ".join(_of_the_strata(findings)),
        " ".join(_of_the_analysis(findings)),
        " ".join(() if findings.is_withheld else _of_the_others(findings)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def other_methods(findings: Findings) -> list[str]:
    return [
        estimate.title[0].upper()
        + estimate.title[1:]
        + (f" ({source})." if (source := METHODS[name]._about.source) else ".")
        for name, estimate in findings.others.items()
    ]


def _of_the_fit(findings: Findings) -> Iterator[str]:
    method, headlines = findings.method, [findings.total, *(findings.strata or {}).values()]
    if "count_weight" in findings.total.parameters and not method.options.get("independent"):
        merged = "some" if any(each.kind == "merged" for each in findings.total.cautions) else "no"
        weighed = "were" if findings.total.parameters["count_weight"] < 1 else "were not"
        yield f"Here {merged} lists were merged, and the counts {weighed} weighed down."
    weight = findings.total.parameters.get("thbm_weight", 1)
    # The weight moves with every count, so it would hint at one that is hidden.
    if weight < 1 and not method.options["independent"] and not findings.is_rounded:
        yield f"The second half gave {weight / (1 + weight):.0%} of the draws."
    if bound := method.options.get("max_population"):
        separately = findings.is_stratified and not isinstance(method, Together)
        whose = "Each stratum's total" if separately else "The total"
        yield f"{whose} was taken to be at most {bound:,}."
    if prior := method.options.get("prior_population"):
        yield (
            f"The total was given a log-normal prior with {PopulationPrior(*prior)}, in place of"
            " one that is flat in its log."
        )
    if kinds := _interval_kinds(headlines):
        level = level_words(findings.level)
        yield f"Uncertainty is given as {', or '.join(kinds)}, at the {level} level."
        yield (
            "A list's completeness is its count over the total, and the undercount is the share on"
            " no list, so their limits follow from the total's."
        )
    else:
        yield "No interval is given."
    if any(estimate.r_hat is not None for estimate in headlines):
        most = kernels().LIMITS["r_hat"]
        yield (
            "Convergence was judged by the effective sample size and the split R-hat (Vehtari et"
            f" al. 2021). The sampler runs many short chains, so the limit on R-hat was {most}."
        )
    total = findings.total
    if total.r_hat is not None and total.effective_sample_size and not findings.is_withheld:
        worth = float(f"{total.effective_sample_size:.2g}")
        yield f"R-hat was {total.r_hat:.2f}, and the effective sample size about {worth:,.0f}."
    if options := changed_options(with_lists_named(method, findings.labels.lists)):
        yield f"These options differed from their defaults: {options}."


def _of_the_strata(findings: Findings) -> Iterator[str]:
    strata = findings.shown_strata
    if strata is not None:
        columns = findings.labels.columns if strata.columns else ()
        yield findings.method._about.describe_strata(columns)
        if not isinstance(findings.method, Together):
            yield from _of_the_sum(findings.total)


def _of_the_analysis(findings: Findings) -> Iterator[str]:
    notes = {note.kind: note for note in findings.total.notes}
    if "imputed_ranges" in notes:
        yield (
            f"{notes['imputed_ranges']} In that model, which has shrinkage priors, such a count is"
            " Poisson and its likelihood is the chance of its range. Each completed table was"
            " fitted, and the results were mixed with equal weights. The other methods and the"
            " checks use the mean of the completed tables."
        )
    imputes_more = findings.has_ranges or "imputed_covariate" in notes
    if findings.imputations and ("imputed" in notes or not imputes_more):
        yield (
            "An unknown stratum was taken to be missing at random, given the lists that held the"
            " individual and whatever was known of the stratum. In each of"
            f" {findings.imputations:,} imputations these individuals were shared out by a"
            " Dirichlet-multinomial draw, and the strata were fitted and added up. The results were"
            " then mixed with equal weights. A stratum's observed count is its mean over them."
        )
    if findings.strata is not None and findings.strata.person_years:
        yield (
            "A rate is the estimate divided by the person-years at risk, which are taken as known."
            " Its interval reflects doubt about the total in this period, and not chance variation"
            " from one period to another."
        )
    elif findings.strata is not None and findings.strata._unit:
        yield "A prevalence is the estimate divided by the people at risk, who are taken as known."
    yield (
        "The method assumes that records were matched across the lists without error, and that"
        " all the lists drew on one closed population. The counts cannot show how those on no list"
        " differ from the rest, so the estimate depends on the model."
        f" The analysis used thbm {findings.total.version}."
    )


def _of_the_sum(total: Estimate) -> Iterator[str]:
    if total.interval_kind == "posterior":
        yield (
            "The overall total and its interval come from adding the strata's posterior draws in"
            " rank order, which allows for an assumption that fails alike in all of them."
        )
    elif math.isfinite(total.population):
        yield "The overall total is the sum of the strata's estimates."
    if total.interval_kind in ("chao", "asymptotic"):
        yield "Its interval comes from the sum of their variances."
    elif total.interval_kind == "percentile":
        yield "Its interval comes from the sums of their refits."


def _of_the_others(findings: Findings) -> Iterator[str]:
    if findings.fits_stand_ins:
        yield (
            "For every fit but the main one, the counts from one to four were replaced by"
            " stand-ins, which share out nearly the same number of individuals evenly."
        )
    yield (
        "To show what wrong links would do, records were taken to be wrongly linked or unlinked"
        " independently of each other, and each list kept its total."
    )
    if not findings.has_other_fits:
        return
    yield "The methods below are given for comparison, with their default options."
    if findings.method_of_table.options.get("max_population"):
        yield "The Bayesian ones have the same bound on the total as the main fit."
    if any(map(findings.method.options.get, ("independent", "prior_population"))):
        yield "None has the main fit's independent lists or prior on the total."
    if kinds := _interval_kinds(findings.others.values()):
        yield f"Where one has an interval, it is {', or '.join(kinds)}."
    yield WHAT_THE_THBM_IS


def _interval_kinds(estimates: Iterable[Estimate]) -> list[str]:
    return list(dict.fromkeys(_interval_kind(e) for e in estimates if e.interval))


def _interval_kind(estimate: Estimate) -> str:
    refits = "bootstrap refits"
    if estimate.replicates is not None:
        refits = f"{len(estimate.replicates):,} {refits}"
    return {
        "posterior": "an equal-tailed posterior interval",
        "chao": f"a log-normal interval (Chao 1987) from {refits}",
        "asymptotic": "a log-normal interval (Chao 1987) from the asymptotic variance",
        "percentile": f"a percentile interval from {refits}",
        "bca": f"a bias-corrected and accelerated interval (Efron 1987) from {refits}",
        "profile": "a profile-likelihood interval (Cormack 1992)",
    }[str(estimate.interval_kind)]
