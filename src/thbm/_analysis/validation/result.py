"""The result of checking methods where the answer is known."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from thbm._analysis.validation.known_totals import known_truths
from thbm._analysis.validation.log_scores import (
    FEWEST_IN_A_STRATUM,
    QUANTITIES,
    rows_of,
    scores_of_fit,
    scores_of_method,
    scores_of_rows,
)
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph
from thbm._base.cells import MOST_PEOPLE
from thbm._base.errors import one_of
from thbm._base.words import counted, in_words, level_words, percent
from thbm._data import stored
from thbm._data.result import Result
from thbm._data.status import Status
from thbm._data.stored_estimate import stored_status
from thbm._data.table import Table, doubt_blocks, stored_table

KIND_TO_EVERY_METHOD = (
    "The check is kind to every method: people on a reference list are easier to find than people"
    " on none. Expect larger errors in an estimate of the whole population."
)
TRUE_OF_THESE_LISTS = (
    "A known total includes the people whom no list finds. A check against a reference list leaves"
    " them out, and so is kind to every method. These scores need not hold for other lists."
)
_OF_STRATA = (
    f"The strata scored are those with {FEWEST_IN_A_STRATUM} or more people observed, and the"
    " ratios are of neighbours among those. Each table counts once."
)


@dataclass(frozen=True, repr=False)
class Validation(Result):
    """This result of `validate` says how near each method came to known answers.

    It prints its `scores`. Its CSV and its data frame hold its `rows`.

    Attributes
    ----------
    scores : dict
        Each method has a dict with the means ``error``, ``bias``, ``coverage``, ``width`` and
        ``interval_score``, and the counts ``tables``, ``no_estimate``, ``no_interval`` and
        ``not_converged``. For strata these are of the total, and ``strata`` and ``ratios`` each
        hold a dict like it.
    rows : list of dict
        There is one for each method and table. It holds the ``method``; the ``reference`` list
        (None with a true total), ``lists``, ``observed`` and ``truth``; the ``estimate``, ``low``
        and ``high`` (None where there is none) and ``status``; and the fit's ``error``, ``bias``,
        ``covered``, ``width`` and ``interval_score``. For strata there is also one for each stratum
        and ratio that is scored. The ``quantity`` is ``"total"``, ``"strata"`` or ``"ratios"``, and
        ``stratum`` names the one or the two.
    table : Table
        This is the whole table.
    true_total : int or None
    level : float
    seed : int
        Pass it as ``rng`` to repeat the result.
    notes : tuple of str
        They say which tables were left out as too small, and whether the rest were sampled.

    Examples
    --------
    >>> validation = thbm.validate(thbm.datasets.load("hepatitis_a"), ["im"], true_total=545)
    >>> [(round(row["estimate"]), row["truth"]) for row in validation.rows]
    [(388, 545)]
    """

    _kind = "validation"

    rows: list[dict[str, Any]]
    table: Table
    true_total: int | None
    level: float
    seed: int
    notes: tuple[str, ...]

    @property
    def scores(self) -> dict[str, dict[str, Any]]:
        """The scores sum up the `rows` of each method."""
        return {method: scores_of_method(rows) for method, rows in _rows_by_method(self).items()}

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {"scores": self.scores, **vars(self)}

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        """The scores are worked out afresh, so that they cannot disagree with the fits."""
        readers = {
            "rows": stored.several(_stored_fit),
            "table": stored_table,
            "true_total": stored.nullable(stored.natural),
            "level": stored.level,
            "seed": stored.natural,
            "notes": stored.several(stored.text),
        }
        values = stored.entries(data, readers)
        rows = [fit | scores_of_fit(fit, values["level"]) for fit in values.pop("rows")]
        validation = cls(rows, **values)
        _insist_on_one_set_of_tables(validation)
        return validation

    def _rows(self) -> list[dict[str, Any]]:
        return [row | {"lists": ", ".join(row["lists"])} for row in self.rows]

    def _blocks(self) -> list[Block]:
        scores = {name: scores_of_rows(rows) for name, rows in rows_by_line(self).items()}
        tables = counted(next(iter(scores.values()))["tables"], "table")
        title = f"Scores on {tables} of {in_words(len(self.rows[0]['lists']))} lists"
        if self.true_total is None:
            truth = "Each list in turn is the reference: other lists estimate how many it holds."
            caution = KIND_TO_EVERY_METHOD
        else:
            truth = f"Each table estimates the known total of {self.true_total:,}."
            caution = TRUE_OF_THESE_LISTS
        key = (
            f"{truth} Error, bias and width are means of natural logs: an error of 0.1 is about"
            f" 10%. Coverage should be {level_words(self.level)}. The interval score adds a penalty"
            " for misses to the width; lower is better."
        )
        header = ["method", "error", "bias", "coverage", "width", "interval score"]
        lines = [
            [
                method,
                f"{own['error']:.3f}",
                f"{own['bias']:+.3f}",
                percent(own["coverage"]),
                f"{own['width']:.2f}",
                f"{own['interval_score']:.2f}",
            ]
            for method, own in scores.items()
        ]
        rough = "The scores come from one population, so they are a rough guide."
        return [
            Heading(f"{title} (seed {self.seed})"),
            Grid(lines, "<>>>>>", header),
            Paragraph(key),
            *map(Paragraph, [_OF_STRATA] if rows_of(self.rows, "strata") else []),
            *_failure_blocks(scores),
            Heading("Notes"),
            Bullets([*self.notes, rough, caution]),
            *doubt_blocks(self.table),
        ]


def _rows_by_method(validation: Validation) -> dict[str, list[dict[str, Any]]]:
    grouped = defaultdict(list)
    for row in validation.rows:
        grouped[row["method"]].append(row)
    return dict(grouped)


def rows_by_line(validation: Validation) -> dict[str, list[Mapping[str, Any]]]:
    """As the summary and the plot set them out: by method, and for strata first by quantity."""
    by_method = _rows_by_method(validation)
    return {
        f"{method}, {quantity}" if "quantity" in own[0] else method: own
        for quantity in QUANTITIES
        for method, rows in by_method.items()
        if (own := rows_of(rows, quantity))
    }


def _failure_blocks(scores: Mapping[str, Mapping[str, float]]) -> list[Block]:
    failures = ("no_estimate", "no_interval", "not_converged")
    lines = [
        [method, *(f"{own[name]:,}" for name in failures)]
        for method, own in scores.items()
        if any(own[name] for name in failures)
    ]
    if not lines:
        return [Paragraph("Every fit converged, and has an estimate and an interval.")]
    return [
        Heading("Fits that fell short"),
        Grid(lines, "<>>>", ["method", *(name.replace("_", " ") for name in failures)]),
        Paragraph(
            "All are in the scores. A missing estimate counts as the people observed, and a missing"
            " interval as one of no width."
        ),
    ]


def _stored_fit(_name: str, data: object) -> dict[str, Any]:
    of_strata = stored.entries(data, {}, {"quantity": partial(one_of, choices=QUANTITIES)})
    if of_strata:
        of_strata |= stored.entries(data, {"stratum": stored.nullable(stored.text)})
    is_ratio = of_strata.get("quantity") == "ratios"
    count = stored.number(1 / MOST_PEOPLE, MOST_PEOPLE) if is_ratio else stored.natural
    size = stored.nullable(stored.number(1e-100 if is_ratio else 1, math.inf))
    fit = stored.entries(
        data,
        {
            "method": stored.text,
            "reference": stored.nullable(stored.text),
            "lists": stored.several(stored.text),
            "observed": count,
            "truth": count,
            "estimate": size,
            "low": size,
            "high": stored.nullable(size, math.inf),
            "status": stored_status,
        },
    )
    fit |= of_strata
    # A ratio can lie on either side of that of the people observed.
    least, estimate, low = 0 if is_ratio else fit["observed"], fit["estimate"], fit["low"]
    includes = fit["observed"] and least <= fit["truth"] <= MOST_PEOPLE
    stored.insist(includes, "a truth must include the people observed")
    if estimate is None:
        stored.insist(fit["status"] is not Status.OK, "an ok row has no estimate")
    else:
        stored.insist(least <= estimate < math.inf, "an estimate must include those observed")
    if low is None:
        stored.insist(fit["high"] == math.inf, "a high limit needs a low one")
        return fit | {"high": None}
    stored.insist(low <= fit["high"] and low < math.inf, "an interval must run from low to high")
    return fit


def _insist_on_one_set_of_tables(validation: Validation) -> None:
    stored.insist(validation.rows, "it has no rows")
    stored.insist(len({len(row) for row in validation.rows}) == 1, "its rows differ in their keys")
    tables = {
        tuple(
            (row["reference"], row["lists"], row["observed"], row["truth"]) for row in rows_of(rows)
        )
        for rows in _rows_by_method(validation).values()
    }
    stored.insist(len(tables) == 1 and all(tables), "every method must have a row for each table")
    table = validation.table
    truths = known_truths(table, validation.true_total)
    for reference, lists, _, truth in tables.pop():
        stored.insist((reference, truth) in truths, "a row's truth is not the table's")
        stored.insist(lists and set(lists) <= set(table.lists), "a row's lists are not the table's")
