"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
from pathlib import Path

from thbm._base.errors import InputError

FilePath = str | os.PathLike[str]
_WINDOWS = os.name == "nt"


def write_atomically(path: FilePath, content: str | bytes) -> None:
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.parent / f".thbm-{os.urandom(6).hex()}.part"
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe, such as /dev/stdout, must not be replaced by a file.
            Path(path).write_bytes(data)
            return
        try:
            with draft.open("xb") as file:
                # Windows' only mode is read-only, and such a draft could not be deleted.
                if target.exists() and not _WINDOWS:
                    draft.chmod(target.stat().st_mode & 0o777)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = error.strerror
        # Windows says no more than "Access is denied".
        if _WINDOWS and isinstance(error, PermissionError) and os.path.isfile(target):
            reason = (
                "it is open in another program, such as Excel, or is read-only;"
                " close it, or choose another name"
            )
        raise InputError(f"cannot write {os.fspath(path)}: {reason}") from None


def returned_and_written(text: str, path: FilePath | None) -> str:
    if path is not None:
        write_atomically(path, text)
    return text
