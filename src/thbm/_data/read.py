"""From a file to its table, or to a table for each stratum."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from thbm._base.errors import InputError, shown
from thbm._base.keys import (
    WHOLE,
    Key,
    Values,
    by_label,
    has_an_order,
    is_known,
    label,
    natural_order,
)
from thbm._base.words import quoted
from thbm._data.covariates import Covariates
from thbm._data.read_covariates import split_covariates
from thbm._data.table import Table, table_of, with_records
from thbm._data.tables import Tables

if TYPE_CHECKING:
    from thbm._read.steps import Counted


class ReadOptions(TypedDict, total=False):
    covariates: str | Sequence[str] | None
    lists: Sequence[str] | Literal["all"] | None
    count: str | Literal[False] | None
    pattern: str | None
    identifier: str | None
    list_column: str | None
    filled: bool
    yes: Iterable[object]
    no: Iterable[object]
    suppressed: tuple[int, int] | str | None
    thousands: str | None
    header: bool | None
    sheet: str | None
    encoding: str | None
    delimiter: str | None


@overload
def read(
    source: object,
    *,
    by: None = None,
    unknown_strata: Literal["refuse", "impute"] = "refuse",
    **options: Unpack[ReadOptions],
) -> Table: ...
@overload
def read(
    source: object,
    *,
    by: str | Sequence[str],
    bands: Mapping[str, Sequence[float]] | None = None,
    unknown_strata: Literal["refuse", "impute"] = "refuse",
    **options: Unpack[ReadOptions],
) -> Tables: ...
def read(
    source: object,
    *,
    by: str | Sequence[str] | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    unknown_strata: Literal["refuse", "impute"] = "refuse",
    **options: Unpack[ReadOptions],
) -> Table | Tables:
    """Returns the `Table` of the people in a file or a data frame.

    See docs/files.md for the formats and shapes that it takes.

    Parameters
    ----------
    source : path, open file, a list of them, or a frame
        ``"-"`` is standard input. Several files are taken as one list of identifiers each, and so
        are a workbook's sheets if they look it. A folder holds the Parquet parts of one table. A
        frame is what `Table.from_records` takes.
    by : str or list of str, optional
        This names the column of strata. The result is then a dict of tables, ready for
        `fit_strata`. A list of columns is crossed, and the keys are tuples such as
        ``("f", "15-64")``. A list that is NA throughout a stratum did not operate there.
    bands : dict, optional
        For columns in `by` that hold numbers, this says where each band starts, as in
        ``{"age": [0, 15, 65]}``.
    covariates : str or list of str, optional
        Fits will adjust for these columns, such as ``["age", "diagnosis"]``. See
        docs/covariates.md.
    unknown_strata : {"refuse", "impute"}
        With ``"impute"``, a blank or a word such as NA is None in the keys, and `fit_strata` shares
        those people out. A missing covariate is then imputed too. Otherwise a blank is an error.
    lists : 2 to 12 names, or "all", optional
        This picks and orders the lists, and ``"P+A"`` merges two. For a pattern column, it names
        its digits or picks them by position. ``"all"`` takes every column of marks, digit or
        source. Columns of marks and a column of sources need this option if they give more than
        three lists.
    count : str or False, optional
        This names the column of counts, if it is not called count, n or freq. False means that each
        row is one person.
    pattern : str, optional
        This names the column of patterns such as 101.
    identifier, list_column : str, optional
        These name the column of identifiers, and the one that gives each row's list. Rows that
        share an identifier are one person.
    filled : bool, optional
        If true, any filled cell in the columns named by `lists` means that the person is on the
        list, unless it holds a word in `no`.
    yes, no : lists of str, optional
        These are more words for being on a list, and for not being on it. ``""`` is a blank cell.
    suppressed : (low, high), optional
        In the column of counts, a mark such as ``*``, ``-1`` or a blank stands for this range.
        Ranges such as ``<5``, ``<=684`` and ``1-10`` need no option. See docs/ranges.md.
    thousands : {",", "."}, optional
        This says which of the two separates thousands, where the counts leave that open.
    header : bool, optional
        This says whether the first row names the columns.
    sheet, encoding, delimiter : str, optional
        Each is worked out unless given.

    Returns
    -------
    Table
        Its `notes` give the columns used and the rows left out. Print it to see them. Those
        that cast doubt on the table are also printed with every estimate made from it.

    Raises
    ------
    InputError
        The data cannot be read. The message gives the row, column and value at fault, and the
        remedy.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("police;hospital;ngo\\nja;ja;nein\\nnein;nein;ja\\nja;ja;nein")
    >>> table = thbm.read(file)
    >>> table.lists, table.counts
    (('police', 'hospital', 'ngo'), (0, 2, 0, 0, 0, 0, 1))
    """
    from thbm._read.steps import count_source

    if "replicate" in options:
        raise TypeError("read() got an unexpected keyword argument 'replicate'")
    counted = count_source(source, by=by, bands=bands, unknown_strata=unknown_strata, **options)
    records = _covariates_in(counted)
    if by is None:
        return _table(counted, WHOLE, records)
    return _tables(counted, records, crossed=not isinstance(by, str))


def read_replicates(source: object, *, replicate: str, **options: Any) -> Tables:
    from thbm._read.steps import count_source

    counted = count_source(source, replicate=replicate, **options)
    keys_of: dict[str, list[Values]] = defaultdict(list)
    for key in counted.counts:
        keys_of[str(key[0])].append(key)
    replicates, records = {}, _covariates_in(counted)
    for name in sorted(keys_of, key=natural_order):
        own = counted._replace(
            counts={key[1:]: counted.counts[key] for key in keys_of[name]},
            unlisted={key[1:]: counted.unlisted[key] for key in keys_of[name]},
            absent={key[1:]: own for key, own in counted.absent.items() if key[0] == name},
        )
        if not any(map(any, own.counts.values())):
            raise InputError(f"nobody is on any of the lists in the replicate {shown(name)}")
        of_own = {key[1:]: records[key] for key in keys_of[name] if key in records}
        replicates[name] = _tables(own, of_own, crossed=not isinstance(options.get("by"), str))
    empty = tuple(dict.fromkeys(key for tables in replicates.values() for key in tables.empty))
    absent: dict[Key, tuple[str, ...]] = {}
    for tables in replicates.values():
        for stratum, names in tables.absent.items():
            absent[stratum] = tuple(dict.fromkeys(absent.get(stratum, ()) + names))
    first, notes = next(iter(replicates.values())), (*counted.notes, *_describe_absences(absent))
    return first._with({}, notes=notes, empty=empty, absent=absent)._with_replicates(replicates)


def _describe_absences(absent: Mapping[Key, tuple[str, ...]]) -> list[str]:
    strata_of = defaultdict(list)
    for key, names in absent.items():
        for name in names:
            strata_of[name].append(label(key))
    return [
        f"{shown(name)} has no values in {quoted(strata)}, so it was taken not to operate there."
        for name, strata in strata_of.items()
    ]


def _covariates_in(counted: Counted) -> dict[Values, Covariates]:
    options = counted.options
    return split_covariates(counted.records, options.impute) if options.covariates else {}


def _table(counted: Counted, key: Values, records: Mapping[Values, Covariates]) -> Table:
    table = table_of(counted, key)
    return with_records(table, records[key]) if records else table


def _tables(counted: Counted, records: Mapping[Values, Covariates], crossed: bool) -> Tables:
    counts, notes, options = counted.counts, counted.notes, counted.options
    key_of: dict[Values, Key] = {values: values if crossed else values[0] for values in counts}
    by_label(key_of.values())
    # Mere words keep the order that the file gave them.
    if crossed or any(has_an_order(values[0]) for values in counts):
        order = sorted(counts, key=lambda values: (not is_known(values), natural_order(values)))
    else:
        order = sorted(counts, key=lambda values: not is_known(values))
    tables = Tables({key_of[v]: _table(counted, v, records) for v in order if any(counts[v])})
    tables.empty = tuple(key_of[v] for v in order if is_known(v) and not any(counts[v]))
    tables.notes, tables.columns, tables.bands = tuple(notes), tuple(options.by), options.bands
    tables.absent = {key_of[v]: counted.absent[v] for v in order if v in counted.absent}
    tables.notes += tuple(_describe_absences(tables.absent))
    if tables.empty:
        names = quoted([label(key) for key in tables.empty])
        tables.notes += (f"Nobody is on any of the lists in {names}.",)
    if not crossed and not options.bands:
        tables._first_met = next(
            (k for k in key_of.values() if k is not None and k in tables), None
        )
    return tables
