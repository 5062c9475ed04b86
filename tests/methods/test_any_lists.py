"""The THBM for two to twelve lists, against reference figures and its twins."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import thbm
from tests.oracles.any_lists import Model
from tests.random_tables import random_tables
from tests.reference import ANY_TABLES, FIGURES, REAL_TABLES, TABLES, figures_of, scaled
from thbm import MCEM, Posterior, Table
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.thbm.mcem import _MCEM_FIT
from thbm._methods.thbm.mode import find_modes
from thbm._methods.thbm.records import MODE_FIT
from thbm._methods.thbm.samplers import SamplerSettings, sample_any_lists
from thbm._runtime.streams import open_job

KOSOVO = REAL_TABLES["kosovo"]
# The general kernels order the pairs 12, 13, 23, and the paper 12, 23, 13.
AS_IN_THE_PAPER = [0, 1, 3, 2, 4, 5, 6, 7]


def point(table, method, rng=1):
    return thbm.fit(table, method, bootstrap=0, rng=rng)


def values(estimate):
    return np.array(list(estimate.parameters.values()))


@pytest.mark.usefixtures("cpu_path")
@pytest.mark.parametrize("name", figures_of("mode"))
def test_reference_modes(name):
    table, model = ANY_TABLES[name], Model(len(ANY_TABLES[name].lists))
    mode, mcem = point(table, "mode"), point(table, "mcem")
    assert (mode.status, mcem.status) == ("ok", "ok")
    assert mode.population == pytest.approx(FIGURES[name]["mode"], rel=5e-4)
    assert mcem.population == pytest.approx(FIGURES[name]["mode"], rel=0.05)
    objective = model.objective(np.array(table.counts), *np.split(values(mode), [model.classes]))
    assert objective == pytest.approx(FIGURES[name]["mode_objective"], abs=1e-3)


def test_the_twins_gradient_is_right():
    model, position, counts = Model(4), np.linspace(-1, 1, 12), np.arange(15.0)
    numeric = approx_fprime(position, lambda at: model.loss(at, counts)[0])
    assert model.loss(position, counts)[1] == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize("lists", [2, 4, 5])
def test_mode_is_as_high_as_scipys_best_of_several_starts(lists):
    model, rng = Model(lists), np.random.default_rng(0)
    for counts in np.concatenate([random_tables(k, 3, 1, lists) for k in ("sparse", "ordinary")]):
        mode = point(Table.from_counts(counts), "mode")
        if len(mode.parameters) == model.classes + lists:
            ours = model.loss(model.position_of(values(mode)), counts)[0]
            assert ours <= model.least_loss(counts, 3, rng) + 1e-5


@pytest.mark.parametrize("lists", [2, 4, 6])
@pytest.mark.parametrize("kind", ["ordinary", "lopsided", "huge"])
def test_newton_converges_on_awkward_tables(kind, lists):
    tables = random_tables(kind, 600 // lists, 2, lists)
    assert "not_converged" not in thbm.fit_many(tables, "mode").status


@pytest.mark.parametrize("name", ["two_lists", "kosovo", "western_us_trafficking"])
def test_mcem_and_its_twin_agree_in_distribution(name):
    table, runs, draws, iterations = ANY_TABLES[name], 200, 21, 4
    start, rng, model = (
        1.5 * table.observed + 0.4,
        np.random.default_rng(0),
        Model(len(table.lists)),
    )
    method = MCEM(draws=draws, start=start, max_iterations=iterations, tolerance=0)
    ours = np.array(
        [[e.population, *values(e)] for e in (point(table, method, s) for s in range(runs))]
    )
    theirs = np.array([model.run_mcem(table.counts, start, iterations, draws, rng) for _ in ours])
    assert stats.ttest_ind(ours, theirs, equal_var=False).pvalue.min() > 1e-4
    # The twin draws the pairs that the kernel divides in proportion, so only those vary more.
    alike = [0, 1, *range(1 + model.classes, ours.shape[1])]
    assert stats.ks_2samp(ours[:, alike], theirs[:, alike], method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize("name", ["two_lists", "diabetes_casale"])
@pytest.mark.parametrize("multiple", [1.1, 4])
def test_mcem_forgets_its_start(name, multiple):
    estimate = point(
        ANY_TABLES[name], MCEM(start_multiple=multiple, draws=256, max_iterations=5000)
    )
    assert estimate.status == "ok"
    assert estimate.population == pytest.approx(FIGURES[name]["mode"], rel=0.05)


def test_small_steps_far_from_the_top_are_not_convergence():
    estimate = point(
        scaled(ANY_TABLES["two_lists"], 1000), MCEM(start_multiple=5, max_iterations=200)
    )
    assert abs(estimate.trace[-1] / estimate.trace[-2] - 1) < 1e-3
    assert estimate.status == "not_converged"


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", figures_of("posterior"))
def test_reference_quantiles(name, seed):
    estimate = thbm.fit(ANY_TABLES[name], "posterior", rng=seed)
    low, median, high = FIGURES[name]["posterior"]
    assert (estimate.interval[0], estimate.population) == pytest.approx((low, median), rel=0.03)
    assert estimate.interval[1] == pytest.approx(high, rel=0.1)


CONVERGING = REAL_TABLES | {
    f"{name} x 1000": scaled(ANY_TABLES[name], 1000) for name in ("kosovo", "two_lists")
}


@pytest.mark.parametrize("name", CONVERGING)
def test_the_posterior_converges(name):
    estimate = thbm.fit(CONVERGING[name], "posterior", rng=1)
    assert estimate.status == "ok"
    assert estimate.effective_sample_size >= 2000


def test_a_run_cut_short_says_so():
    table = REAL_TABLES["congenital_massachusetts"]
    estimate = thbm.fit(table, Posterior(max_thinning=1), rng=1)
    assert estimate.status == "not_converged"
    assert "max_thinning" in estimate.notes[0]


def test_the_effective_sample_size_is_honest():
    fits = [thbm.fit(REAL_TABLES["brighton_pwid"], "posterior", rng=seed) for seed in range(100)]
    logs = np.log([fit.draws["population"] - fit.observed for fit in fits])
    claimed = np.mean([fit.effective_sample_size for fit in fits])
    assert logs.var() / logs.mean(axis=1).var(ddof=1) == pytest.approx(claimed, rel=0.45)


@pytest.mark.parametrize("counts", [{"11": 4, "10": 5, "01": 3}, REAL_TABLES["snowshoe_hare"]])
def test_draws_agree_with_plain_gibbs(counts):
    table = (
        counts.select(counts.lists[:4]) if isinstance(counts, Table) else Table.from_counts(counts)
    )
    sizes = Model(len(table.lists)).run_gibbs(table.counts, 1000, 200, np.random.default_rng(0))
    ours = thbm.fit(table, "posterior", rng=1).draws["population"][::3]
    assert stats.ks_2samp(ours, sizes, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(
    ("lists", "most", "shares", "captures"),
    [
        (2, 300, [1, 1], [(1, 1)] * 2),
        (4, 200, [1, *[0.5] * 6, 1], [(1, 1)] * 4),
        (4, 3000, [3, 0.6, 1, 2, 1, 0.3, 1, 1], [(2, 3), (1, 1), (4, 1.5), (1, 2)]),
    ],
)
def test_simulation_based_calibration(lists, most, shares, captures):
    """Where the truth is drawn from the prior, its rank among the posterior's draws is uniform."""
    rng, sizes, model = np.random.default_rng(1), np.arange(1, most + 1), Model(lists)
    method = Posterior(share_prior=shares, capture_prior=captures, max_population=most, draws=4096)
    ranks = []
    while len(ranks) < 300:
        population = rng.choice(sizes, p=(1 / sizes) / (1 / sizes).sum())
        true = np.r_[population, rng.dirichlet(shares), rng.beta(*np.transpose(captures))]
        chances = model.cell_chances(*np.split(true[1:], [model.classes]))
        counts = rng.multinomial(population, chances)[:-1]
        # Leaving tables out by a rule on the table alone keeps the ranks uniform.
        if (counts @ model.cells[:-1]).all():
            fit = thbm.fit(Table.from_counts(counts), method, rng=rng)
            assert fit.status == "ok"
            draws, true = np.array(list(fit.draws.values())), true[:, None]
            ranks.append((draws < true).mean(axis=1) + rng.random() * (draws == true).mean(axis=1))
    assert stats.kstest(ranks, "uniform").pvalue.min() > 1e-3


@pytest.mark.parametrize(
    ("counts", "divide", "weight"),
    [
        ((35, 27, 98, 228, 56, 138, 40, 51, 62, 111, 36, 124, 39, 69, 5), 1300, 0.465),
        ((122, 233, 220, 77, 32, 239, 30, 61, 84, 173, 424, 265, 75, 221, 50), 2897, 0.509),
        ((1, 7, 2, 4, 5, 20, 12, 8, 29, 9, 5, 15, 4, 2, 3), 180, 0.026),
    ],
)
def test_each_maximum_gets_its_weight(counts, divide, weight):
    """The weights are from importance sampling of the twin's likelihood, good to about 0.005."""
    table = Table.from_counts(counts)
    assert find_modes(np.array([counts], float), open_job(0))[0]["rival_shortfall"] < 3
    estimate = thbm.fit(table, Posterior(draws=100_000), rng=1)
    assert estimate.status == "ok"
    assert np.mean(estimate.draws["population"] > divide) == pytest.approx(
        weight, rel=0.05, abs=0.008
    )


@pytest.mark.parametrize(
    ("name", "bound"), [("two_lists", 400), ("two_lists", 900), ("kosovo", 9900)]
)
def test_a_bound_cuts_off_the_posterior(name, bound):
    free = thbm.fit(ANY_TABLES[name], Posterior(draws=60_000), rng=1).draws["population"]
    estimate = thbm.fit(ANY_TABLES[name], Posterior(max_population=bound), rng=1)
    assert stats.ks_2samp(estimate.draws["population"][::3], free[free <= bound][::2]).pvalue > 1e-3


@pytest.mark.parametrize("bound", [4400, 4401, 5000])
def test_a_bound_far_below_the_estimate(bound):
    estimate = thbm.fit(KOSOVO, Posterior(max_population=bound), rng=1)
    assert estimate.status == "ok"
    assert bound - 10 <= estimate.interval[0] <= estimate.draws["population"].max() == bound


def test_a_bound_gives_a_table_without_overlap_an_estimate():
    table = Table.from_counts({"10": 9, "01": 7})
    assert thbm.fit(table, "posterior").status == "unbounded"
    estimate = thbm.fit(table, Posterior(max_population=100), rng=1)
    assert (estimate.status, estimate.interval[1] <= 100) == ("ok", True)
    assert "comes from the bound" in " ".join(estimate.notes)


@pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a", "sparse_b", "two_maxima"])
def test_on_three_lists_the_general_kernels_agree_with_the_seven_cell_ones(name):
    table, weights = TABLES[name], np.ones(5)
    counts, parameters = np.array([table.counts] * 30, float), np.empty((30, 8))
    modes, mode = np.zeros(30, MODE_FIT), point(table, "mode")
    kernels().fit_any_modes(counts, patterns(3), weights, modes, parameters, open_job(1))
    assert modes["population"] == pytest.approx(mode.population, rel=1e-5)
    assert parameters[0, AS_IN_THE_PAPER] == pytest.approx(values(mode), abs=1e-5)

    fits, method = np.zeros(30, _MCEM_FIT), MCEM(tolerance=0, max_iterations=10)
    options = method.options | {"paper_variant": False, "start": 0, "start_multiple": 0}
    kernels().fit_any_mcem(
        counts, patterns(3), weights, options, fits, parameters, None, open_job(1)
    )
    theirs = thbm.fit_many(counts, method, rng=1).population
    assert stats.ks_2samp(fits["population"], theirs).pvalue > 1e-3

    settings = SamplerSettings(weights, np.ones((3, 2)), np.inf, 8192, 256)
    ours = sample_any_lists(counts[0], settings, open_job(1), 0).draws["population"]
    theirs = thbm.fit(table, "posterior", rng=1).draws["population"]
    assert stats.ks_2samp(ours[::3], theirs[::3], method="asymp").pvalue > 1e-3


def with_empty_lists(table, *positions):
    by_cell = dict(zip(table.cells, table.counts, strict=True))
    for at in positions:
        by_cell = {f"{cell[:at]}0{cell[at:]}": count for cell, count in by_cell.items()}
    return Table.from_counts(by_cell)


@pytest.mark.parametrize("method", ["mode", "mcem", "posterior"])
@pytest.mark.parametrize(
    ("name", "empty"), [("two_lists", (0, 2)), ("gaza", (1,)), ("kosovo", (1,))]
)
def test_an_empty_list_is_left_out(name, empty, method):
    table = with_empty_lists(ANY_TABLES[name], *empty)
    ours, theirs = point(table, method), point(ANY_TABLES[name], method)
    assert (ours.population, *values(ours)) == (theirs.population, *values(theirs))
    notes = [note for note in ours.notes if note not in theirs.notes]
    assert [note.topic for note in notes] == [("not_operating", table.lists[at]) for at in empty]
    assert f"p{empty[0] + 1}" not in ours.parameters
    assert f"on {table.lists[-1]} exactly when" in str(ours)


def test_priors_follow_their_lists_when_one_is_left_out():
    table = with_empty_lists(TABLES["als_deployed"], 1)
    pairs = [(1, 2), (9, 9), (2, 1), (3, 1)]
    whole = Posterior(share_prior=[8, 9, 2, 3, 9, 9, 4, 5], capture_prior=pairs)
    reduced = Posterior(share_prior=[8, 2, 4, 3, 5], capture_prior=[(1, 2), (2, 1), (3, 1)])
    assert point(table, whole).interval == point(TABLES["als_deployed"], reduced).interval


@pytest.mark.parametrize("method", ["mode", MCEM(draws=64), Posterior(draws=4096)], ids=str)
def test_each_row_of_a_batch_is_screened_and_keeps_its_stream(method):
    apart, alone = Table.from_counts({"1000": 5, "0001": 4}), Table.from_counts({"0100": 5})
    tables = [KOSOVO, apart, with_empty_lists(TABLES["wtc"], 2), alone, KOSOVO]
    batch = thbm.fit_many([table.counts for table in tables], method, rng=1)
    assert batch.status.tolist() == ["ok", "unbounded", "ok", "not_identifiable", "ok"]
    assert batch.population[4] == thbm.fit_many([KOSOVO.counts] * 5, method, rng=1).population[4]
    assert (
        batch.population[2]
        == thbm.fit_many([TABLES["wtc"].counts] * 3, method, rng=1).population[2]
    )
    assert "Only L2 has people" in thbm.fit(alone, method).notes[0]


@pytest.mark.parametrize(
    "method", ["sc", "mtb", "tbm1", thbm.PQSM(), MCEM(variant="paper")], ids=str
)
def test_a_method_that_needs_three_lists_names_those_that_apply(method):
    for call in (
        lambda: thbm.fit(KOSOVO, method),
        lambda: thbm.fit_many([KOSOVO.counts], method),
        lambda: thbm.fit_strata({"a": KOSOVO}, method),
        lambda: thbm.sensitivity(KOSOVO, method),
        lambda: thbm.profile(KOSOVO),
    ):
        with pytest.raises(thbm.InputError, match=r"needs three lists.* have four.* mcem, mode"):
            call()


@pytest.mark.parametrize(
    "options",
    [{"share_prior": (1, 1, 2, 1, 1)}, {"share_prior": [1] * 12}, {"capture_prior": [(1, 1)] * 3}],
    ids=str,
)
def test_priors_must_suit_the_number_of_lists(options):
    with pytest.raises(thbm.InputError, match=f"{next(iter(options))} must be .* for this table"):
        thbm.fit(KOSOVO, Posterior(**options))
