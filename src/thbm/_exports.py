"""Printing and exporting, for results that are a table of rows."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from thbm._files import FilePath, returned_and_written
from thbm._optional import require
from thbm._render import to_csv, to_html, to_markdown, to_text

if TYPE_CHECKING:
    import pandas as pd

    from thbm._estimate import Estimate
    from thbm._render.layout import Block


class Exportable(ABC):
    """The ``to_json``, ``to_csv`` and ``to_markdown`` methods return text, and write it to
    `path` if one is given."""

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON data, with a ``format`` version."""

    def to_json(self, path: FilePath | None = None) -> str:
        """`to_dict` as JSON."""
        return returned_and_written(json.dumps(self.to_dict(), allow_nan=False), path)

    def to_csv(self, path: FilePath | None = None) -> str:
        """The rows as CSV."""
        return returned_and_written(to_csv(self._rows()), path)

    def to_markdown(self, path: FilePath | None = None) -> str:
        """The printed summary as Markdown."""
        return returned_and_written(to_markdown(self._blocks()), path)

    def to_frame(self) -> pd.DataFrame:
        """The rows as a pandas data frame."""
        require("to_frame", "pandas")
        import pandas as pd

        return pd.DataFrame(self._rows())

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        return to_html(self._blocks())


def estimate_row(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval or (None, None)
    return {
        "method": estimate.method,
        "observed": estimate.observed,
        "population": estimate.population,
        "low": low,
        "high": high,
        "level": estimate.level,
        "interval_kind": estimate.interval_kind,
        "standard_error": estimate.standard_error,
        "failed_replicates": estimate.failed_replicates,
        "deviance": estimate.deviance,
        "degrees_of_freedom": estimate.degrees_of_freedom,
        "aic": estimate.aic,
        "bic": estimate.bic,
        "status": str(estimate.status),
        "notes": " ".join(estimate.notes),
    }
