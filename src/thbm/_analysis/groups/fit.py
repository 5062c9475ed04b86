"""Fitting each group of a data frame."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, Unpack

from thbm._analysis.batch import BatchFitter
from thbm._base.errors import InputError, Option, shown
from thbm._data.read import ReadOptions
from thbm._methods.registry import FOR_A_TABLE, resolve_method
from thbm._methods.together import Together
from thbm._runtime.streams import Rng, resolve_seed

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from concurrent.futures import Executor

    from thbm._methods.intervals import IntervalKind
    from thbm._methods.method import Method

_PRIOR_ON_EACH = (
    "The prior on the population was given to every group. For a prior on their total, use"
    " fit_strata with the method joint."
)


def fit_groups(
    frame: object,
    by: str | Sequence[str],
    method: str | Method = FOR_A_TABLE,
    *,
    level: float | None = None,
    bootstrap: int | None = None,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    bands: Mapping[str, Sequence[float]] | None = None,
    **options: Unpack[ReadOptions],
) -> Any:
    """Returns a data frame with an estimate for each group of rows in `frame`.

    The groups are fitted separately. For totals and ratios, use `fit_strata`.

    Parameters
    ----------
    frame : pandas, polars or pyarrow frame
        It holds people or counts, in any shape that `read` takes. A lazy frame is collected whole,
        so select the columns that are needed first.
    by : str or list of str
        These columns hold the groups' keys. Keys are compared exactly, and null is a key like any
        other.
    rng : int or None, or whatever numpy.random.default_rng takes
        A group's seed comes from this and from its key's values, so its result does not depend on
        the other groups, the order of the rows, or the library. The seed is not in the result: give
        one to be able to repeat it.
    method, level, bootstrap, interval, threads, executor, progress
        These are as for `fit_many`.
    bands, **options
        These are as for `read`, except that identifiers are matched within each group, and that
        lists which a column names are in alphabetical order unless `lists` gives another.

    Returns
    -------
    frame of the same library, never lazy
        It has a row for each group, in the order of the keys, with nulls last. Its columns are the
        keys, ``population``, ``status`` and ``observed``, and with draws or a level ``low`` and
        ``high``, as in `Batch`. A group with nobody on any list is ``not_identifiable``. One with
        more people than an option such as ``max_population`` allows is ``infeasible``. Keys keep
        their types, but for pyarrow's ``string_view``, which becomes ``large_string``.

    Raises
    ------
    InputError
        A row has a bad mark or count, or the method is ``"joint"``.

    Warns
    -----
    UserWarning
        Each doubt that `read` would attach to a table is a warning. In a frame of over 50,000 rows,
        columns that are not used, such as identifiers that may repeat, are judged by a sample of
        rows. It also warns of a ``prior_population``, which applies to each group, and of a
        `bootstrap` or `interval` that has no effect.

    Examples
    --------
    >>> import polars as pl
    >>> counts = {"x11": [20, 0], "x10": [30, 0], "x01": [20, 0]}
    >>> frame = pl.DataFrame({"year": [2023, 2024], **counts})
    >>> thbm.fit_groups(frame, "year", "im").with_columns(pl.col("population").round()).rows()
    [(2023, 100.0, 'ok', 70), (2024, nan, 'not_identifiable', 0)]
    """
    from thbm._analysis.groups import estimates, frames, keys

    method = resolve_method(method)
    if isinstance(method, Together):
        raise InputError(
            f"fit_groups fits each group alone, so they cannot share strength as in {method.name};"
            " use the method ensemble, or fit_strata"
        )
    fitter = BatchFitter.checked(method, level, bootstrap, interval, threads, executor, progress)
    _check_reading(options)
    data, seed = frames.collected(frame), resolve_seed(rng)
    names = keys.key_columns(data, by)
    added = ["population", "status", "observed", *([] if fitter.rule is None else ["low", "high"])]
    if clashes := [name for name in names if name in added]:
        raise InputError(f"the key {shown(clashes[0])} is named like a result column; rename it")
    groups, counted = keys.find_groups(data, names, bands, **options)
    columns, doubts = estimates.estimate_groups(counted, groups, fitter, seed)
    if method.options.get("prior_population") and len(groups.order) > 1:
        doubts = [*doubts, _PRIOR_ON_EACH]
    for doubt in dict.fromkeys([*counted.doubts, *doubts, *fitter.notes]):
        warnings.warn(doubt, stacklevel=2)
    return frames.result(groups.keys, groups.order, {name: columns[name] for name in added})


def _check_reading(options: Mapping[str, object]) -> None:
    if options.get("unknown_strata", "refuse") != "refuse":
        raise InputError(
            Option("unknown_strata"),
            " needs thbm.read and thbm.fit_strata; here a null key is a group of its own",
        )
    unknown = options.keys() - {"unknown_strata", *ReadOptions.__annotations__}
    if unknown:
        raise TypeError(f"fit_groups() got an unexpected keyword argument {min(unknown)!r}")
