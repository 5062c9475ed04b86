"""What every result can do: print, export and open again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from thbm._base.blocks import Block, to_csv, to_html, to_markdown, to_text
from thbm._base.files import FilePath, returned_and_written
from thbm._base.optional import require
from thbm._data.stored import json_pieces, opening, versioned

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """Every result prints as a summary, and can be exported and opened again."""

    _kind: ClassVar[str]  # what an error calls it

    @abstractmethod
    def _blocks(self) -> list[Block]:
        """The summary."""

    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]:
        """The rows of its CSV."""

    @abstractmethod
    def _contents(self, draws: bool) -> dict[str, Any]:
        """What to store. Results inside it leave out their own draws."""

    @classmethod
    @abstractmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        """Raises InputError for any value that `_contents` could not have given."""

    def to_dict(self, *, draws: bool = True) -> dict[str, Any]:
        """Returns the whole result as a dict of strict JSON data, with a ``format`` version.

        A number that is not finite becomes ``None``, except that arrays spell infinity ``"inf"``.
        With ``draws=False`` a posterior's draws, which are nearly all of its size, are left out.

        >>> thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_dict()["status"]
        'ok'
        """
        return versioned(self._contents(draws), draws)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Returns the result that `to_dict` or a command's ``--json`` stored.

        It may come from this release or an earlier one. Damaged data raise `InputError`.

        >>> stored = thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_dict()
        >>> round(thbm.Estimate.from_dict(stored).population)
        11977
        """
        with opening(data, cls._kind):
            return cls._from_contents(data)

    @classmethod
    def _read(cls, _name: str, data: Mapping[str, Any]) -> Self:
        """The reader of a result that is stored inside another."""
        return cls.from_dict(data)

    def to_json(self, path: FilePath | None = None, *, draws: bool = True) -> str:
        """Returns `to_dict` as JSON text, and writes it to `path` if one is given.

        >>> '"status": "ok"' in thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_json()
        True
        """
        return returned_and_written("".join(json_pieces(self, draws)), path)

    def to_csv(self, path: FilePath | None = None) -> str:
        """Returns the result's rows as CSV text, and writes it to `path` if one is given.

        >>> thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_csv().split(",")[:3]
        ['method', 'observed', 'population']
        """
        return returned_and_written(to_csv(self._rows()), path)

    def to_markdown(self, path: FilePath | None = None) -> str:
        """Returns the printed summary as Markdown, and writes it to `path` if one is given.

        >>> "11,977" in thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_markdown()
        True
        """
        return returned_and_written(to_markdown(self._blocks()), path)

    def to_frame(self) -> pd.DataFrame:
        """Returns the rows of `to_csv` as a pandas data frame.

        >>> thbm.fit(thbm.datasets.load("wtc"), "sc", bootstrap=0).to_frame()["observed"].tolist()
        [8965]
        """
        require("to_frame", "pandas")
        import pandas as pd

        return pd.DataFrame(self._rows())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the stored form, so that whatever opens old JSON opens old pickles."""
        return self.from_dict, (versioned(self._contents(True), arrays=True),)

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        return to_html(self._blocks())
