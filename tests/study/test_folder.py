"""A study writes only where it harms nothing."""

import os
import re
import signal
import subprocess
import sys

import filelock
import pytest

import thbm
from thbm._study import run


def tiny_study(folder, **options):
    return thbm.study(
        "P1", "sc", populations=100, tables=2, bootstrap=0, threads=1, folder=folder, **options
    )


def test_a_running_study_keeps_a_second_out(tmp_path, monkeypatch):
    score = run.score_chunk

    def score_beside_a_rival(*arguments):
        monkeypatch.setattr(run, "score_chunk", score)
        with pytest.raises(thbm.InputError, match="another study is running"):
            tiny_study(tmp_path)
        return score(*arguments)

    monkeypatch.setattr(run, "score_chunk", score_beside_a_rival)
    assert tiny_study(tmp_path).to_dict() == tiny_study(tmp_path).to_dict()


STUDY_WITH_A_FORKED_WORKER = """
import os, sys, thbm
class Stalled:
    def submit(self, *task):
        if os.fork() == 0:
            print("running", flush=True)
        sys.stdin.read()
        os._exit(0)
thbm.study("P1", "sc", populations=100, tables=2, bootstrap=0, rng=5, executor=Stalled(),
           folder=sys.argv[1])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_killed_study_frees_its_folder_though_its_workers_live_on(tmp_path):
    command = [sys.executable, "-c", STUDY_WITH_A_FORKED_WORKER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"running\n"
        with pytest.raises(thbm.InputError, match="another study is running"):
            tiny_study(tmp_path)
        process.kill()
        assert process.wait() == -signal.SIGKILL
        assert tiny_study(tmp_path).settings["seed"] == 5


def test_a_refused_study_frees_the_folder(tmp_path):
    tiny_study(tmp_path, rng=0)
    with pytest.raises(thbm.InputError, match="other settings"):
        tiny_study(tmp_path, rng=1)
    assert tiny_study(tmp_path).settings["seed"] == 0


def test_bad_options_make_no_folder(tmp_path):
    with pytest.raises(thbm.InputError, match="rng"):
        tiny_study(tmp_path / "study", rng=-1)
    assert list(tmp_path.iterdir()) == []


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "study").touch()
    with pytest.raises(thbm.InputError, match="cannot use the folder"):
        tiny_study(tmp_path / "study")


@pytest.mark.parametrize(
    "name",
    [
        "results.csv",
        "results.json",
        "thbm-study.json",
        "chunks",
        "chunks/notes.txt",
        "error.png",
        "coverage.png",
    ],
)
def test_unrelated_files_of_our_names_are_left_alone(tmp_path, run_command, name):
    theirs = tmp_path / name
    theirs.parent.mkdir(exist_ok=True)
    theirs.write_text('{"mine": 1}')
    before = sorted(tmp_path.rglob("*"))
    command = "study --scenarios P1 --methods sc --tables 2 --bootstrap 0 -o"
    status, out, err = run_command(*command.split(), tmp_path)
    assert (status, out) == (2, "")
    assert f"would overwrite {name.partition('/')[0]};" in err
    assert sorted(tmp_path.rglob("*")) == before
    assert theirs.read_text() == '{"mine": 1}'


def test_files_of_other_names_are_no_obstacle(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    tiny_study(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_soft_lock_that_was_left_behind_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(filelock, "FileLock", filelock.SoftFileLock)
    (lock := tmp_path / ".thbm-study.lock").touch()
    with pytest.raises(thbm.InputError, match=re.escape(f"If none is, delete {lock}")):
        tiny_study(tmp_path)
    lock.unlink()
    assert tiny_study(tmp_path).rows
