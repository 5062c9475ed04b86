import json
import os
import subprocess
import sys

import pytest

import thbm

COUNTS = "111=174,110=88,101=1658,011=750,100=1702,010=270,001=4323"


def test_fit_prints_the_table_and_the_estimate(run_command):
    status, out, err = run_command("fit", "als_deployed", "--seed", 1, "--bootstrap", 50)
    assert (status, err) == (0, "")
    assert "95% posterior interval" in out
    assert str(thbm.datasets.load("als_deployed")) in out
    assert "reconstructed" in out


def test_fit_json_is_the_librarys_result(run_command):
    options = (
        "--method mcem --variant paper --start 15000 --bootstrap 5 --seed 3 --lists SI,BL,PA --json"
    )
    printed = json.loads(run_command("fit", "--counts", COUNTS, *options.split())[1])
    method = thbm.MCEM(variant="paper", start=15000)
    expected = thbm.fit(thbm.datasets.load("wtc"), method, bootstrap=5, rng=3).to_dict()
    for key in ("format", "table", "population", "interval", "replicates", "options", "seed"):
        assert printed[key] == expected[key]


def test_the_flags_of_latent_class(run_command):
    options = "--method latent_class --classes 2 --draws 4096 --max-population 90 --seed 1 --json"
    printed = json.loads(run_command("fit", "als_deployed", *options.split())[1])
    method = thbm.LatentClass(classes=2, draws=4096, max_population=90)
    assert (
        printed["draws"]
        == thbm.fit(thbm.datasets.load("als_deployed"), method, rng=1).to_dict()["draws"]
    )


def test_counts_go_by_label(run_command):
    backwards = ",".join(reversed(COUNTS.split(",")))
    printed = json.loads(run_command("table", "--counts", backwards, "--json")[1])
    assert printed["counts"] == [174, 88, 1658, 750, 1702, 270, 4323]


def test_lists_reorders_a_bundled_table(run_command):
    printed = json.loads(run_command("table", "wtc", "--lists", "PA,SI,BL", "--json")[1])
    assert (printed["lists"], printed["counts"][4]) == (["PA", "SI", "BL"], 4323)


def test_info_gives_each_data_sets_caveat(run_command):
    out = " ".join(run_command("info")[1].split())
    assert all(thbm.datasets.describe(name) in out for name in thbm.datasets.names())
    assert "reconstructed" in out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("fit", "either a SOURCE or --counts"),
        (f"fit wtc --counts {COUNTS}", "either a SOURCE or --counts"),
        ("fit nowhere", "nowhere"),
        ("fit wtc --method best", "best"),
        ("fit wtc --bootstrap many", "many"),
        ("fit wtc --seed -1", "--seed must be"),
        ("fit wtc --method mcem --max-iterations 0", "--max-iterations must be from 1"),
        ("fit wtc --method sc --interval profile", "--interval profile is for"),
        ("fit wtc --no-header", "--no-header applies only to a file"),
        ("fit wtc --years 2", "both --at-risk and --years"),
        ("fit wtc --method mode --start 9000", "--start does not apply"),
        ("fit --counts 1,2,3,4,5,6,7", "CELL=COUNT"),
        ("fit --counts 111=1", "lacks 110"),
        (f"fit --counts {COUNTS},111=1", "twice"),
        (f"fit --counts {COUNTS.replace('88', '-8')}", "x110"),
        (f"fit --counts {COUNTS.replace('88', '8.5')}", "8.5"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run_command, command, message):
    status, out, err = run_command(*command.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def info_with_simd(value):
    command = [sys.executable, "-m", "thbm", "info", "--json"]
    environment = os.environ | {"THBM_SIMD": value}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_environment_forces_a_cpu_path(cpu_path):
    assert json.loads(info_with_simd(cpu_path).stdout)["simd"] == cpu_path


def test_an_unknown_cpu_path_is_refused():
    result = info_with_simd("sse9")
    assert result.returncode == 2
    assert "THBM_SIMD" in result.stderr
