"""What the fields of a stored estimate may hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from thbm._base.errors import one_of
from thbm._base.remarks import Remark, unclassified
from thbm._data import stored
from thbm._data.by_covariate import stored_completeness
from thbm._data.ranking import stored_model
from thbm._data.status import Status, population_without_estimate
from thbm._data.stored import Reader, insist, named, nullable, number, several
from thbm._data.table import stored_table

# Each kind of interval, and what a summary calls it.
INTERVAL_KINDS = {
    "chao": "bootstrap",
    "percentile": "bootstrap percentile",
    "bca": "bootstrap BCa",
    "profile": "profile",
    "posterior": "posterior",
    "asymptotic": "log-normal",
    "log_normal": "log-normal",
}
BOOTSTRAP_KINDS = ("chao", "percentile", "bca")


def stored_status(name: str, value: object) -> Status:
    return Status(one_of(name, value, list(Status)))


REQUIRED: dict[str, Reader] = {
    "table": stored_table,
    "method": stored.text,
    "title": stored.text,
    "population": nullable(number(0)),
    "status": stored_status,
}
# A new field goes here, so that results stored before it still open.
OPTIONAL: dict[str, Reader] = {
    "options": named(stored.setting),
    "interval": nullable(stored.limits),
    "interval_kind": nullable(lambda name, value: one_of(name, value, INTERVAL_KINDS)),
    "level": nullable(stored.level),
    "standard_error": nullable(number(0)),
    "parameters": named(nullable(number(), math.nan)),
    "deviance": nullable(number(0)),
    "degrees_of_freedom": nullable(stored.natural),
    "aic": nullable(number()),
    "bic": nullable(number()),
    "start": nullable(number(0)),
    "trace": nullable(stored.array),
    "monte_carlo_error": nullable(number(0)),
    "replicates": nullable(stored.array),
    "unconverged_replicates": stored.natural,
    "draws": nullable(named(stored.array)),
    "effective_sample_size": nullable(number(0)),
    "r_hat": nullable(number(0)),
    "models": several(stored_model),
    "completeness_by_covariate": several(stored_completeness),
    "observed_range": nullable(several(stored.natural)),
    "fitted": named(number(0)),
    "seed": nullable(stored.natural),
    "version": stored.text,
}


def stored_remarks(name: str, remarks: Sequence[Remark]) -> dict[str, list[str]]:
    """What stands beside the sentences of a result's notes or cautions."""
    return {
        f"{name}_kinds": [remark.kind for remark in remarks],
        f"{name}_subjects": [remark.subject for remark in remarks],
    }


def remarks_in(data: object, name: str) -> tuple[Remark, ...]:
    keys = f"{name}_kinds", f"{name}s", f"{name}_subjects"
    found = stored.entries(data, {}, dict.fromkeys(keys, several(stored.text)))
    kinds, texts, subjects = (found.get(key, ()) for key in keys)
    if not (kinds or subjects):
        return unclassified(texts)
    insist(len(kinds) == len(texts) == len(subjects), f"each {name} needs a kind and a subject")
    return tuple(map(Remark, kinds, texts, subjects))


def estimate_fields(data: object) -> dict[str, Any]:
    values = stored.entries(data, REQUIRED, OPTIONAL)
    values.update(notes=remarks_in(data, "note"), cautions=remarks_in(data, "caution"))
    if "fitted" in values:
        fitted, cells = values.pop("fitted"), values["table"].cells
        insist(fitted.keys() == set(cells), "fitted must have a count for each cell")
        values["_fit_cells"] = [fitted[cell] for cell in cells].copy
    observed, status, population = values["table"].observed, values["status"], values["population"]
    if (ends := values.get("observed_range")) is not None:
        insist(
            len(ends) == 2 and ends[0] < ends[1], "observed_range must be a low and a high count"
        )
        observed = min(observed, ends[0])
    if population is None:
        insist(
            status not in (Status.OK, Status.BOUNDARY), f"the status {status} needs a population"
        )
        values["population"] = population_without_estimate(status)
    else:
        has_number = status in (Status.OK, Status.BOUNDARY, Status.NOT_CONVERGED)
        insist(has_number, f"the status {status} allows no population")
        insist(population >= observed, f"population is below the {observed:,} people observed")
        insist(population > 0, "population must be above 0")
    if interval := values.get("interval"):
        insist(interval[0] >= observed, f"interval starts below the {observed:,} people observed")
        insist(
            values.get("level") and values.get("interval_kind"), "interval lacks its level or kind"
        )
    if (draws := values.get("draws")) is not None:
        sizes = draws.get("population", np.empty(0))
        possible = len(sizes) and np.isfinite(sizes).all() and sizes.min() >= observed
        insist(possible, "draws must hold populations of at least the people observed")
        insist(len(set(map(len, draws.values()))) == 1, "draws must all be of one length")
    return values
