"""Strata fitted together: against a prototype's figures, a twin, and the model's own priors."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import thbm
from tests.oracles.ensemble import posterior_over_orders
from tests.oracles.joint import JointTwin
from tests.oracles.shrinkage import SPREADS
from tests.people import INVENTORY
from tests.reference import real_strata
from thbm import Joint, Table
from thbm._base.keys import is_known, values_of
from thbm._data.tables import Tables
from thbm._kernels import available_paths, kernels
from thbm._methods.ensemble import ThbmHalf
from thbm._methods.joint.groupings import Grouping
from thbm._methods.joint.layout import Layout, lay_out
from thbm._methods.joint.runs import Runs
from thbm._methods.joint.scales import find_modes, fit_scales, new_model
from thbm._methods.joint.sharing import mix
from thbm._methods.merging import weight_of_counts
from thbm._runtime.streams import open_job
from thbm._runtime.threads import Workers

FIGURES = json.loads((Path(__file__).parents[1] / "joint_reference.json").read_text("utf-8"))
SHRINKAGE = thbm.Shrinkage()
BRIEF = Joint(draws=4096)
HEPATITIS = thbm.datasets.load("hepatitis_a")


def known(name):
    tables = real_strata(name)
    for key in [key for key in tables if not is_known(key)]:
        del tables[key]
    return tables


def crossed(counts, *columns, lists=None):
    keys = zip(*(map(str, column) for column in columns), strict=True)
    tables = Tables(
        (key, Table.from_counts(row, lists)) for key, row in zip(keys, counts, strict=True)
    )
    tables.columns = tuple("abc"[: len(columns)])
    return tables


def fitted(tables, method=BRIEF, **options):
    return thbm.fit_strata(tables, method, **{"rng": 1, "checks": False, "threads": 1} | options)


def agrees(low, estimate, high, expected):
    assert estimate == pytest.approx(expected[1], rel=0.03)
    # Limits of a few people are whole numbers.
    assert [low, high] == pytest.approx(expected[::2], rel=0.06, abs=1 if high > 1 else 0)


@pytest.fixture
def as_the_prototype(monkeypatch):
    """It has no weights, walks or absent lists, and its THBM half is the paper's posterior."""

    def half(counts, draws, _bound, _thinning, job, _unseen_sd):
        samples = posterior_over_orders(counts, draws, job)
        sizes = np.column_stack([sample.draws["population"] for sample in samples]).ravel()[:draws]
        return ThbmHalf(samples[0]._replace(draws={"population": sizes}), sizes)

    monkeypatch.setattr("thbm._methods.joint.runs.thbm_half", half)
    monkeypatch.setattr("thbm._methods.joint.layout._weigh", lambda layout: layout)
    monkeypatch.setattr("thbm._methods.joint.layout.ordered_columns", lambda *_: {})
    monkeypatch.setattr("thbm._methods.absence._TOO_MANY_FOR_CHANCE", np.inf)


@pytest.mark.parametrize("name", FIGURES["tables"])
def test_the_prototypes_figures(name, as_the_prototype):
    tables, expected = known(name), FIGURES["tables"][name]
    # At the default, the estimate of Kosovo's stratum of two people moves by 2% with the seed.
    strata = fitted(tables, Joint(draws=262_144 if "kosovo" in name else 32_768), threads=2)
    total, sizes = strata.total, strata.total.draws["population"]
    assert (total.status, total.observed) == ("ok", expected["observed"])
    agrees(total.interval[0], total.population, total.interval[1], expected["total"])
    for grouping, scales in expected["scales"].items():
        suffix = f":{grouping}" if grouping != "strata" and len(tables.columns) > 1 else ""
        kinds = ("all", "list", "pair", "triple")[: len(scales)]
        ours = [total.parameters[f"tau_{kind}{suffix}"] for kind in kinds]
        assert ours == pytest.approx(scales, rel=0.03)
    spread = np.dot(expected["spread_weights"], SPREADS)
    assert total.parameters["spread"] == pytest.approx(spread, rel=0.03)
    assert total.parameters["thbm_weight"] == expected["thbm_fraction"]
    for value, subtotal in expected["subtotals"].items():
        members = [strata[key] for key in tables if value in values_of(key)]
        own = sum(member.draws["population"] for member in members)
        point, (low, high) = sum(m.population for m in members), np.quantile(own, [0.025, 0.975])
        agrees(low, point, high, subtotal)
        low, high = np.quantile(own / sizes, [0.025, 0.975])
        agrees(low, point / total.population, high, expected["shares"][value])
    assert np.array_equal(sum(strata[key].draws["population"] for key in tables), sizes)
    assert sum(strata[key].population for key in tables) == pytest.approx(total.population)


def test_unknown_strata_are_imputed_as_in_the_prototype(as_the_prototype):
    strata = fitted(real_strata("gaza_by_sex_and_age"), Joint(draws=32_768), imputations=20)
    expected, total = FIGURES["gaza_with_20_imputations"], strata.total
    agrees(total.interval[0], total.population, total.interval[1], expected["total"])
    women = [strata[key] for key in strata if key[0] == "female"]
    shares = sum(each.draws["population"] for each in women) / total.draws["population"]
    low, high = np.quantile(shares, [0.025, 0.975])
    point = sum(each.population for each in women) / total.population
    agrees(low, point, high, expected["female_share"])


def simulated(lists, shape, people, rng):
    """Strata of unlike sizes, one of them nearly empty; and their levels in each column."""
    levels = np.array(list(product(*map(range, shape))))
    cells = np.array([list(cell) for cell in thbm.cells(lists)], float)
    log_means = rng.normal(-1, 0.6, (len(levels), lists)) @ cells.T + 0.1 * cells.sum(axis=1) ** 2
    sizes = np.append(2, rng.integers(people // 10, people, len(levels) - 1))
    counts = rng.multinomial(sizes, special.softmax(log_means, axis=1))
    return counts, levels if len(shape) > 1 else levels[:, :0]


@pytest.mark.parametrize(
    ("lists", "shape", "people", "years"),
    [
        (2, (4,), 400, None),
        (3, (2, 3), 400, None),
        (4, (2, 2, 3), 400, None),
        (5, (3,), 400, None),
        (6, (2, 2), 400, None),
        (3, (12,), 400, [2000, *range(2004, 2015)]),
        (4, (2, 4), 40_000, [2001, 2002, 2005, 2006]),
    ],
)
def test_it_agrees_with_its_twin(lists, shape, people, years):
    """With years, the last stratum keeps only one list, and the one before it loses one."""
    rng = np.random.default_rng(lists)
    counts, levels = simulated(lists, shape, people, rng)
    keys = [(*map(str, own), f"s{row:02}") for row, own in enumerate(levels)]
    absent = np.zeros((len(counts), lists), bool)
    if years:
        years = np.resize(years, len(counts))
        keys = [
            (*key[: levels.shape[1]][:-1], str(year)) for key, year in zip(keys, years, strict=True)
        ]
        absent[-2, 0] = absent[-1, 1:] = True
    twin = JointTwin(counts, list(levels.T), absent, years=years)
    twin.counts = counts = np.einsum("sh,shg->sg", counts, twin.seen_as)
    twin.weights = np.array([[weight_of_counts(own)] for own in counts])
    assert (twin.weights < 1).any() == (people > 400)
    strata = Tables(zip(keys, map(Table.from_counts, counts), strict=True))
    strata.absent = {
        key: np.compress(own, strata[key].lists) for key, own in zip(keys, absent, strict=True)
    }
    runs = Runs(lay_out(strata), BRIEF, seed=1)
    runs.run(Workers(1))
    assert runs.joint[0, 0].scales.ravel() == pytest.approx(twin.scales(), rel=1e-3)
    ours, theirs = rng.poisson(runs.means).T + counts.sum(axis=1), twin.sizes_drawn(2048, rng)
    for quantity in (np.sum, lambda n, axis: n[:, 0], lambda n, axis: n[:, 1] / n[:, -1]):
        pair = quantity(ours[::2], axis=1), quantity(theirs, axis=1)
        assert stats.ks_2samp(*pair, method="asymp").pvalue > 1e-3
    assert stats.ks_2samp(mix(runs).log_linear[::2], theirs.sum(axis=1)).pvalue > 1e-3


def plain_layout(counts, levels=()):
    """Of strata as they stand, with no weights, walks or absent lists."""
    rows, lists = np.arange(len(counts)), counts.shape[1].bit_length()
    groupings = [*(Grouping("a", column) for column in np.transpose(levels)), Grouping("", rows)]
    absent, weights = np.zeros((1, len(rows), lists), bool), np.ones((1, len(rows)))
    return Layout(counts[None], absent, weights, list(rows), [], [], groupings, counts.sum(axis=0))


def calibration_ranks(lists, levels, people, tables, rng):
    """Of the true spread and mean unseen, among the last draws of the chains."""
    levels = np.array(levels, np.int64)
    twin = JointTwin(np.ones((len(levels), 2**lists - 1)), list(levels.T))
    scales, draws = 1.5 * twin.guesses, np.empty((3 + len(levels), 1, 32))
    for row in range(tables):
        spread = rng.integers(len(SPREADS))
        point = rng.multivariate_normal(*twin.prior(scales, SPREADS[spread]), 1, method="cholesky")
        chances = special.softmax(twin.log_means(point)[0], axis=1)
        twin.counts = rng.multinomial(people, chances).astype(float)
        (means,) = twin.mean_unseen(point, rng, 0.03, 0.02)
        design = plain_layout(twin.counts, levels)
        model = new_model(design, 0)
        find_modes(
            model, design, SHRINKAGE, scales.reshape(-1, 4), np.zeros(model.size), open_job(0)
        )
        sampler = kernels().JointSampler(model, 0.03, 0.02, 32, open_job(1), row)
        sampler.warm_up(10)
        sampler.run(20, draws)
        total, spreads, _, *each = draws[:, 0]
        drawn = np.array([total, spreads, each[0], each[1] / each[-1]])
        truth = np.array([[means.sum(), spread, means[0], means[1] / means[-1]]]).T
        below, tied = (drawn < truth).sum(axis=1), (drawn == truth).sum(axis=1)
        yield (below + (tied + 1) * rng.random(4)) / 33


@pytest.mark.parametrize(
    ("lists", "levels", "people"),
    [(3, [[], [], []], [5, 300, 3000]), (4, [[0, 0], [1, 0], [0, 1], [1, 1]], [200, 20, 900, 60])],
)
def test_simulation_based_calibration(lists, levels, people):
    ranks = list(calibration_ranks(lists, levels, people, 400, np.random.default_rng(1)))
    assert stats.kstest(ranks, "uniform").pvalue.min() > 1e-3


def draws_by_key(strata):
    return {key: strata[key].draws["population"].tobytes() for key in strata}


@pytest.mark.parametrize("method", [BRIEF, Joint(draws=4096, max_population=2500)])
def test_same_bits_on_any_threads_and_cpu_path(method, use_path):
    tables = known("brighton_by_sex_and_age")
    expected = fitted(tables, method).to_dict()
    for threads, path in enumerate(available_paths(), start=2):
        use_path(path)
        assert fitted(tables, method, threads=threads).to_dict() == expected


@pytest.mark.parametrize(
    "counts",
    [
        simulated(4, (2, 2), 300, np.random.default_rng(1))[0],
        # The lists tie in the pooled table.
        [[5, 20, 9], [5, 9, 20], [7, 30, 11], [7, 11, 30]],
    ],
)
def test_same_bits_in_any_order_of_the_strata_and_the_lists(counts):
    tables = crossed(counts, "ffmm", "0101")
    turned = Tables(
        (key, Table.from_counts(tables[key].reorder(tables[key].lists[::-1]).counts))
        for key in reversed(tables)
    )
    turned.columns = tables.columns
    assert draws_by_key(fitted(turned)) == draws_by_key(fitted(tables))


def test_one_table_or_stratum_is_the_ensemble():
    expected = thbm.fit(HEPATITIS, "ensemble", rng=1)
    for estimate in thbm.fit(HEPATITIS, "joint", rng=1), fitted({"all": HEPATITIS}, "joint").total:
        assert (estimate.population, estimate.interval) == (expected.population, expected.interval)


def test_columns_that_add_no_grouping_are_dropped():
    counts = simulated(3, (4,), 300, np.random.default_rng(1))[0]
    plain = fitted(crossed(counts, "0123"))
    for columns in [("0123", "xxxx"), ("0123", "wxyz")]:
        assert fitted(crossed(counts, *columns)).total.interval == plain.total.interval
    nested, twice = (
        fitted(crossed(counts, "0123", *more)).total for more in (["nnss"], ["nnss", "ppqq"])
    )
    assert (twice.interval, twice.parameters) == (nested.interval, nested.parameters)
    assert "tau_list:b" in nested.parameters


def test_thin_strata_have_estimates_and_say_what_those_rest_on():
    counts = {
        "large": HEPATITIS.counts,
        "no overlap": (0, 0, 0, 0, 9, 4, 7),
        "one person": (0, 1, 0, 0, 0, 0, 0),
        "one list": (0, 0, 0, 0, 0, 30, 0),
    }
    strata = fitted({key: Table.from_counts(own, HEPATITIS.lists) for key, own in counts.items()})
    for key, own in counts.items():
        assert strata[key].status == "ok"
        assert sum(own) <= strata[key].interval[0] <= strata[key].population < np.inf
    rests = {key for key in counts if "rests mostly on" in " ".join(strata[key].notes)}
    assert rests == {"no overlap", "one person", "one list"}
    assert "How much the strata differ" in " ".join(strata.total.notes)


def test_only_a_pooled_table_without_overlap_is_unbounded():
    tables = crossed([[0, 0, 0, 0, 9, 4, 7], [0, 0, 0, 0, 3, 3, 3]], "ab")
    assert fitted(tables).total.status == "unbounded"
    assert "Nobody is on more than one list" in fitted(tables).total.notes[0]
    assert fitted(tables, Joint(draws=4096, max_population=500)).total.interval[1] <= 500


def test_a_list_that_is_empty_everywhere_is_left_out():
    two = fitted(crossed([[9, 30, 20], [4, 11, 25]], "ab")).total
    three = fitted(crossed([[0, 0, 9, 0, 30, 0, 20], [0, 0, 4, 0, 11, 0, 25]], "ab")).total
    assert three.interval == two.interval
    assert "left out as not having operated" in " ".join(three.notes)


def test_a_bound_is_of_the_total():
    tables = known("brighton_by_sex_and_age")
    design = lay_out(Tables(tables))
    free, bounded = (
        Runs(design, Joint(draws=4096, max_population=most), seed)
        for seed, most in enumerate([None, 2500])
    )
    for runs in (free, bounded):
        runs.run(Workers(1))
    free, bounded = mix(free), mix(bounded)
    assert bounded.sizes.sum(axis=0).max() <= 2500
    within = free.log_linear[free.log_linear <= 2500]
    assert stats.ks_2samp(bounded.log_linear[::2], within, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(("bound", "has_a_number"), [(860, False), (1200, True)])
def test_a_bound_far_below_the_counts_is_not_ok(bound, has_a_number):
    total = fitted(known("brighton_by_sex_and_age"), Joint(draws=4096, max_population=bound)).total
    assert (total.status, np.isfinite(total.population)) == ("not_converged", has_a_number)
    assert f"within the bound of {bound:,}" in total.notes[0]


@pytest.mark.parametrize("name", ["kosovo_by_municipality", "brighton_by_sex_and_age"])
def test_counts_that_are_survey_weights_get_a_caution(name):
    tables = known(name)
    weighted = {key: Table.from_counts(np.multiply(t.counts, 100)) for key, t in tables.items()}
    # The caution comes from the scales, so chains that would be rerun for long need not be.
    totals = [fitted(own, Joint(draws=4096, max_thinning=1)).total for own in (tables, weighted)]
    kinds = [[each.kind for each in total.cautions] for total in totals]
    assert ["extreme_strata" in own for own in kinds] == [False, True]


def test_strata_that_only_differ_in_completeness_are_not_taken_for_weights():
    total = fitted(thbm.read(INVENTORY, by="diagnosis")).total
    assert total.parameters["tau_all"] > 0.4
    assert "extreme_strata" not in [each.kind for each in total.cautions]


def test_counts_of_a_hundred_billion_keep_their_scales():
    counts = np.array([HEPATITIS.counts, HEPATITIS.counts[::-1]], float)
    small, huge = (
        fit_scales(plain_layout(factor * counts), SHRINKAGE, 0, open_job(0))
        for factor in (1e5, 1e9)
    )
    assert huge.scales == pytest.approx(small.scales, rel=0.01)


@pytest.mark.parametrize(
    ("lists", "months", "districts", "column"), [(12, 19, 26, "district"), (4, 301, 400, "month")]
)
def test_a_design_that_would_take_too_long_names_a_column(lists, months, districts, column):
    table = Table.from_counts([1] * (2**lists - 1))
    tables = Tables(((str(at % months), str(at % districts)), table) for at in range(494))
    tables.columns = ("month", "district")
    with pytest.raises(thbm.InputError, match=f"minutes for 494 strata.*the column '{column}'"):
        fitted(tables, "joint")
