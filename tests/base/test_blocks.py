import csv
import io

import pytest

import thbm

TABLE = thbm.datasets.load("hepatitis_a")
# A no-break space, a Japanese space, a Persian non-joiner, and the joiner of an emoji.
NAMES = ["Saint\u00a0Denis", "東京\u3000都", "می\u200cروم", "👩\u200d⚕"]


def test_every_scripts_spaces_and_joiners_stay_in_every_format():
    strata = thbm.fit_strata(dict.fromkeys(NAMES, TABLE), "im", bootstrap=0)
    rows = csv.DictReader(io.StringIO(strata.to_csv()))
    assert [row["stratum"] for row in rows][:-1] == NAMES
    for text in (str(strata), strata.to_markdown(), strata._repr_html_()):
        assert [name for name in NAMES if name not in text] == []


@pytest.mark.parametrize("control", ["\x1b", "\n", "\x9b", "\u2028", "\u202e", "\udc80"])
def test_what_would_drive_a_terminal_is_blanked(control):
    assert "a b" in str(thbm.Table.from_counts([5, 6, 7], [f"a{control}b", "c"]))


def test_csv_tells_the_total_from_a_stratum_of_that_name():
    keys = [("(all)", "(total)"), ("a", "(total)")]
    crossed = thbm.fit_strata(dict.fromkeys(keys, TABLE), "im", bootstrap=0)
    plain = thbm.fit_strata({"(total)": TABLE, "b": TABLE}, "im", bootstrap=0)
    kinds = [
        [row["kind"] for row in csv.DictReader(io.StringIO(s.to_csv()))] for s in (plain, crossed)
    ]
    assert kinds[0] == ["stratum", "stratum", "total"]
    assert kinds[1] == ["stratum"] * 2 + ["subtotal"] * 3 + ["total"]
