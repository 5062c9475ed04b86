"""From a path, a stream or gzip to bytes that can be read more than once."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

from thbm._base.errors import InputError, shown
from thbm._read.streaming.formats.decoding import check_size
from thbm._read.streaming.formats.signatures import Format, format_of


def seekable(source: Any, files: ExitStack) -> tuple[str, IO[bytes]]:
    """The encoding is settled by a first pass, so a stream is copied: to disk once it is large."""
    from tempfile import SpooledTemporaryFile

    name, stream = "the file", source
    if isinstance(source, str) and source == "-":
        name, stream = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str | os.PathLike) and "\0" not in str(source):
        name, stream = Path(source).name, files.enter_context(open(source, "rb"))  # noqa: SIM115
        details = os.fstat(stream.fileno())
        if stat.S_ISREG(details.st_mode):
            check_size(name, details.st_size)
            return name, stream
    if not hasattr(stream, "read"):
        raise InputError(f"expected a path or an open file, not {shown(source)}")
    copy: IO[bytes] = files.enter_context(SpooledTemporaryFile(16 << 20))  # noqa: SIM115
    while chunk := stream.read(1 << 20):
        data = chunk.encode(errors="replace") if isinstance(chunk, str) else chunk
        if not copy.tell() and data.startswith(bytes(16)):
            raise InputError(f"{name} is neither text nor a workbook")
        copy.write(data)
        check_size(name, copy.tell())
    copy.seek(0)
    return name, copy


@contextmanager
def unpacking(name: str, file: IO[bytes], files: ExitStack) -> Iterator[IO[bytes]]:
    """Gzipped text, unpacked anew for each pass. The first, made in here, shows any damage."""
    import gzip
    import zlib

    text = cast("IO[bytes]", files.enter_context(gzip.GzipFile(fileobj=file, mode="rb")))
    try:
        if (inside := format_of(name, text)) is not Format.TEXT:
            raise InputError(f"{name} is a gzipped {inside.value} file; unpack it first")
        yield text
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}); get it again") from None
