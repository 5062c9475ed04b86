"""Stata, SPSS and SAS, which need the `formats` extra.

A value is read as its label, if it has one. The codes alone would mislead: 1 and 2 often stand for
yes and no, and 0 may stand for yes.
"""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from thbm._base.errors import shown
from thbm._base.names import folded, trimmed
from thbm._base.words import quoted
from thbm._read.columns import Integers
from thbm._read.formats.frames import FrameSheet
from thbm._read.options import Options
from thbm._read.sheet import Doubt, check_cells
from thbm._read.values import DOUBLE_LIMIT, SINGLE_LIMIT, as_text, count_or_none
from thbm._read.words import NOT_KNOWN

MOST_CELLS = 50_000_000
# Not a blank, which among ticks would mean "not on the list".
_DECLARED_MISSING = "NA"
_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


class StatisticalSheet(FrameSheet):
    def __init__(self, name: str, file: IO[bytes], kind: str, options: Options) -> None:
        values, about = _statistical_values(file, kind, options)
        names, labels = about.column_names, about.variable_value_labels
        check_cells(name, max(map(len, values.values()), default=0), len(names), MOST_CELLS)
        super().__init__(name, [each or "" for each in names], [values[n] for n in names], 1)
        if kind.startswith("SAS") and about.variable_to_label:
            labels, note = _catalogued_labels(file, about.variable_to_label, options)
            self.notes.append(note)
        if any(labels.values()):
            self.notes.append("Values that have labels were read as their labels, not their codes.")
        labels = {each: dict(labels.get(each, {})) for each in names}
        for each in names:
            if folded(each or "") in map(folded, options.bands):
                self.notes += _keep_numbers(each, values[each], labels[each])
            elif options.splits_or_adjusts_by(each or ""):
                self.notes += _shared_labels(each, values[each], labels[each])
        self._texts = [partial(_text, each, kind, about, labels[each]) for each in names]

    def cells(self, column: int, rows: Integers) -> list[str]:
        cells = [self._columns[column][row] for row in rows.tolist()]
        text_of = {cell: trimmed(self._texts[column](cell)) for cell in set(cells)}
        return list(map(text_of.__getitem__, cells))


def _statistical_values(file: IO[bytes], kind: str, options: Options) -> tuple[Any, Any]:
    import pyreadstat

    settings: dict[str, Any] = {"output_format": "dict"}
    if kind != "SPSS portable":
        settings["encoding"] = _iconv_name(options.encoding)
    if kind in ("Stata", "SPSS", "SAS"):
        settings["user_missing"] = True

    def read(**more: Any) -> Any:
        file.seek(0)
        return getattr(pyreadstat, _READERS[kind])(file, **settings, **more)

    names = read(metadataonly=True)[1].column_names
    # Some formats do not say how many rows they have.
    settings["row_limit"] = MOST_CELLS // max(len(names), 1) + 1
    try:
        values, about = read()
    except (OverflowError, ValueError):
        # A date beyond Python's matters only in a column that is used.
        values, about = read(disable_datetime_conversion=True)
        if used := [each for each in names if options.names(each or "")]:
            values.update(read(usecols=used)[0])
    # It is made of whole cards.
    if kind == "SAS transport" and file.seek(0, 2) % 80:
        raise ValueError("it is cut off")
    return values, about


def _text(column: str, kind: str, about: Any, labels: dict[Any, str], value: Any) -> str:
    # For these two, pyreadstat gives a value that is declared missing as it gives a blank.
    if value is None and kind in ("SAS transport", "SPSS portable"):
        return _DECLARED_MISSING
    # Stata and SAS mark kinds of missing values with letters, so that .y would pass for yes.
    if value in about.missing_user_values.get(column, ()):
        return _DECLARED_MISSING
    for each in about.missing_ranges.get(column, ()):
        comparable = isinstance(value, str if isinstance(each["lo"], str) else int | float)
        if comparable and each["lo"] <= value <= each["hi"]:
            return _DECLARED_MISSING
    limit = SINGLE_LIMIT if about.readstat_variable_types[column] == "float" else DOUBLE_LIMIT
    if kind.startswith("SAS"):
        # SAS stores a short number as the first bytes of a double.
        limit = 2.0 ** (8 * min(about.variable_storage_width[column] or 8, 8) - 11)
    return labels.get(value) or as_text(value, limit)


def _keep_numbers(column: str, values: list[Any], labels: dict[Any, str]) -> Iterator[str]:
    """Takes the labels off a number that has only a few, such as an age of 0 with "Under 1"."""
    present = {value for value in values if isinstance(value, int | float)}
    if present <= labels.keys():
        return
    worded = [code for code in sorted(present & labels.keys()) if not count_or_none(labels[code])]
    # A code for an answer that was not given is no age.
    numbers = [
        code
        for code in worded
        if folded(labels[code]) not in NOT_KNOWN and not re.fullmatch(r"-.*|9+[6-9]", as_text(code))
    ]
    if taken := [f"{as_text(code)} = {labels.pop(code)}" for code in numbers]:
        yield Doubt(
            f"In {shown(column)}, {quoted(taken)} was put in a band by its code. Check that the"
            " code is a number like the others."
        )


def _shared_labels(column: str, values: list[Any], labels: dict[Any, str]) -> Iterator[str]:
    uses = Counter(folded(labels[code]) for code in labels.keys() & set(values))
    if shared := sorted(label for label, codes in uses.items() if codes > 1):
        yield Doubt(
            f"In {shown(column)}, several codes have the label {quoted(shared)}, and were taken as"
            " one stratum. If they differ, give each a label of its own."
        )


def _catalogued_labels(
    file: IO[bytes], formats: dict[str, str], options: Options
) -> tuple[dict[str, dict[Any, str]], str]:
    """By column, with a note. SAS keeps labels in a file of their own."""
    import pyreadstat

    def bare(title: str) -> str:
        """A format's name may be followed by a width and a dot, as in YESNO3."""
        return title.upper().rstrip("0123456789.")

    path = getattr(file, "name", None)
    for stem in [Path(path).stem, "formats"] if isinstance(path, str) else []:
        if (catalogue := Path(file.name).with_name(f"{stem}.sas7bcat")).is_file():
            about = pyreadstat.read_sas7bcat(catalogue, _iconv_name(options.encoding), "dict")[1]
            known = {bare(title): labels for title, labels in about.value_labels.items()}
            labels = {each: known.get(bare(title), {}) for each, title in formats.items()}
            return labels, f"Value labels were looked up in {catalogue.name}."
    return {}, "No .sas7bcat file of labels is beside the data, so codes were read as they stand."


def _iconv_name(encoding: str | None) -> str | None:
    """ReadStat takes iconv's names, which has ISO-8859-1 for Python's latin-1."""
    with suppress(LookupError):
        if encoding is not None:
            return codecs.lookup(encoding).name.replace("_", "-").replace("iso8859", "iso-8859")
    return encoding
