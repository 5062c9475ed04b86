"""A study's folder: its settings and its finished chunks."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thbm._base.errors import InputError
from thbm._base.files import FilePath, write_atomically
from thbm._base.version import __version__

if TYPE_CHECKING:
    from thbm._study.schedule import Chunk, Schedule
    from thbm._study.scoring import Sums

FOLDER_FORMAT = 1

_MANIFEST = "thbm-study.json"
_LOCK = ".thbm-study.lock"
_OUR_NAMES = (_MANIFEST, "chunks", "results.csv", "results.json", "error.png", "coverage.png")


@contextmanager
def locked_folder(folder: FilePath) -> Iterator[Folder]:
    """The folder, for this study alone. With flock, a killed process frees its lock."""
    from filelock import FileLock, Timeout

    path = Path(folder)
    # Before the lock, whose own file would be left in a folder that is not ours.
    _refuse_unrelated_files(path)
    with ExitStack() as held:
        try:
            path.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"another study is running in {path}; wait for it to end, or use another folder."
                f" If none is, delete {path / _LOCK}: where the system has no flock, that lock"
                " outlives a study that was killed"
            ) from None
        except OSError as error:
            raise _unusable(path, error) from None
        yield Folder(path)


def _refuse_unrelated_files(folder: Path) -> None:
    taken = [name for name in _OUR_NAMES if os.path.lexists(folder / name)]
    if taken and not any(_intact_files(folder)):
        raise InputError(
            f"{folder} holds no study that thbm can read, and a new one would overwrite"
            f" {', '.join(taken)}; use another folder"
        )


class Folder:
    """Every file holds the settings and a checksum, so any one that survives guards the rest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._header: dict[str, Any] | None = None
        versions: list[str] = []
        for data in _intact_files(path):
            self._header = self._header or data["study"]
            versions += data.get("versions", [data["version"]])
        # The releases that have worked on the study, in the order that they came to it.
        self.versions = list(dict.fromkeys([*versions, __version__]))

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the study that it holds, if any."""
        return self._header["settings"] if self._header else {}

    def claim(self, schedule: Schedule) -> list[int]:
        """Takes the folder for this study, and returns the chunk sizes that it was begun with."""
        self._header = self._header or {
            "settings": schedule.settings(),
            "chunk_sizes": schedule.chunk_sizes(),
        }
        if differing := schedule.differences(self._header["settings"]):
            raise InputError(
                f"{self.path} holds a study with other settings ({', '.join(differing)});"
                f" use the ones in {_MANIFEST}, or another folder"
            )
        # The manifest comes first, since it marks the other files as ours.
        self._write(self.path / _MANIFEST, {"versions": self.versions})
        try:
            (self.path / "chunks").mkdir(exist_ok=True)
        except OSError as error:
            raise _unusable(self.path, error) from None
        return list(self._header["chunk_sizes"])

    def load(self, chunk: Chunk) -> Sums | None:
        """None if the chunk is missing or damaged."""
        data = _read(self._path_of(chunk))
        if data is None or data["study"] != self._header or data.get("chunk") != _label(chunk):
            return None
        sums: Sums = data["sums"]
        return sums

    def save(self, chunk: Chunk, sums: Sums) -> None:
        self._write(self._path_of(chunk), {"chunk": _label(chunk), "sums": sums})

    def _path_of(self, chunk: Chunk) -> Path:
        return self.path / "chunks" / f"chunk-{_label(chunk)}.json"

    def _write(self, path: Path, contents: dict[str, Any]) -> None:
        data = {"format": FOLDER_FORMAT, "version": __version__, "study": self._header, **contents}
        write_atomically(path, json.dumps(data | {"checksum": _checksum(data)}))


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot use the folder {folder}: {error.strerror}")


def _intact_files(folder: Path) -> Iterator[dict[str, Any]]:
    """The contents of the manifest and then of the chunks, less any that are damaged."""
    for path in [folder / _MANIFEST, *folder.glob("chunks/chunk-*.json")]:
        if data := _read(path):
            yield data


def _label(chunk: Chunk) -> str:
    return f"{chunk.scenario}-{chunk.population}-{chunk.rows.start}-{chunk.rows.stop}"


def _checksum(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def _read(path: Path) -> dict[str, Any] | None:
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or data.pop("checksum", None) != _checksum(data):
        return None
    if data.get("format") != FOLDER_FORMAT:
        raise InputError(f"{path} has format {data.get('format')}, which needs a newer thbm")
    return data
