"""One seed, one result."""

import hashlib

import numpy as np
import pytest

import thbm
from tests.random_tables import random_tables
from tests.reference import ANY_TABLES, BRIEF_METHODS, TABLES
from thbm._kernels import available_paths
from thbm._methods.registry import resolve_method

EVERY_METHOD = [*BRIEF_METHODS, thbm.MCEM(variant="paper", draws=300, max_iterations=30)]
TWO_MAXIMA = thbm.Table.from_counts((1, 7, 2, 4, 5, 20, 12, 8, 29, 9, 5, 15, 4, 2, 3))


def everything(method, threads):
    kinds = ("sparse", "ordinary", "lopsided", "huge")
    tables = np.concatenate([random_tables(kind, 6, seed=3) for kind in kinds])
    batch = thbm.fit_many(tables, method, rng=5, threads=threads)
    estimates = [
        thbm.fit(TABLES[name], method, bootstrap=70, rng=5, threads=threads).to_dict()
        for name in ("wtc", "als_deployed")
    ]
    return batch.population.tobytes(), batch.status.tolist(), estimates


@pytest.mark.parametrize("method", EVERY_METHOD, ids=str)
def test_same_bits_on_any_threads_and_cpu_path(method, use_path):
    expected = everything(method, threads=1)
    for threads, path in enumerate(available_paths(), start=2):
        use_path(path)
        assert everything(method, threads) == expected


def everything_beyond_three_lists(method, threads):
    results = []
    for lists in (k for k in (2, 4, 5) if k in resolve_method(method)._traits.lists):
        kinds = [random_tables(kind, 1, 3, lists) for kind in ("sparse", "lopsided", "huge")]
        batch = thbm.fit_many(np.concatenate(kinds), method, rng=5, threads=threads)
        results += [batch.population.tobytes(), batch.status.tolist()]
    for table in (ANY_TABLES["western_us_trafficking"], TWO_MAXIMA):
        results.append(thbm.fit(table, method, bootstrap=20, rng=5, threads=threads).to_dict())
    return results


@pytest.mark.parametrize(
    "method",
    [
        *(method for method in BRIEF_METHODS if 4 in resolve_method(method)._traits.lists),
        thbm.MCEM(draws=300, start_multiple=2, max_iterations=30),
        thbm.Posterior(max_population=10**12, draws=4096),
        thbm.LatentClass(classes=3, max_population=10**12, draws=4096, max_thinning=1),
    ],
    ids=str,
)
def test_same_bits_beyond_three_lists(method, use_path):
    expected = everything_beyond_three_lists(method, threads=1)
    for threads, path in enumerate(available_paths(), start=2):
        use_path(path)
        assert everything_beyond_three_lists(method, threads) == expected


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), np.int64(3), 2**100])
def test_the_recorded_seed_repeats_the_result(rng):
    first = thbm.fit(TABLES["als_deployed"], "mcem", bootstrap=20, rng=rng)
    assert thbm.fit(first.table, "mcem", bootstrap=20, rng=first.seed).to_dict() == first.to_dict()


def test_a_generator_moves_on():
    rng = np.random.default_rng(1)
    assert (
        len({thbm.fit(TABLES["wtc"], "mcem", bootstrap=0, rng=rng).population for _ in range(3)})
        == 3
    )


def test_a_row_depends_only_on_its_counts_seed_and_index():
    tables = [TABLES["als_deployed"].counts] * 20
    whole = thbm.fit_many(tables, "mcem", rng=1).population
    assert len(set(whole)) == 20
    assert whole[0] == thbm.fit(TABLES["als_deployed"], "mcem", bootstrap=0, rng=1).population
    others_changed = thbm.fit_many(
        [TABLES["wtc"].counts] * 9 + tables[:2], "mcem", rng=1
    ).population
    assert np.array_equal(others_changed[9:], whole[9:11])


def test_more_replicates_extend_the_same_sequence():
    few, many = (
        thbm.fit(TABLES["wtc"], "mcem", bootstrap=count, rng=1).replicates for count in (11, 30)
    )
    assert np.array_equal(few, many[:11])


# From x86-64 Linux with GCC. Other tests show that these are right; this one, that a build on
# another platform gives the same bits. They change when an algorithm does, which is allowed between
# releases.
KNOWN_ANSWERS = {
    "mcem": 861.6296722165013,
    "mode": 858.2140477833356,
    "tbm1": 599.3806771817005,
    "qsm": 1313.4748044981807,
    "mtb": 1454.8235474906344,
}


@pytest.mark.parametrize("method", KNOWN_ANSWERS)
def test_same_bits_on_any_platform(method):
    estimate = thbm.fit(TABLES["hepatitis_a"], method, bootstrap=0, rng=1)
    assert estimate.population == KNOWN_ANSWERS[method]


KNOWN_REPLICATES = {
    "mcem": "c4197dfc4cb02f6d",
    "mode": "a49238e15cda7f65",
    "tbm1": "d7fe5da9ee7bc762",
    "qsm": "bd25b0007690d036",
    "mtb": "6f9b1f32797fbba6",
    "sc": "1420fe42822b0ab1",
}


def digest(*arrays):
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


@pytest.mark.parametrize("method", KNOWN_REPLICATES)
def test_same_replicates_on_any_platform(method):
    estimate = thbm.fit(TABLES["hepatitis_a"], method, bootstrap=50, rng=1)
    assert digest(estimate.replicates) == KNOWN_REPLICATES[method]


def test_same_posterior_on_any_platform():
    estimate = thbm.fit(TABLES["hepatitis_a"], "posterior", rng=1)
    assert (estimate.population, estimate.interval) == (705, (495, 1759))
    assert digest(estimate.draws["population"], estimate.draws["beta"]) == "6919a5d45f650719"


KNOWN_ON_FOUR_LISTS = {
    "mode": "f4d19294a0892b60",
    "mcem": "2d28aff7ab196485",
    "posterior": "8dac1c723a8895ef",
    "shrinkage": "0e166b7dd0e42cd5",
    "latent_class": "f0d6a133f7f12704",
    "chao": "8f7290900f72bf3e",
    "llm": "674b18014fff2f14",
    "ensemble": "a1b832843f375b08",
}


@pytest.mark.parametrize("method", KNOWN_ON_FOUR_LISTS)
def test_same_bits_for_four_lists_on_any_platform(method):
    estimate = thbm.fit(ANY_TABLES["kosovo"], method, bootstrap=20, rng=1)
    values = estimate.draws["population"] if estimate.draws else estimate.replicates
    assert digest(values) == KNOWN_ON_FOUR_LISTS[method]


def test_the_shorter_sum_of_many_lists_gives_the_same_bits_on_every_path(use_path):
    found = set()
    for path in available_paths():
        use_path(path)
        estimate = thbm.fit(thbm.datasets.load("golf_tees"), thbm.Ensemble(draws=4096), rng=1)
        assert estimate.status == "ok"
        found.add(estimate.draws["population"].tobytes())
    assert len(found) == 1
