"""Holds every table that these tests read to what the release ec19f9e gave for the same test.

released.txt has a line for each test and each different table that it read. Never regenerate it.
A test that it does not name, such as a new one, is held to its own assertions alone.
"""

import zlib
from collections import defaultdict
from pathlib import Path

import pytest

import thbm

RELEASED = defaultdict(set)
for line in Path(__file__).with_name("released.txt").read_text("utf-8").splitlines():
    test, _, table = line.partition(" ")
    RELEASED[test].add(table)


def in_a_line(read):
    """A long table is given by its size and a checksum."""
    tables = read if isinstance(read, dict) else {"all": read}
    lists = next(iter(tables.values())).lists
    line = f"{lists} { {key: table.counts for key, table in tables.items()} }"
    people = sum(table.observed for table in tables.values())
    return line if len(line) < 150 else f"{people} people, crc32 {zlib.crc32(line.encode())}"


@pytest.fixture(autouse=True)
def as_released(request, monkeypatch):
    test = f"{request.path.stem}:{request.node.originalname}"

    def held(read):
        def read_and_compare(*arguments, **options):
            result = read(*arguments, **options)
            assert in_a_line(result) in RELEASED[test]
            return result

        return read_and_compare

    if test in RELEASED:
        monkeypatch.setattr(thbm, "read", held(thbm.read))
        for name in ("from_records", "from_ids"):
            monkeypatch.setattr(thbm.Table, name, staticmethod(held(getattr(thbm.Table, name))))
