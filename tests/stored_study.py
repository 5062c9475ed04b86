"""The scores that the stored half-finished study must have once it is finished.

Random streams differ between releases, so its own release's results give only the rows' labels.
"""

import functools
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

import thbm

STORED = Path(__file__).parent / "stored"


def chunks_in(folder):
    return {path.name: json.loads(path.read_text()) for path in Path(folder).glob("chunks/*")}


@functools.cache
def finished_rows():
    """From the two stored chunks, and the other two of a study that is begun afresh."""
    stored = chunks_in(STORED / "study-half-finished-1")
    settings = next(iter(stored.values()))["study"]["settings"]
    seed, methods = settings["seed"], list(settings["methods"])
    with tempfile.TemporaryDirectory() as folder:
        thbm.study("P1", methods, populations=100, tables=4, bootstrap=20, rng=seed, folder=folder)
        chunks = chunks_in(folder) | stored
    assert (len(stored), len(chunks)) == (2, 4)

    rows = json.loads((STORED / "study-half-finished-1-results.json").read_text())["rows"]
    for row in rows:
        sums = [chunk["sums"][row["method"]] for chunk in chunks.values()]
        for score in sums[0]:
            count, total, squares = np.sum([each[score] for each in sums], axis=0)
            row[score] = pytest.approx(total / count, rel=1e-12) if count else None
            row[f"{score}_se"] = None
            if count > 1:
                variance = max(squares - total**2 / count, 0) / (count - 1)
                row[f"{score}_se"] = pytest.approx(math.sqrt(variance / count), rel=1e-11)
    return rows
