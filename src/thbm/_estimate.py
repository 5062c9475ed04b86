"""The result of a fit, and its stored form."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._errors import InputError, shown
from thbm._status import Status
from thbm._table import Table, stored_table
from thbm._version import __version__

if TYPE_CHECKING:
    from numpy.typing import NDArray

JSON_FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate:
    """One method's answer for one table. It prints as a summary.

    Attributes
    ----------
    table : Table
    method : str
        The method's name. `title` spells it out, and `options` holds its settings.
    population : float
        N, with the people on no list. ``nan`` or ``inf`` where no estimate exists.
    status : Status
    notes : tuple of str
        Sentences that explain the status, or give a reason for care.
    interval : (float, float) or None
        At confidence `level`, of the kind named in `interval_kind`.
    standard_error : float or None
        The standard deviation of the bootstrap replicates, or of the posterior.
    parameters : dict
        For the THBM, the class shares ``beta`` and ``alpha1`` to ``alpha4`` and the capture
        probabilities ``p1`` to ``p3``; for the posterior, their means.
    deviance, degrees_of_freedom, aic, bic
        For methods that maximise the likelihood of the seven cells, else None.
    start, trace, monte_carlo_error
        For Monte Carlo EM: the N it started from; N at the start and after each iteration; and
        about how far N would move with another seed (a standard deviation, erring high).
    replicates : ndarray or None
        The bootstrap's estimates: ``inf`` where a refit was unbounded, ``nan`` where it had no
        estimate for another reason.
    unconverged_replicates : int
        Refits that stopped early. They count in the interval where they had got to.
    draws, effective_sample_size, r_hat
        For the posterior: arrays of draws of ``population`` and of each parameter; how many
        independent draws those of N are worth; and the worst Gelman-Rubin ratio.
    cautions : tuple of str
        What the table cannot tell, if the fit was asked for ``checks``.
    seed : int or None
        Pass it as ``rng`` to repeat the result.
    version : str
        The release that computed it.
    """

    table: Table
    method: str
    title: str
    population: float
    status: Status
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    interval: tuple[float, float] | None = None
    interval_kind: str | None = None
    level: float | None = None
    standard_error: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    deviance: float | None = None
    degrees_of_freedom: int | None = None
    aic: float | None = None
    bic: float | None = None
    start: float | None = None
    trace: NDArray[np.float64] | None = None
    monte_carlo_error: float | None = None
    replicates: NDArray[np.float64] | None = None
    unconverged_replicates: int = 0
    draws: dict[str, NDArray[np.float64]] | None = None
    effective_sample_size: float | None = None
    r_hat: float | None = None
    cautions: tuple[str, ...] = ()
    seed: int | None = None
    version: str = __version__

    @property
    def observed(self) -> int:
        """The number of people on at least one list."""
        return self.table.observed

    @property
    def undercount(self) -> float:
        """The share of the population on no list; ``nan`` without an estimate."""
        return 1 - self._share(self.observed)

    @property
    def completeness(self) -> dict[str, float]:
        """The share of the population on each list."""
        return {name: self._share(total) for name, total in self.table.list_totals.items()}

    @property
    def iterations(self) -> int | None:
        """The number of Monte Carlo EM iterations."""
        return None if self.trace is None else len(self.trace) - 1

    @property
    def failed_replicates(self) -> int:
        """Bootstrap refits for which no estimate exists."""
        if self.replicates is None:
            return 0
        return int(np.count_nonzero(~np.isfinite(self.replicates)))

    def _share(self, people: int) -> float:
        return people / self.population if math.isfinite(self.population) else math.nan

    def to_dict(self) -> dict[str, Any]:
        """Every attribute as strict JSON data, with a ``format`` version.

        A number that is not finite becomes ``None``, except that arrays spell infinity ``"inf"``.
        """
        derived = ["observed", "undercount", "completeness", "iterations", "failed_replicates"]
        names = [item.name for item in fields(self)] + derived
        return versioned({name: getattr(self, name) for name in names})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Estimate:
        """Opens what `to_dict` or ``thbm fit --json`` wrote, in this release or an earlier one."""
        with opening(data, "estimate"):
            values = {item.name: data[item.name] for item in fields(cls)}
            status = Status(data["status"])
            values.update(
                table=stored_table(data["table"]),
                status=status,
                notes=tuple(data["notes"]),
                cautions=tuple(data["cautions"]),
                options={name: _tupled(value) for name, value in data["options"].items()},
                population=_number(
                    data["population"], math.inf if status is Status.UNBOUNDED else math.nan
                ),
                parameters={
                    name: _number(value, math.nan) for name, value in data["parameters"].items()
                },
            )
            if data["interval"] is not None:
                values["interval"] = stored_limits(data["interval"])
            if data["draws"] is not None:
                values["draws"] = {name: _array(draws) for name, draws in data["draws"].items()}
            for name in ("trace", "replicates"):
                if data[name] is not None:
                    values[name] = _array(data[name])
        return cls(**values)

    def __repr__(self) -> str:
        from thbm._render import estimate_blocks, to_text

        return to_text(estimate_blocks(self))

    def _repr_html_(self) -> str:
        from thbm._render import estimate_blocks, to_html

        return to_html(estimate_blocks(self))


@contextmanager
def opening(data: object, kind: str) -> Iterator[None]:
    """Checks the format of stored data, and turns trouble in reading it into an InputError."""
    found = data.get("format") if isinstance(data, Mapping) else None
    if found != JSON_FORMAT:
        raise InputError(
            f"expected a result with format {JSON_FORMAT}, not {shown(found)};"
            " a higher format needs a newer release of thbm"
        )
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise InputError(f"this is not a whole stored {kind}: {error!r}") from None


def versioned(contents: Mapping[str, Any]) -> dict[str, Any]:
    """The stored form of any result: strict JSON data under a format number."""
    return {"format": JSON_FORMAT, **json_ready(dict(contents))}


def json_ready(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return ["inf" if item == math.inf else json_ready(item) for item in value.tolist()]
    if isinstance(value, tuple | list):
        return [json_ready(item) for item in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    return value


def stored_limits(limits: list[float | None]) -> tuple[float, float]:
    low, high = limits
    return _number(low, math.inf), _number(high, math.inf)


def _number(value: float | str | None, missing: float) -> float:
    return missing if value is None else float(value)


def _tupled(value: object) -> object:
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _array(values: list[float | str | None]) -> NDArray[np.float64]:
    return np.array([_number(value, math.nan) for value in values], dtype=np.float64)
