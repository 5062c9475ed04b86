"""A new method is one class and one line in the registry."""

import io
import json
from dataclasses import dataclass

import numpy as np
import pytest

import thbm
from tests.samples import as_csv, count_rows
from thbm._base.remarks import Remark
from thbm._data.status import CODE, Status
from thbm._methods.about import About
from thbm._methods.method import Method
from thbm._methods.protocol import Fits, Traits
from thbm._methods.registry import METHODS
from thbm._methods.together import StrataSample, Together
from thbm._report import findings, markup

HEPATITIS = thbm.datasets.load("hepatitis_a")
SMALL = thbm.Table.from_counts([9, 8, 7, 6, 30, 20, 20], HEPATITIS.lists)
CROSSED = {("f", "a"): HEPATITIS, ("f", "b"): SMALL, ("m", "a"): SMALL, ("m", "b"): SMALL}


@dataclass(frozen=True, kw_only=True)
class Multiple(Method):
    name = "multiple"
    title = "a multiple of the observed"

    _traits = Traits(chunk_rows=100)

    factor: float = 2

    @property
    def _about(self):
        return About(
            lambda _: [f"The count was multiplied by {self.factor:g} (Toy 2000)."],
            references={"Toy 2000": "Toy (2000). On multiples."},
            flags={"factor": (float, "the multiple")},
            cautions=lambda *_: [Remark("guess", "The factor is a guess.")],
        )

    def _fit_stack(self, counts, job):
        return Fits(self.factor * counts.sum(axis=1), np.full(len(counts), CODE[Status.OK]))

    def _fit_table(self, table, job):
        return self._estimate(table, population=self.factor * table.observed, status=Status.OK)


@dataclass(frozen=True, kw_only=True)
class Seesaw(thbm.Shrinkage, Together):
    """As the first stratum's draws rise, the second's fall. In rank order they would not cancel."""

    name = "seesaw"
    title = "strata on a seesaw"

    @property
    def _about(self):
        return super()._about._replace(
            describe_strata=lambda columns: f"The strata of {' and '.join(columns)} were balanced.",
            cautions=lambda _, evidence: [
                Remark("seesaw", f"All {evidence.table.observed} are on a seesaw.")
            ],
        )

    def _fit_strata(self, strata, seed, workers):
        if not strata._counts()[..., :4].any():
            return StrataSample(Status.UNBOUNDED, None, np.mean)
        sizes = np.repeat(3 * strata._counts().sum(axis=2).T, 1024, axis=1)
        swing = np.random.default_rng(seed).integers(100, size=sizes.shape[1])
        sizes[:2] += swing, -swing
        of_total = {
            "notes": (Remark("seen", f"It saw {len(strata._counts())} of {strata._crossed}."),)
        }
        of_strata = {next(iter(strata)): {"cautions": (Remark("up", "It goes up."),)}}
        return StrataSample(Status.OK, sizes, lambda own: float(own[0]), of_total, of_strata)

    def _point(self, sizes):
        return float(sizes.max())


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for method in (Multiple(), Seesaw()):
        monkeypatch.setitem(METHODS, method.name, method)
    monkeypatch.setattr(markup, "image", lambda *_: b"")
    monkeypatch.setattr(findings, "methods_to_compare", lambda _: ["im"])


def reopened(result, **options):
    return type(result).from_dict(json.loads(result.to_json(**options)))


def test_a_fit_has_its_interval_and_cautions():
    estimate = thbm.fit(HEPATITIS, "multiple", bootstrap=50, rng=1, checks=True)
    assert estimate.interval[0] < estimate.population == 542 < estimate.interval[1]
    assert estimate.cautions[0] == "The factor is a guess."
    assert "multiple: a multiple of the observed" in str(reopened(estimate))


def test_a_batch_turns_away_what_no_method_can_fit():
    batch = thbm.fit_many([SMALL.counts, [0, 0, 0, 0, 9, 8, 7]], "multiple")
    assert batch.population.tolist() == [200, np.inf]


def test_its_strata_add_up():
    strata = thbm.fit_strata(CROSSED, "multiple", bootstrap=50, rng=1)
    assert (strata.total.population, strata.subtotal(0)["m"].population) == (1142, 400)


def test_the_command_sets_its_option(run_command):
    out = run_command("fit", "hepatitis_a", "--method", "multiple", "--factor", 3, "--json")[1]
    assert json.loads(out)["population"] == 813
    assert (
        "--factor does not apply to the method ensemble"
        in run_command("fit", "wtc", "--factor", 3)[2]
    )


def test_the_report_has_its_paragraph_caution_and_reference(tmp_path):
    thbm.report(HEPATITIS, tmp_path / "r.html", Multiple(factor=3), bootstrap=20, rng=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    for words in ("estimated at 810", "multiplied by 3", "is a guess", "Toy (2000). On multiples."):
        assert words in page


def test_fits_batches_and_pools_follow_its_rule_for_the_point():
    fits = [thbm.fit(table, "seesaw", rng=1) for table in (HEPATITIS, SMALL)]
    for estimate in (*fits, thbm.pool(fits)):
        assert estimate.population == estimate.draws["population"].max()
    for level in (None, 0.95):
        batch = thbm.fit_many([HEPATITIS.counts], "seesaw", level=level, rng=1)
        assert batch.population[0] == fits[0].population


@pytest.mark.parametrize("unknown", [{}, {("m", None): SMALL}])
def test_strata_fitted_together_are_added_draw_by_draw(unknown):
    strata = thbm.fit_strata(CROSSED | unknown, "seesaw", imputations=3, rng=1, checks=True)
    people = 571 + 100 * len(unknown)
    assert strata.total.interval == (3 * people, 3 * people)
    assert strata.subtotal(0)["f"].interval == (1113, 1113)
    assert np.diff(strata["f", "a"].interval) > 90
    assert [each.population for each in strata.values()] == [
        each.draws["population"][0] for each in strata.values()
    ]
    assert bool(strata["m", "a"].observed_range) == bool(unknown)
    said = " ".join(str(reopened(strata, draws=False)).split())
    assert f"It saw {3 if unknown else 1} of ('column 0', 'column 1')." in said
    assert f"- All {people} are on a seesaw." in said
    assert "f/a: It goes up." in said
    assert "rank order" not in said


def test_stored_strata_stay_aligned_in_a_pool():
    fits = [reopened(thbm.fit_strata(CROSSED, "seesaw", rng=seed)) for seed in (1, 2)]
    pooled = [thbm.pool([fit[key] for fit in fits]).draws["population"] for key in CROSSED]
    assert set(sum(pooled)) == {1713}


def test_strata_fitted_together_without_an_estimate():
    apart = thbm.Table.from_counts([0, 0, 0, 0, 9, 8, 7])
    strata = reopened(thbm.fit_strata({"a": apart, "b": apart}, "seesaw"))
    assert {(e.status, e.population) for e in (*strata.values(), strata.total)} == {
        ("unbounded", np.inf)
    }


def area_file(*more):
    header, *rows = count_rows(SMALL.counts)
    return as_csv([[*header, "area"], *([*row, area] for area in "ab" for row in rows), *more])


def test_a_stratum_with_nobody_listed_is_named():
    tables = thbm.read(io.StringIO(area_file([*"1110", "c"])), by="area")
    total = thbm.fit_strata(tables, "seesaw").total
    assert total.population == 600
    assert "Nobody is on any list in 'c'" in total.notes[1]


def test_the_commands_fit_strata_together(run_command, tmp_path):
    (tmp_path / "a.csv").write_text(area_file())
    words = [tmp_path / "a.csv", "--by", "area", "--seed", 1, "--bootstrap", 0, "--json"]
    fitted = json.loads(run_command("fit", *words, "--method", "seesaw")[1])
    compared = json.loads(run_command("compare", *words, "--methods", "im,seesaw")[1])
    assert fitted["total"]["interval"] == [600, 600]
    assert compared["strata"]["a"]["estimates"]["seesaw"] == fitted["strata"]["a"]


@pytest.mark.parametrize("fitted", [False, True])
def test_a_report_says_how_strata_were_fitted_together(fitted, tmp_path):
    data = thbm.fit_strata(CROSSED, "seesaw", rng=1) if fitted else CROSSED
    thbm.report(data, tmp_path / "r.html", "seesaw", exact_counts=True, bootstrap=0, rng=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The strata of column 0 and column 1 were balanced." in page
    assert page.count("are on a seesaw") == 1
    assert "rank order" not in page
