"""The files of Stata, SPSS and SAS. A value is read as its label, if it has one.

The codes alone would mislead: 1 and 2 often stand for yes and no, and 0 may stand for yes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from thbm._base.errors import InputError
from thbm._read.streaming.formats.cells import DOUBLE_LIMIT, SINGLE_LIMIT, cell_text
from thbm._read.streaming.formats.extra import check_shape, damage_reported, require_extra
from thbm._read.streaming.formats.signatures import Format
from thbm._read.streaming.sheet import Row, Sheet, in_batches

# The file is held in memory whole.
MOST_CELLS = 50_000_000
# Not a blank, which among ticks would mean "not on the list".
_DECLARED_MISSING = "NA"
_SAS = (Format.SAS, Format.SAS_TRANSPORT)


def statistical_sheet(name: str, file: IO[bytes], kind: Format, encoding: str | None) -> Sheet:
    require_extra(name, kind, "pyreadstat")
    # This format does not say how many rows it has, but it is made of whole cards.
    if kind is Format.SAS_TRANSPORT and file.seek(0, 2) % 80:
        raise InputError(f"{name} cannot be read in the {kind.value} format, for it is cut off")

    def read(**options: Any) -> Any:
        file.seek(0)
        return _reader(kind, encoding)(file, output_format="dict", **options)

    notices = []
    with damage_reported(name, kind):
        names = read(metadataonly=True)[1].column_names
        # Some formats do not say how many rows they have.
        values, about = read(row_limit=MOST_CELLS // max(len(names), 1) + 1)
        columns = [values[each] for each in names]
        check_shape(name, max(map(len, columns), default=0), len(names), MOST_CELLS)
        labels = about.variable_value_labels
        if kind in _SAS and about.variable_to_label:
            labels, notice = _catalogued_labels(file, about.variable_to_label, encoding)
            notices.append(notice)
        converters = [_converter(each, kind, about, labels.get(each, {})) for each in names]
    if any(labels.values()):
        notices.append("Values that have labels were read as their labels, not their codes.")

    def batches() -> Iterator[list[Row]]:
        yield [[each or "" for each in names]]
        yield from in_batches(zip(*map(map, converters, columns), strict=True))

    return Sheet(name, batches, notices=notices, first_number=0)


def _reader(kind: Format, encoding: str | None) -> Callable[..., Any]:
    import pyreadstat

    readers: dict[Format, Callable[..., Any]] = {
        Format.STATA: partial(pyreadstat.read_dta, encoding=encoding, user_missing=True),
        Format.SPSS: partial(pyreadstat.read_sav, encoding=encoding, user_missing=True),
        Format.SPSS_PORTABLE: pyreadstat.read_por,
        Format.SAS: partial(pyreadstat.read_sas7bdat, encoding=encoding, user_missing=True),
        Format.SAS_TRANSPORT: partial(pyreadstat.read_xport, encoding=encoding),
    }
    return readers[kind]


def _catalogued_labels(
    file: IO[bytes], formats: dict[str, str], encoding: str | None
) -> tuple[dict[str, dict[Any, str]], str]:
    """By column, with a notice. SAS keeps labels in a file of their own."""
    import pyreadstat

    path = getattr(file, "name", None)
    stems = [Path(path).stem, "formats"] if isinstance(path, str) else []
    for stem in stems:
        if (catalogue := Path(file.name).with_name(f"{stem}.sas7bcat")).is_file():
            known = pyreadstat.read_sas7bcat(catalogue, encoding, "dict")[1].value_labels
            known = {_bare(title): labels for title, labels in known.items()}
            labels = {each: known.get(_bare(title), {}) for each, title in formats.items()}
            return labels, f"Value labels were looked up in {catalogue.name}."
    return {}, "No .sas7bcat file of labels is beside the data, so codes were read as they stand."


def _bare(title: str) -> str:
    """A format's name may be followed by a width and a dot, as in YESNO3."""
    return title.upper().rstrip("0123456789.")


def _converter(
    column: str, kind: Format, about: Any, labels: dict[Any, str]
) -> Callable[[Any], str]:
    # Stata and SAS mark kinds of missing values with letters, so that .y would pass for yes.
    letters = about.missing_user_values.get(column, ())
    ranges = [(each["lo"], each["hi"]) for each in about.missing_ranges.get(column, ())]
    limit = SINGLE_LIMIT if about.readstat_variable_types[column] == "float" else DOUBLE_LIMIT
    if kind in _SAS:
        # SAS stores a short number as the first bytes of a double.
        limit = 2.0 ** (8 * min(about.variable_storage_width[column] or 8, 8) - 11)

    def text(value: Any) -> str:
        if value in letters or any(_is_within(value, *each) for each in ranges):
            return _DECLARED_MISSING
        return labels.get(value) or cell_text(value, limit)

    return text if labels or letters or ranges else partial(cell_text, limit=limit)


def _is_within(value: Any, low: Any, high: Any) -> bool:
    kinds = str if isinstance(low, str) else int | float
    return isinstance(value, kinds) and bool(low <= value <= high)
