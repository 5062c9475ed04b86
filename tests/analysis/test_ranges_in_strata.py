"""Strata with ranges are completed by one model, in which they share strength."""

import json

import numpy as np
import pytest

import thbm
from tests.analysis.test_ranges import completions, hidden
from thbm import Table
from thbm._analysis.strata.completion import checked_strata

COUNTS = np.array([20, 40, 30, 25, 200, 150, 120])
QUICK = {"rng": 1, "imputations": 4, "checks": False}


def table(*first, times=1):
    return Table.from_counts([*first, *(times * COUNTS[len(first) :]).tolist()])


def test_other_strata_narrow_a_wide_range():
    others = {
        str(name): table(times=times) for name, times in zip("bcde", (1, 2, 3, 4), strict=True)
    }
    wide = table((0, 500))
    alone, together = (
        completions(wide, 200)[:, 0, 0],
        completions({"a": wide} | others, 200)[:, 0, 0],
    )
    assert np.median(together) == pytest.approx(20, abs=3)
    assert together.var() < alone.var() / 1.5


def test_a_wide_range_in_every_stratum_is_as_open_as_in_one_table():
    """Drawing the counts and the model in turn would hardly move from where it started."""
    one = Table.from_counts([*(6 * COUNTS[:6]).tolist(), (0, 6000)])
    strata = dict.fromkeys("abcdef", Table.from_counts([*COUNTS[:6].tolist(), (0, 1000)]))
    pooled, summed = completions(one, 200)[:, 0, -1], completions(strata, 200)[..., -1].sum(axis=1)
    assert np.log(summed).mean() == pytest.approx(np.log(pooled).mean(), abs=0.15)
    assert np.log(summed).std() == pytest.approx(np.log(pooled).std(), rel=0.3)


def test_a_list_that_did_not_operate_is_summed_over():
    """Without the third list, 110 has those of 111 too: 60, and not 40."""
    lacking = Table.from_counts({"110": (0, 500), "100": 230, "010": 175})
    strata = {"a": lacking} | {name: table(times=5) for name in "bcde"}
    drawn = completions(strata, 200)[:, 0]
    assert np.median(drawn[:, 1]) == pytest.approx(60, abs=5)
    assert not drawn[:, [0, 2, 3, 6]].any()
    result = thbm.fit_strata(strata, **QUICK)
    assert result["a"].population == pytest.approx(result["b"].population / 5, rel=0.2)


@pytest.mark.parametrize("method", ["joint", "im"])
def test_ranges_beside_unknown_strata(method):
    unknown = Table.from_counts([0, (1, 4), 0, 0, 30, (1, 4), 10])
    strata = {("f", "x"): table((1, 10)), ("m", "x"): table(), ("m", "y"): table((1, 10), (30, 50))}
    result = thbm.fit_strata(strata | {("m", None): unknown}, method, bootstrap=None, **QUICK)
    assert {"imputed_ranges", "imputed"} <= {note.kind for note in result.total.notes}
    assert result.imputations == 4
    assert result.total.table.ranges == {"111": (22, 40), "110": (111, 134), "010": (451, 454)}
    assert result["f", "x"].table == strata["f", "x"]
    assert result["m", "y"].table.ranges == {"111": (1, 10), "110": (30, 54), "010": (150, 154)}
    assert result.subtotal(0)["m"].table.ranges["111"] == (21, 30)
    opened = thbm.Strata.from_dict(json.loads(json.dumps(result.to_dict())))
    assert (str(opened), opened.total.table) == (str(result), result.total.table)


def test_the_order_of_the_strata_does_not_matter():
    strata = {"a": table((1, 10)), "b": table(), "c": table((1, 10), times=2)}
    backwards = dict(reversed(strata.items()))
    assert (completions(strata, 5) == completions(backwards, 5)[:, ::-1]).all()


def test_peru_with_counts_under_eleven_hidden():
    whole = thbm.datasets.load("peru", by=["region", "perpetrator"])
    known = {key: own for key, own in whole.items() if None not in key}
    truth = checked_strata(known)._counts()[0]
    drawn = completions({key: hidden(own, 10) for key, own in known.items()}, 40)
    is_hidden = (truth > 0) & (truth <= 10)
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    assert ((low <= truth) & (truth <= high))[is_hidden].mean() > 0.9
    errors = abs(drawn.mean(axis=0) - truth)[is_hidden]
    assert errors.mean() < 0.7 * abs(5.5 - truth[is_hidden]).mean()
