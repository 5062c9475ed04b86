"""The shrinkage model, and the ensemble that it is half of."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles import ensemble as twin
from tests.oracles.shrinkage import SPREADS, design, prior, run_shrinkage
from tests.reference import ANY_TABLES, FIGURES, REAL_TABLES, figures_of, real_strata, scaled
from thbm import Ensemble, Shrinkage, Table
from thbm._methods import halves
from thbm._methods.sorting import reordered, sorted_order
from thbm._runtime.streams import open_job

KOSOVO = REAL_TABLES["kosovo"]
PERU = real_strata("peru_by_region_and_perpetrator")


def assert_matches(estimate, figures):
    low, middle, high = figures
    assert estimate.status == "ok"
    assert (estimate.interval[0], estimate.population) == pytest.approx((low, middle), rel=0.03)
    assert estimate.interval[1] == pytest.approx(high, rel=0.1)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", figures_of("shrinkage"))
def test_reference_shrinkage(name, seed):
    assert_matches(thbm.fit(ANY_TABLES[name], "shrinkage", rng=seed), FIGURES[name]["shrinkage"])


@pytest.mark.parametrize("name", sorted(set(figures_of("thbm_over_orders")) - {"wtc", "gaza"}))
def test_reference_thbm_half(name):
    """The two tables that are left out have their counts weighed, as the figures do not."""
    counts, (low, middle, high) = (
        np.array(ANY_TABLES[name].counts, float),
        FIGURES[name]["thbm_over_orders"],
    )
    settings = Shrinkage(unseen_sd=0.01)._settings(counts)._replace(draws=(0, 65_536))
    sample = halves.fit_halves(counts, settings, open_job(1)).sample
    found = np.quantile(sample.draws["population"], [0.025, 0.5, 0.975])
    assert sample.status == "ok"
    assert found[:2] == pytest.approx((low, middle), rel=0.03)
    assert found[2] == pytest.approx(high, rel=0.1)


@pytest.mark.parametrize("name", ["wtc", "gaza", "als_deployed", "kosovo", "uk_slavery"])
def test_the_thbm_half_agrees_with_its_twin(name):
    theirs = twin.thbm_half(ANY_TABLES[name], 50_000, np.random.default_rng(0))
    ours = thbm.fit(ANY_TABLES[name], Ensemble(draws=200_000), rng=1).parts["thbm"]
    shares = [0.025, 0.25, 0.5, 0.75, 0.975]
    found = np.quantile(ours.draws["population"], shares)
    assert found == pytest.approx(np.quantile(theirs, shares), rel=0.025)


CONVERGING = REAL_TABLES | {
    f"{name}, counts of 10^9": scaled(ANY_TABLES[name], 10**9 // max(ANY_TABLES[name].counts))
    for name in ("two_lists", "wtc", "gaza", "kosovo", "western_us_trafficking")
}


@pytest.mark.parametrize("name", CONVERGING)
@pytest.mark.parametrize("method", ["shrinkage", "ensemble"])
def test_convergence(method, name):
    estimate = thbm.fit(CONVERGING[name], method, rng=1)
    assert estimate.status == "ok"
    assert estimate.effective_sample_size >= 2000


@pytest.mark.parametrize("name", ["als_deployed", "western_us_trafficking"])
def test_shrinkage_agrees_with_its_twin(name):
    table = ANY_TABLES[name]
    theirs = run_shrinkage(table.counts, 2000, 5, 3, np.random.default_rng(0))[::4].ravel()
    ours = thbm.fit(table, "shrinkage", rng=1).draws["population"][::3]
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(("lists", "most"), [(2, 300), (3, 100), (4, 2000)])
def test_simulation_based_calibration(lists, most):
    """A flat intercept is a prior of 1 / N, under which cells are multinomial."""
    rng, sizes, (matrix, orders) = np.random.default_rng(1), np.arange(1, most + 1), design(lists)
    method, ranks = Shrinkage(max_population=most, draws=4096), []
    members = matrix[:, :lists]
    while len(ranks) < 500:
        population = rng.choice(sizes, p=(1 / sizes) / (1 / sizes).sum())
        terms = rng.multivariate_normal(*prior(lists, orders, rng.choice(SPREADS)))
        means = np.exp(np.append(matrix @ terms, rng.normal(0, 0.3)))
        counts = rng.multinomial(population, means / means.sum())[:-1]
        # Leaving tables out by a rule on the table alone keeps the ranks uniform.
        if (counts @ members).all():
            fit = thbm.fit(Table.from_counts(counts), method, rng=rng)
            assert fit.status == "ok"
            draws = fit.draws["population"]
            ranks.append(np.mean(draws < population) + rng.random() * np.mean(draws == population))
    assert stats.kstest(ranks, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("bound", [9000, 15000, 10**15])
def test_a_bound_cuts_off_the_shrinkage_posterior(bound):
    free = thbm.fit(KOSOVO, Shrinkage(draws=300_000), rng=1).draws["population"]
    bounded = thbm.fit(KOSOVO, Shrinkage(max_population=bound), rng=2).draws["population"]
    assert stats.ks_2samp(bounded[::5], free[free <= bound], method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("kosovo", 7500),
        ("kosovo", 12_000),
        ("wtc", 13_000),
        ("two_lists", 300),
        ("als_deployed", 41),
    ],
)
def test_a_bound_cuts_off_each_half(name, bound):
    """Tight bounds send the THBM's chains out again, and its orders then count unequally."""
    free = thbm.fit(ANY_TABLES[name], Ensemble(draws=1_000_000), rng=1).parts
    bounded = thbm.fit(ANY_TABLES[name], Ensemble(max_population=bound), rng=2)
    assert bounded.status == "ok"
    for half, part in bounded.parts.items():
        sizes = free[half].draws["population"]
        gap = stats.ks_2samp(part.draws["population"], sizes[sizes <= bound], method="asymp")
        assert gap.statistic < 0.025 + 1.7 / np.sum(sizes <= bound) ** 0.5


def test_a_bound_that_both_halves_press_against_leaves_their_weights():
    peru = Table.from_counts(np.sum([each.counts for each in PERU.values()], axis=0))
    estimate = thbm.fit(peru, Ensemble(max_population=60_000), rng=1)
    kinds = [note.kind for note in estimate.notes]
    assert kinds == ["at_bound", "bound_cuts_half", "bound_cuts_half"]
    assert estimate.parameters["thbm_weight"] == 1


@pytest.mark.parametrize("bound", [4400, 4410, 6000])
def test_a_bound_far_below_the_estimate(bound):
    estimate = thbm.fit(KOSOVO, Ensemble(max_population=bound), rng=1)
    assert (estimate.status, estimate.draws["population"].max()) == ("ok", bound)
    assert sum("cuts off" in note for note in estimate.notes) == 2


def test_only_a_half_that_loses_most_of_its_mass_is_noted():
    notes = " ".join(thbm.fit(KOSOVO, Ensemble(max_population=12000), rng=1).notes)
    assert "of the draws of the log-linear model" in notes
    assert "of the draws of the paper's model" not in notes
    assert thbm.fit(KOSOVO, Ensemble(max_population=10**6), rng=1).notes == ()


@pytest.mark.parametrize("method", [thbm.Posterior, Shrinkage, Ensemble])
def test_without_overlap_only_a_bound_gives_an_estimate(method):
    table = Table.from_counts([0, 0, 0, 0, 9, 8, 7])
    assert thbm.fit(table, method(), rng=1).status == "unbounded"
    estimate = thbm.fit(table, method(max_population=100), rng=1)
    assert estimate.status == "ok"
    assert 24 < estimate.population < estimate.interval[1] <= 100


@pytest.mark.parametrize("method", ["shrinkage", "ensemble"])
def test_an_empty_list_is_left_out_of_three(method):
    ours = thbm.fit(Table.from_counts({"101": 40, "100": 110, "001": 60}), method, rng=1)
    theirs = thbm.fit(ANY_TABLES["two_lists"], method, rng=1)
    assert (ours.population, ours.parameters["b_1_3"]) == (
        theirs.population,
        theirs.parameters["b_1_2"],
    )
    assert "Nobody is on L2" in ours.notes[-1]


def test_the_estimate_is_the_mean_of_the_middle_tenth_of_two_equal_halves():
    estimate = thbm.fit(KOSOVO, Ensemble(draws=10_000), level=0.9, rng=1)
    halves = [part.draws["population"] for part in estimate.parts.values()]
    ranked = np.sort(np.concatenate(halves))
    assert [len(half) for half in halves] == [5000, 5000]
    assert np.array_equal(np.sort(estimate.draws["population"]), ranked)
    assert estimate.population == pytest.approx(ranked[4500:5500].mean())
    assert estimate.interval == pytest.approx(np.quantile(ranked, [0.05, 0.95]), rel=1e-3)
    assert all(f"{part.population:,.0f}" in str(estimate) for part in estimate.parts.values())
    opened = thbm.Estimate.from_dict(json.loads(estimate.to_json()))
    assert (opened.to_json(), str(opened)) == (estimate.to_json(), str(estimate))


# Two regions whose lists each hold 40% of their own people and 10% of the other's: too many to
# be merged, and too few for the THBM.
AVOIDING = Table.from_counts([120, 280, 630, 630, 1470, 1470, 1620])


@pytest.mark.parametrize(
    ("table", "least", "most"),
    [(AVOIDING, 0, 0), (ANY_TABLES["wtc"], 0.6, 0.9), (ANY_TABLES["hepatitis_a"], 1, 1)],
)
def test_a_thbm_that_runs_away_loses_its_weight(table, least, most):
    estimate = thbm.fit(table, "ensemble", rng=1)
    weight, (shrinkage, of_thbm) = estimate.parameters["thbm_weight"], estimate.parts.values()
    excess = (of_thbm.population - table.observed) / (shrinkage.interval[1] - table.observed + 1)
    assert least <= weight <= most
    assert weight == pytest.approx(np.clip(2 - excess, 0, 1))
    assert any(note.kind == "thbm_outweighed" for note in estimate.notes) == (excess > 1)
    assert len(estimate.draws["population"]) == 16_384
    assert thbm.fit_many([table.counts], "ensemble", rng=1).population[0] == estimate.population


def test_the_halves_are_mixed_by_their_weight():
    estimate = thbm.fit(ANY_TABLES["wtc"], "ensemble", rng=1)
    weight, far = estimate.parameters["thbm_weight"], 30_000
    shrinkage, of_thbm = (np.mean(e.draws["population"] > far) for e in estimate.parts.values())
    expected = (shrinkage + weight * of_thbm) / (1 + weight)
    assert np.mean(estimate.draws["population"] > far) == pytest.approx(expected, abs=0.005)
    assert f"gives {weight / (1 + weight):.1%} of the draws" in estimate.notes[0]


def test_a_bound_does_not_hide_a_thbm_that_runs_away():
    estimate = thbm.fit(AVOIDING, Ensemble(max_population=15_000), rng=1)
    alone = thbm.fit(AVOIDING, Shrinkage(max_population=15_000), rng=1)
    assert estimate.parameters["thbm_weight"] == 0
    assert estimate.population == pytest.approx(alone.population, rel=0.03)


# Tables that the THBM fits so badly that its chains need thinning.
SLOW = [[1055, 13, 38, 44, 12, 499, 1], [4, 51, 9, 27, 90, 18, 16, 14, 10, 27, 3, 5, 1, 36, 0]]
SLOW_AND_AVOIDING = Table.from_counts([352254, 11564, 71654, 1, 6478, 288, 212])


def test_a_thbm_without_weight_has_no_say_in_the_status_or_the_cautions():
    estimate = thbm.fit(SLOW_AND_AVOIDING, Ensemble(max_thinning=1), rng=1, checks=True)
    assert (estimate.status, estimate.parts["thbm"].status) == ("ok", "not_converged")
    assert estimate.parameters["thbm_weight"] == 0
    assert not any(caution.kind.startswith("thbm") for caution in estimate.cautions)


@pytest.mark.parametrize("counts", SLOW)
def test_the_status_is_the_worst_halfs(counts):
    estimate = thbm.fit(Table.from_counts(counts), Ensemble(max_thinning=1), rng=1)
    assert [part.status for part in estimate.parts.values()] == ["ok", "not_converged"]
    assert (estimate.status, estimate.notes[0].kind) == ("not_converged", "not_converged")
    assert thbm.fit_many([counts], Ensemble(max_thinning=1), rng=1).status == "not_converged"
    assert thbm.fit_many([counts], "ensemble", rng=1).status == "ok"


def test_the_draws_are_in_no_order():
    """Otherwise the sum of two tables' draws would pair like halves, and be too wide."""
    table = REAL_TABLES["massachusetts_opioid"]
    first, second = (thbm.fit(table, "ensemble", rng=seed).draws["population"] for seed in (1, 2))
    assert abs(stats.spearmanr(first, second).statistic) < 0.03
    assert abs(stats.spearmanr(first[1:], first[:-1]).statistic) < 0.03


def test_a_note_blames_r_hat_only_if_it_fails():
    for name, seed in itertools.product(("wtc", "gaza", "hepatitis_a"), range(3)):
        estimate = thbm.fit(ANY_TABLES[name], thbm.Posterior(max_thinning=2), rng=seed)
        assert ("R-hat" in " ".join(estimate.notes)) == (estimate.r_hat > 1.05)


TIED = {
    "no ties": KOSOVO,
    "three tied": Table.from_counts(
        {"110": 4, "101": 7, "011": 9, "100": 20, "010": 18, "001": 15}
    ),
    "two pairs tied": Table.from_counts(
        {"1100": 3, "1010": 5, "0101": 2, "0011": 6, "1000": 12, "0100": 15, "0010": 19, "0001": 22}
    ),
}


@pytest.mark.parametrize("name", TIED)
def test_the_order_of_the_lists_does_not_matter(name):
    table = TIED[name]
    expected = thbm.fit(table, Ensemble(draws=4096), rng=1)
    for order in list(itertools.permutations(table.lists))[1::4]:
        estimate = thbm.fit(table.reorder(order), Ensemble(draws=4096), rng=1)
        assert np.array_equal(estimate.draws["population"], expected.draws["population"])
        first, second = sorted(order.index(name) + 1 for name in table.lists[:2])
        assert estimate.parameters[f"b_{first}_{second}"] == expected.parameters["b_1_2"]


def test_among_tied_orders_the_one_with_the_greatest_counts_is_taken():
    table = TIED["two pairs tied"]
    orders = map(table.reorder, itertools.permutations(table.lists))
    rising = [t for t in orders if list(t.list_totals.values()) == sorted(t.list_totals.values())]
    counts = np.array(table.counts, float)
    assert len(rising) == 4
    assert tuple(reordered(counts, sorted_order(counts))) == max(t.counts for t in rising)


def twelve_tied(groups):
    by_cell = {"".join("01"[at in group] for at in range(12)): 1 for group in groups}
    return np.array(Table.from_counts(by_cell).counts, float)


@pytest.mark.parametrize(
    "counts",
    [
        np.ones(4095),
        twelve_tied({at, (at + 1) % 12} for at in range(12)),
        twelve_tied(itertools.product(range(6), range(6, 12))),
        # A ring of six and two rings of three, in which every list has the same kinds of cell.
        twelve_tied(
            {ring[at - 1], ring[at]}
            for ring in (range(6), (6, 7, 8), (9, 10, 11))
            for at in range(len(ring))
        ),
    ],
    ids=["all alike", "a ring", "two sides", "unlike rings"],
)
def test_twelve_tied_lists_sort_to_one_table(counts):
    rng = np.random.default_rng(0)
    shuffled = [reordered(counts, rng.permutation(12)) for _ in range(3)]
    assert len({reordered(each, sorted_order(each)).tobytes() for each in shuffled}) == 1


@pytest.mark.parametrize("name", ["wtc", "kosovo", "massachusetts_opioid"])
def test_the_estimate_moves_little_between_seeds(name):
    sizes = thbm.fit_many([ANY_TABLES[name].counts] * 5, "ensemble", rng=1).population
    assert 1 < sizes.max() / sizes.min() < 1.03


def test_the_limits_move_little_between_seeds():
    """These are the real tables whose upper limits move most. All are in the benchmarks."""
    for name in ("two_lists", "wtc", "gaza", "western_us_trafficking"):
        batch = thbm.fit_many([ANY_TABLES[name].counts] * 60, "ensemble", level=0.95, rng=1)
        figures = np.array([batch.population, batch.low, batch.high])
        assert (batch.status == "ok").all()
        assert (figures.std(axis=1) / figures.mean(axis=1) < [0.02, 0.02, 0.06]).all()


def test_halves_that_contradict_each_other_get_a_caution():
    (caution,) = thbm.fit(
        REAL_TABLES["massachusetts_opioid"], Ensemble(draws=4096), rng=1, checks=False
    ).cautions
    assert caution.kind == "halves_disagree"
    assert thbm.fit(KOSOVO, Ensemble(draws=4096), rng=1, checks=False).cautions == ()


@pytest.mark.parametrize(
    "method", [Shrinkage(draws=4096), Ensemble(draws=4096)], ids=lambda m: m.name
)
def test_interactions_far_beyond_the_prior_get_a_caution(method):
    extreme = thbm.fit(Table.from_counts([267, 133, 1, 1, 133, 32, 269]), method, rng=1)
    assert extreme.cautions[0].kind == "extreme_dependence"
    assert thbm.fit(REAL_TABLES["uk_slavery"], method, rng=1, checks=False).cautions == ()


def test_many_small_lists_do_not_pull_the_estimate_down():
    own = thbm.Scenario("small lists", alpha=[0] * 46, capture=[0.012] * 10)
    (row,) = thbm.study(own, [Shrinkage(draws=4096)], populations=500, tables=60, rng=1).rows
    # Tables with no overlap have no estimate, and so no interval.
    assert row["coverage"] / (1 - row["failed"]) >= 0.9


def test_the_ensemble_has_the_priors_that_matter_most():
    """The stray is in both halves, and the terms' priors in one."""
    usual = thbm.fit(KOSOVO, "ensemble", rng=1).parts
    priors = {"pair_prior": (0, 0.5), "triple_prior": (0.3, 0.3)}
    moved = thbm.fit(KOSOVO, Ensemble(**priors), rng=1).parts
    alone = thbm.fit(KOSOVO, Shrinkage(**priors), rng=1)
    assert moved["shrinkage"].population == pytest.approx(alone.population, rel=0.02)
    assert moved["shrinkage"].population < 0.8 * usual["shrinkage"].population
    assert moved["thbm"].population == pytest.approx(usual["thbm"].population, rel=0.01)
    for name, half in thbm.fit(KOSOVO, Ensemble(unseen_sd=1), rng=1).parts.items():
        spreads = [np.log(each.draws["population"] - 4400).var() for each in (half, usual[name])]
        assert spreads[0] - spreads[1] == pytest.approx(1 - 0.3**2, rel=0.06)
    with pytest.raises(thbm.InputError, match="unseen_sd"):
        Ensemble(unseen_sd=0)


def test_the_priors_are_options():
    sure = Shrinkage(pair_prior=(0, 0), triple_prior=(0, 0), spreads=[0.01], unseen_sd=0.01)
    table = ANY_TABLES["wtc"]
    independent = thbm.fit(table, "im", bootstrap=0).population
    assert thbm.fit(table, sure, rng=1).population == pytest.approx(independent, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"main_sd": 0},
        {"pair_prior": 1},
        {"triple_prior": (0, -1)},
        {"spreads": []},
        {"unseen_sd": "a"},
    ],
    ids=str,
)
def test_bad_priors(options):
    with pytest.raises(thbm.InputError, match=next(iter(options))):
        Shrinkage(**options)
