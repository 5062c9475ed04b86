"""A folder outlives the release that began it."""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import thbm
from tests.stored_study import finished_rows
from thbm._methods.registry import METHODS
from thbm._study import folder as folder_module
from thbm._study import run, schedule

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def old_folder(tmp_path):
    return shutil.copytree(STORED / "study-half-finished-1", tmp_path / "study")


def resume(folder):
    return thbm.study("P1", populations=100, tables=4, bootstrap=20, folder=folder)


def assert_resumes(folder):
    chunks = {path: path.read_bytes() for path in folder.glob("chunks/*")}
    result = resume(folder)
    assert {path: path.read_bytes() for path in chunks} == chunks
    assert result.rows == finished_rows()
    return result


@dataclass(frozen=True, kw_only=True)
class LaterMCEM(thbm.MCEM):
    damping: float | None = 1.0
    weights: object = 1

    def __post_init__(self):
        super().__post_init__()
        if isinstance(self.weights, int):
            vars(self)["weights"] = (self.weights,) * 3


@dataclass(frozen=True)
class LaterPlan(schedule.Schedule):
    lists: int | None = 3
    strata: list = field(default_factory=list)


def test_a_new_method_is_not_among_the_defaults(old_folder, monkeypatch):
    for registry in (METHODS, schedule.STUDY_METHODS):
        monkeypatch.setitem(registry, "later", METHODS["sc"])
    assert_resumes(old_folder)


def test_a_methods_new_option_matches_at_its_default(old_folder, monkeypatch):
    for registry in (METHODS, schedule.STUDY_METHODS):
        monkeypatch.setitem(registry, "mcem", LaterMCEM())
    assert_resumes(old_folder)


def test_a_plans_new_field_matches_at_its_default(old_folder, monkeypatch):
    monkeypatch.setattr(run, "Schedule", LaterPlan)
    assert_resumes(old_folder)


@pytest.mark.parametrize("options", [{"damping": 0.5}, {"damping": None}, {"weights": 2}], ids=str)
def test_a_methods_new_option_differs_at_another_value(old_folder, monkeypatch, options):
    monkeypatch.setitem(schedule.STUDY_METHODS, "mcem", LaterMCEM(**options))
    with pytest.raises(thbm.InputError, match=r"other settings \(methods\)"):
        resume(old_folder)


@pytest.mark.parametrize("lists", [4, None])
def test_a_plans_new_field_differs_at_another_value(old_folder, monkeypatch, lists):
    monkeypatch.setattr(run, "Schedule", lambda **settings: LaterPlan(**settings, lists=lists))
    with pytest.raises(thbm.InputError, match=r"other settings \(lists\)"):
        resume(old_folder)


def test_a_setting_that_this_release_lacks_is_refused(tmp_path, monkeypatch):
    options = {"populations": 100, "tables": 2, "bootstrap": 0, "folder": tmp_path}
    with monkeypatch.context() as later:
        later.setattr(run, "Schedule", lambda **settings: LaterPlan(**settings, lists=4))
        thbm.study("P1", "sc", **options)
    with pytest.raises(thbm.InputError, match=r"other settings \(lists"):
        thbm.study("P1", "sc", **options)


def test_every_release_that_ran_is_recorded(old_folder, monkeypatch):
    monkeypatch.setattr(folder_module, "__version__", "7.0")
    assert assert_resumes(old_folder).settings["versions"] == ["0.1.0", "7.0"]

    monkeypatch.setattr(folder_module, "__version__", "8.0")
    assert_resumes(old_folder)
    manifest = json.loads((old_folder / "thbm-study.json").read_text())
    result = thbm.Study.from_dict(json.loads((old_folder / "results.json").read_text()))
    assert manifest["versions"] == result.settings["versions"] == ["0.1.0", "7.0", "8.0"]
    assert manifest["format"] == 1


def test_the_chunks_tell_their_release_when_the_manifest_is_lost(old_folder, monkeypatch):
    (old_folder / "thbm-study.json").unlink()
    monkeypatch.setattr(folder_module, "__version__", "7.0")
    assert assert_resumes(old_folder).settings["versions"] == ["0.1.0", "7.0"]


def test_a_study_without_a_folder_records_its_release():
    result = thbm.study("P1", "sc", populations=100, tables=2, bootstrap=0)
    assert result.settings["versions"] == [thbm.__version__]
