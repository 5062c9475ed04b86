"""Which character separates the cells of a text file, from its first lines."""

from __future__ import annotations

import re
from collections import Counter

# In order of preference, since commas also occur inside numbers and names.
_DELIMITERS = "\t;|,"
_LINES = 500

# Excel's first line, which a spreadsheet that does not know it saves with quotes or padding.
_HINT = re.compile(r' *"?sep=(\\t|[^"\r\n])"?[\t;|, "]*(?![^\r\n])', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\t;|, \r\n])"[^"]*+(?:""[^"]*+)*+"(?![^\t;|, \r\n])')


def declared_delimiter(head: str) -> str | None:
    """That of a first line such as sep=;"""
    hint = _HINT.match(head)
    return hint[1].replace("\\t", "\t") if hint else None


def likeliest_delimiter(head: str) -> tuple[str, bool]:
    """The one that splits the most lines, and whether it splits at least half of them."""
    # What is quoted may hold line breaks, and any delimiter.
    lines = [line for line in _QUOTED_CELL.sub("q", head).splitlines()[:_LINES] if line.strip()]

    def evidence(delimiter: str) -> tuple[int, int]:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return widths.total(), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=evidence)
    return best, 2 * evidence(best)[0] >= len(lines)
