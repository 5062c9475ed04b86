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
