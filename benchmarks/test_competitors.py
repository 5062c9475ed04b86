import pytest

import thbm

COMPETITORS = ["im", "llm", "qsm", "pqsm", "sc", "mtb", "tbm1", "tbm2"]


@pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a"])
@pytest.mark.parametrize("group", ["mcem", "competitors"])
def test_all_competitors(name, group, measure, ratio):
    table, methods = thbm.datasets.load(name), COMPETITORS if group == "competitors" else ["mcem"]
    measure(
        f"{group}, {name}", lambda: thbm.compare(table, methods, rng=1, threads=1, checks=False)
    )
    if group == "competitors":
        label = f"eight competitors, {name}: time over the MCEM bootstrap's"
        ratio(label, f"competitors, {name}", f"mcem, {name}")
