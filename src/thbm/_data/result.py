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
    """The ``to_json``, ``to_csv`` and ``to_markdown`` methods return text, and write it to
    `path` if one is given."""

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
        """Everything as strict JSON data, with a ``format`` version.

        A number that is not finite becomes ``None``, except that arrays spell infinity ``"inf"``.
        With ``draws=False`` a posterior's draws, which are nearly all of its size, are left out.
        """
        return versioned(self._contents(draws), draws)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Opens what `to_dict` or a command's ``--json`` wrote, in this release or an earlier one.

        Damaged data raise `InputError`.
        """
        with opening(data, cls._kind):
            return cls._from_contents(data)

    @classmethod
    def _read(cls, _name: str, data: Mapping[str, Any]) -> Self:
        """The reader of a result that is stored inside another."""
        return cls.from_dict(data)

    def to_json(self, path: FilePath | None = None, *, draws: bool = True) -> str:
        """`to_dict` as JSON."""
        return returned_and_written("".join(json_pieces(self, draws)), path)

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

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the stored form, so that whatever opens old JSON opens old pickles."""
        return self.from_dict, (versioned(self._contents(True), arrays=True),)

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        return to_html(self._blocks())
