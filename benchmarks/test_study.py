import pytest

import thbm
from benchmarks.workloads import bare_fit

SCENARIOS = ["P1", "P6", "S2", "S4"]
# A name, then the methods, tables and bootstrap replicates.
STUDIES = {
    "point estimates": (["mode", "qsm", "sc"], 5000, 0),
    "with bootstraps": (["mcem", "qsm"], 8, 100),
    "posterior": (["posterior"], 16, 0),
}


@pytest.mark.parametrize("name", STUDIES)
def test_fits_alone(name, measure):
    methods, tables, bootstrap = STUDIES[name]
    stacks = [thbm.simulate(scenario, tables=tables, rng=1) for scenario in SCENARIOS]

    def fit_all():
        for stack in stacks:
            for method in methods:
                if not bootstrap:
                    thbm.fit_many(stack, method, rng=1, threads=2)
                for counts in stack if bootstrap else ():
                    table = thbm._data.table.table_from_counts(counts)
                    bare_fit(table, method, bootstrap=bootstrap, rng=1, threads=2)

    measure(f"fits alone, {name}", fit_all, rounds=5)


@pytest.mark.parametrize("name", STUDIES)
def test_study(name, measure, ratio):
    methods, tables, bootstrap = STUDIES[name]
    options = {"populations": 500, "tables": tables, "bootstrap": bootstrap, "rng": 1, "threads": 2}
    measure(f"study, {name}", lambda: thbm.study(SCENARIOS, methods, **options), rounds=5)
    ratio(
        f"study, {name}: time over its fits'",
        f"study, {name}",
        f"fits alone, {name}",
        "at most 1.15",
    )
