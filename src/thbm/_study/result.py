"""A study's scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.errors import true_or_false
from thbm._base.words import counted, joined, percent
from thbm._data import stored
from thbm._data.result import Result
from thbm._study.scoring import SCORES


@dataclass(frozen=True, repr=False)
class Study(Result):
    """This result of `study` holds each method's scores. It prints as a table.

    Attributes
    ----------
    rows : list of dict
        There is one for each scenario, population and method. Each score (``rmae``, ``bias``,
        ``failed``, ``unconverged``, ``coverage``, ``length``, ``no_interval``) has its Monte Carlo
        standard error beside it, as in ``rmae_se``. A score that no table supports is None.
    settings : dict
        It holds what was asked for, with the ``seed`` that repeats it, and the ``versions`` of thbm
        that computed it.

    Examples
    --------
    >>> study = thbm.study("P1", ["im"], populations=500, tables=20, bootstrap=0, rng=1)
    >>> [(row["scenario"], row["method"], row["failed"]) for row in study.rows]
    [('P1', 'im', 0.0)]
    """

    _kind = "study"

    rows: list[dict[str, Any]]
    settings: dict[str, Any]

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {"settings": self.settings, "rows": self.rows}

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {"rows": stored.several(_stored_row), "settings": _stored_settings}
        rows, settings = stored.entries(data, readers).values()
        stored.insist(rows, "it has no rows")
        stored.insist(all(row.keys() == rows[0].keys() for row in rows), "its rows differ in keys")
        return cls(list(rows), settings)

    def _rows(self) -> list[dict[str, Any]]:
        return self.rows

    def _blocks(self) -> list[Block]:
        header = [
            "scenario",
            "N",
            "method",
            "RMAE",
            "bias",
            "coverage",
            "length",
            "failed",
            "unconverged",
        ]
        lines = [
            [
                row["scenario"],
                f"{row['population']:,}",
                row["method"],
                *(_with_error(row, score) for score in ("rmae", "bias", "coverage", "length")),
                percent(row["failed"]),
                percent(row["unconverged"]),
            ]
            for row in self.rows
        ]
        key = (
            "Errors and lengths are shares of the true N, with Monte Carlo standard errors in"
            " brackets. RMAE and bias leave out the failed fits; coverage counts them as misses."
        )
        if told := sorted({row["method"] for row in self.rows if row["knows_answer"]}):
            key += f" {joined(told)} starts at the true N, which no real analysis knows."
        title = (
            f"{counted(self.settings['tables'], 'table')} for each setting (seed"
            f" {self.settings['seed']})"
        )
        return [Heading(title), Grid(lines, "<><>>>>>>", header), Paragraph(key)]


def _stored_row(name: str, row: Any) -> dict[str, Any]:
    readers: dict[str, stored.Reader] = {
        "scenario": stored.text,
        "population": stored.natural,
        "method": stored.text,
        "knows_answer": true_or_false,
    }
    for score in SCORES:
        readers[score] = stored.nullable(stored.number(-1 if score == "bias" else 0))
        readers[f"{score}_se"] = stored.nullable(stored.number(0))
    readers["failed"] = readers["unconverged"] = stored.number(0, 1)
    checked = stored.entries(row, readers)
    return {**stored.named(stored.setting)(name, row), **checked}


def _stored_settings(name: str, settings: Any) -> dict[str, Any]:
    stored.entries(
        settings, {"tables": stored.natural, "seed": stored.natural, "level": stored.level}
    )
    return dict(stored.json_ready(stored.setting(name, settings)))


def _with_error(row: dict[str, Any], score: str) -> str:
    value, error = row[score], row[f"{score}_se"]
    if value is None:
        return "-"
    return f"{value:.3f}" if error is None else f"{value:.3f} ({error:.3f})"
