import json
import pickle

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.plain import state_of
from thbm._base.distributions import chance_of_deviance
from thbm._data.table import table_from_counts


@pytest.fixture(scope="module")
def wtc():
    return thbm.fit(thbm.datasets.load("wtc"), "mcem", bootstrap=100, rng=1)


def test_derived_figures(wtc):
    assert wtc.undercount == pytest.approx((wtc.population - 8965) / wtc.population)
    assert wtc.completeness == pytest.approx(
        {"SI": 3622 / wtc.population, "BL": 1282 / wtc.population, "PA": 6905 / wtc.population}
    )


def test_summary(wtc):
    text = " ".join(str(wtc).split())
    assert text.startswith(f"Estimated population: {wtc.population:,.0f} (95% bootstrap interval")
    assert "covers sampling noise only" in text
    assert "are on PA exactly when on BL" in text


def test_list_names_stay_text():
    table = table_from_counts(range(1, 8), ("<script>", "a\x1b[2J", "c"))
    for shown in (table, thbm.fit(table, "mode", bootstrap=0)):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
        assert "\x1b" not in str(shown)


@pytest.mark.parametrize(
    "counts", [range(1, 8), [0, 0, 0, 0, 1, 2, 3], [0, 0, 0, 0, 0, 2, 3], [0, 1, 0, 0, 1, 2, 3]]
)
def test_json_is_strict_and_loses_nothing(counts):
    estimate = thbm.fit(
        table_from_counts(counts), "mcem", bootstrap=50, interval="percentile", rng=1
    )
    opened = thbm.Estimate.from_dict(json.loads(json.dumps(estimate.to_dict(), allow_nan=False)))
    np.testing.assert_equal(state_of(opened), state_of(estimate))
    np.testing.assert_equal(state_of(pickle.loads(pickle.dumps(estimate))), state_of(estimate))


def test_unknown_or_damaged_json_is_refused(wtc):
    with pytest.raises(thbm.InputError, match="newer release"):
        thbm.Estimate.from_dict(wtc.to_dict() | {"format": 2})
    with pytest.raises(thbm.InputError, match="not a whole"):
        thbm.Estimate.from_dict({"format": 1})


@pytest.mark.parametrize("freedom", [1, 2, 3, 8, 25, 4015])
def test_the_chance_of_a_deviance_is_scipys(freedom):
    deviances = [0, *(freedom * np.geomspace(1e-6, 30, 40)), 1e15, np.inf]
    found = [chance_of_deviance(deviance, freedom) for deviance in deviances]
    assert found == pytest.approx(stats.chi2.sf(deviances, freedom), rel=1e-10, abs=1e-300)
