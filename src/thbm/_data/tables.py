"""A table for each stratum, or for each replicate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from thbm._base.blocks import Block, Bullets, Grid, Heading
from thbm._base.keys import Key, label
from thbm._data import stored
from thbm._data.table import Table, Tables, doubts_of, table_blocks, table_from_counts

# Beyond this, an estimate's output gives each table a line.
_MOST_TABLES_IN_FULL = 4


class Replicates(dict[str, Table | Tables]):
    """The same analysis's data, once for each linkage or imputation."""

    notes: tuple[str, ...] = ()


def added(tables: Iterable[Table], notes: Iterable[str] = ()) -> Table:
    tables = list(tables)
    counts = map(sum, zip(*(table.counts for table in tables), strict=True))
    return table_from_counts(counts, tables[0].lists, notes, doubts=doubts_of(tables))


def stored_keys(keys: Iterable[Key], columns: Sequence[str]) -> dict[str, Any]:
    """What crossed strata store beside their labels. The strata of one column need nothing."""
    crossed = {label(key): key for key in keys if isinstance(key, tuple)}
    return {"columns": columns, "keys": crossed} if crossed else {}


STORED_KEYS = {
    "columns": stored.several(stored.text),
    "keys": stored.named(stored.several(stored.text)),
}


def keys_of_labels(labels: Iterable[str], found: Mapping[str, Any]) -> dict[str, Key]:
    """From what was found of `STORED_KEYS`."""
    if "columns" not in found and "keys" not in found:
        return {name: name for name in labels}
    columns, keys = found.get("columns", ()), found.get("keys", {})
    stored.insist(keys.keys() == set(labels), "keys must have an entry for each stratum")
    for name, key in keys.items():
        fits = label(key) == name and len(key) == len(set(columns)) == len(columns) > 0
        stored.insist(
            fits, f"the key of {name} must spell it, with a value for each of the columns"
        )
    return dict(keys)


def reading_blocks(data: Table | Tables | Replicates, in_full: bool = False) -> list[Block]:
    if isinstance(data, Table):
        return table_blocks(data)
    kind = "replicate" if isinstance(data, Replicates) else "stratum"
    tables: dict[Key, Table] = {
        key: each if isinstance(each, Table) else added(each.values()) for key, each in data.items()
    }
    if len(tables) > _MOST_TABLES_IN_FULL and not in_full:
        return [_a_line_each(kind, tables), Bullets(data.notes)]
    parts = (
        [Heading(f"{kind.title()} {label(key)}"), *table_blocks(table)]
        for key, table in tables.items()
    )
    return [*(block for part in parts for block in part), Bullets(data.notes)]


def _a_line_each(kind: str, tables: Mapping[Key, Table]) -> Grid:
    lists = next(iter(tables.values())).lists
    rows = [
        [label(key), *(f"{n:,}" for n in (*table.list_totals.values(), table.observed))]
        for key, table in tables.items()
    ]
    return Grid(rows, "<" + ">" * (len(lists) + 1), [kind, *lists, "people"])
