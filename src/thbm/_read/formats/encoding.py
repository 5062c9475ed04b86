"""Which encoding a file has. chardet says so; the checks see that no name is read in two ways."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO

from thbm._base.errors import InputError, option, refusal

# Those in which Excel saves CSV. With more to choose from, chardet misses more often.
_CODE_PAGES = [*(f"cp{n}" for n in (874, 932, 949, *range(1250, 1258))), "gb18030", "big5"]
_UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_BLOCK = 1 << 16
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def detect_encoding(name: str, file: IO[bytes]) -> str:
    import chardet

    file.seek(0)
    sample = file.read(_BLOCK)
    # Digits and marks would drown the few words that tell code pages apart. UTF-16 shows in zeros.
    if 8 * sample.rstrip(b"\0").count(0) <= len(sample):
        words = re.split(rb'[\0-\x20,;"]+', b" ".join(islice(_blocks_beyond_ascii(file), 4)))
        sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    candidates = _UNICODE + _CODE_PAGES
    found = chardet.detect(sample, max_bytes=1 << 20, include_encodings=candidates)["encoding"]
    if found is None:
        raise InputError(f"{name} is neither text nor a workbook; save it as CSV or .xlsx")
    return found.lower()


def _blocks_beyond_ascii(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    blocks = iter(lambda: file.read(_BLOCK) + file.readline(_BLOCK), b"")
    return (block for block in blocks if not block.isascii())


def refuse_mixed(name: str, file: IO[bytes]) -> None:
    """Refuses a file that has the same letters both in UTF-8 and in a code page."""
    runs = {run for block in _blocks_beyond_ascii(file) for run in _NOT_ASCII.findall(block)}
    in_utf8 = {run for run in runs if run.decode(errors="ignore").encode() == run}
    text, others = b" ".join(in_utf8).decode(), runs - in_utf8
    for page in _CODE_PAGES:
        if not others.isdisjoint(text.encode(page, "replace").split()):
            raise mixed_error(name)


def mixed_error(name: str) -> InputError:
    return refusal(
        f"{name} is in more than one encoding, as when exports are joined end to end, or it is"
        " damaged. Names with letters beyond ASCII would not match; save each part as UTF-8 first"
    )


def refuse_garbled(name: str, encoding: str, own: Sequence[str], others: set[str]) -> None:
    """Refuses a list whose identifiers would be those of `others` if it had another encoding."""
    data = "\n".join(each for each in own if not each.isascii()).encode(encoding, "replace")
    unmatched = others.difference(own) if data else set()
    for page in _CODE_PAGES:
        if not unmatched.isdisjoint(data.decode(page, "replace").split("\n")):
            raise refusal(
                f"{name} was read as {encoding}, but its identifiers match another list's if it is"
                f" {page}; save every file as UTF-8, or name the encoding of those that are not"
                f" with {option('encoding')}"
            )
