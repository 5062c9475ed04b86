"""Where Windows' shells differ from the others: wildcards and quotes."""

from __future__ import annotations

import argparse
import glob
import os
import re
import shlex
from collections.abc import Sequence

from thbm._base.errors import InputError, shown

_WINDOWS = os.name == "nt"


def expand_wildcards(arguments: argparse.Namespace) -> None:
    """Windows leaves this to the program. A report's command then names the files, as elsewhere."""
    if not _WINDOWS or "source" not in arguments:
        return
    files = {word: _matching(word) for word in arguments.source if "*" in word or "?" in word}
    arguments.source, arguments.words = (
        [name for word in words for name in files.get(word, [word])]
        for words in (arguments.source, arguments.words)
    )


def _matching(pattern: str) -> list[str]:
    # Brackets are no wildcards on Windows.
    found = glob.glob(pattern.replace("[", "[[]"))
    # Excel keeps a hidden ~$name.xlsx beside each workbook that is open.
    names = [name for name in found if not os.path.basename(name).startswith("~$")]
    if not names:
        raise InputError(f"no file matches {shown(pattern)}")
    return sorted(names, key=str.casefold)


def command_line(words: Sequence[str]) -> tuple[str, str]:
    """With the name of its shell, where there is a choice of shells that quote differently."""
    if _WINDOWS:
        return " ".join(map(_for_command_prompt, words)), "Windows' Command Prompt"
    return shlex.join(words), ""


def _for_command_prompt(word: str) -> str:
    """Not `list2cmdline`, which leaves & and | bare. Most such words suit PowerShell too."""
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # %NAME% is expanded even inside quotes, but %"NAME"% names no variable.
    pieces = word.split("%") if word.count("%") > 1 else [word]
    # Before a quote, the closing one included, backslashes count in pairs.
    doubled = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece).replace('"', '""') for piece in pieces)
    return "%".join(f'"{piece}"' for piece in doubled)
