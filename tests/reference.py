"""The figures in the JSON files beside this one, which name their sources."""

import json
from pathlib import Path

from thbm import Ensemble, Joint, LatentClass
from thbm._data.table import Table, table_from_counts
from thbm._data.tables import Tables
from thbm._methods.registry import METHODS

CELLS = ("111", "110", "101", "011", "100", "010", "001")
_FILE = json.loads(Path(__file__).with_name("reference.json").read_text())
PUBLISHED = _FILE["published"]
REFERENCE = _FILE["tables"]
TABLES = {name: table_from_counts(entry["counts"]) for name, entry in REFERENCE.items()}


def tables_with(key):
    return [name for name, entry in REFERENCE.items() if key in entry]


REAL = json.loads(Path(__file__).with_name("real_tables.json").read_text())["tables"]
REAL_TABLES = {
    name: Table.from_counts(real["counts"], real["lists"]) for name, real in REAL.items()
}

_CLOSED = json.loads(Path(__file__).with_name("closed_models_reference.json").read_text())
RCAPTURE, DGA = _CLOSED["Rcapture"], _CLOSED["dga"]

STRATIFIED = json.loads(Path(__file__).with_name("real_strata.json").read_text("utf-8"))["tables"]


def real_strata(name):
    """As `read` gives them."""
    real = STRATIFIED[name]
    tables = Tables(
        (tuple(key) if len(key) > 1 else key[0], Table.from_counts(counts, real["lists"]))
        for key, counts in real["strata"]
    )
    tables.columns = tuple(real["columns"])
    return tables


FIGURES = json.loads(Path(__file__).with_name("reference_any_lists.json").read_text())["tables"]
ANY_TABLES = REAL_TABLES | {
    name: Table.from_counts(entry["counts"]) for name, entry in FIGURES.items() if "counts" in entry
}


def figures_of(key):
    return [name for name, entry in FIGURES.items() if key in entry]


def scaled(table, factor):
    return Table.from_counts([factor * count for count in table.counts], table.lists)


# Every method, for tests that fit many awkward tables. Some would run their samplers long.
_BRIEF = {
    "ensemble": Ensemble(draws=4096, max_thinning=4),
    "joint": Joint(draws=4096, max_thinning=4),
    "latent_class": LatentClass(classes=2, draws=4096, max_thinning=1),
}
BRIEF_METHODS = [_BRIEF.get(name, name) for name in METHODS]
