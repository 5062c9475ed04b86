"""A finished result as a page may show it, and the other fits that stand beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.fit import analyse
from thbm._analysis.strata.each_table import fit_each
from thbm._analysis.strata.rates import Rate, Unit, scaled
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._analysis.what_if.scenarios import Case, fit_total
from thbm._base.keys import Key, values_of
from thbm._base.ranges import Range
from thbm._base.remarks import with_new_topics
from thbm._data.by_covariate import by_level
from thbm._data.estimate import Estimate
from thbm._data.table import Table, with_counts, with_covariate_names
from thbm._data.tables import Tables
from thbm._methods.absence import absent_lists
from thbm._methods.registry import METHODS, method_of, methods_to_compare
from thbm._methods.together import Together
from thbm._report import disclosure
from thbm._report.labels import Labels
from thbm._report.rounding import LEAST_PERCENT, NO_FIGURE, Counting, round_figure, scale_figure

if TYPE_CHECKING:
    from thbm._analysis.settings import Settings
    from thbm._analysis.strata.exposure import Rates
    from thbm._analysis.strata.lines import Line
    from thbm._methods.method import Method

# With more lists, bootstrapping the other methods would take most of a report's time.
_MOST_LISTS_BOOTSTRAPPED = 5


class Row(NamedTuple):
    """The figures of a stratum, a subtotal or the total, as they may be shown."""

    recorded: int
    size: Rate
    undercount: Rate  # this and the share are percentages
    share: Rate
    rate: Rate  # the size again, if nobody is at risk
    recorded_rate: float
    status: Any  # None if the figures are withheld


@dataclass(frozen=True)
class Findings:
    """Sections take their counts and estimates from `table`, the rows and the fits to `table`.

    The exact ones, in `total`, `strata` and `given`, may be shown only if `is_rounded` is false.
    """

    settings: Settings
    total: Estimate
    strata: Strata | None  # one table has them too, if rates were asked for
    given: Tables  # the strata's tables, as near to the data as the report has them
    labels: Labels
    exact_counts: bool

    @property
    def is_stratified(self) -> bool:
        return bool(self.given)

    @property
    def shown_strata(self) -> Strata | None:
        """Those that the page breaks the total into. One table with rates has none."""
        return self.strata if self.is_stratified else None

    @property
    def level(self) -> float:
        return self.settings.rule.level

    @property
    def imputations(self) -> int:
        return 0 if self.strata is None else self.strata.imputations

    @property
    def has_ranges(self) -> bool:
        return bool(self.total.table.ranges)

    @property
    def is_adjusted(self) -> bool:
        return bool(self.total.table.covariates)

    @cached_property
    def _strata_apart(self) -> Tables | None:
        """The strata's bare counts, if a list did not operate in some of them.

        In one table, such a list would seem to avoid the others.
        """
        if self.shown_strata is None:
            return None
        tables = {key: with_counts(e.table, e.table.counts) for key, e in self.shown_strata.items()}
        strata = self.given._with(tables, _replicates={})
        absent = absent_lists(strata, self.method.options.get("ordered") or ())[0]
        return strata if (absent.any(axis=0) != absent.all(axis=0)).any() else None

    @property
    def pools_strata(self) -> bool:
        return self.is_stratified and not self._strata_apart

    @property
    def unit(self) -> Unit | None:
        return None if self.strata is None else self.strata._unit

    @cached_property
    def method(self) -> Method:
        """Its options name lists by position, so that labels cannot upset them."""
        return method_of(self.total)._for_table(self.total.table.lists)

    @cached_property
    def is_rounded(self) -> bool:
        # The tables hide how few were imputed, and how few have some level of a covariate.
        tables = [self.total.table, *self.given.values()]
        is_unsafe = (
            bool(self.imputations) or self.is_adjusted or disclosure.has_small_counts(tables)
        )
        return is_unsafe and not self.exact_counts

    @property
    def counting(self) -> Counting:
        return Counting(disclosure.BASE if self.is_rounded else 1)

    @cached_property
    def table(self) -> Table:
        """All the data as one table, with stand-ins for small counts and the means of ranges.

        It has no covariates, so the fits to it are unadjusted.
        """
        table = with_covariate_names(self.total.table, ())
        table = with_counts(table, table.counts) if self.has_ranges else table
        return disclosure.stand_in_for(table) if self.is_rounded else table

    @cached_property
    def shown(self) -> Table:
        """That table with its ranges, for wherever a page prints a count."""
        pairs = zip(self.total.table._given, self.table.counts, strict=True)
        counts = [given if isinstance(given, Range) else own for given, own in pairs]
        return with_counts(self.table, counts)

    @property
    def has_stand_ins(self) -> bool:
        return self.is_rounded and disclosure.has_small_counts([self.total.table])

    @cached_property
    def data_of_fits(self) -> Table | Tables:
        """What is fitted under other assumptions: `table`, or strata that cannot be pooled."""
        strata = self._strata_apart
        if strata and self.is_rounded:
            return strata._with({key: disclosure.stand_in_for(t) for key, t in strata.items()})
        return strata or self.table

    @property
    def fits_stand_ins(self) -> bool:
        tables = self._strata_apart.values() if self._strata_apart else [self.total.table]
        return self.is_rounded and disclosure.has_small_counts(tables)

    @property
    def is_withheld(self) -> bool:
        return self.is_rounded and disclosure.rests_on_few(self.total.table)

    @property
    def has_other_fits(self) -> bool:
        return not (self._strata_apart or self.is_withheld)

    @cached_property
    def whole(self) -> Row:
        scale = 1 if self.strata is None else self.strata._line_of_total().scale
        return self._row(self.total, self.table.observed, Rate(1, None), scale)

    @cached_property
    def _recorded(self) -> dict[Key, int]:
        observed = {key: estimate.observed for key, estimate in (self.strata or {}).items()}
        if not self.is_rounded:
            return observed
        levelled = disclosure.level_small_counts(list(observed.values()))
        return dict(zip(observed, levelled, strict=True))

    def rows(self, column: int | None = None) -> dict[Key, Row]:
        """Gives those of the strata, or of one column's subtotals."""
        assert self.strata is not None
        recorded = self._recorded
        if column is None:
            lines = self.strata._lines()
        else:
            lines = self.strata.subtotal(column)._lines()
            recorded = dict.fromkeys((line.key for line in lines), 0)
            for key, people in self._recorded.items():
                recorded[values_of(key)[column]] += people
        return {line.key: self._row_of(line, recorded[line.key]) for line in lines}

    def _row_of(self, line: Line, recorded: int) -> Row:
        return self._row(line.estimate, recorded, line.share, line.scale)

    def _row(self, estimate: Estimate, recorded: int, share: Rate, scale: float) -> Row:
        counting, is_alone = self.counting, not isinstance(self.method, Together)
        count = counting.count(recorded)
        is_few = not count or (is_alone and disclosure.rests_on_few(estimate.table))
        if self.is_withheld or (self.is_rounded and is_few):
            return Row(count, NO_FIGURE, NO_FIGURE, NO_FIGURE, NO_FIGURE, scale * count, None)
        size = counting.estimate(scaled(estimate, 1), recorded)
        coarse = counting.coarsen(scaled(estimate, 1), recorded)
        return Row(
            count,
            size,
            counting.percentage(recorded, coarse, missed=True),
            round_figure(scale_figure(share, 100), LEAST_PERCENT),
            round_figure(scale_figure(coarse, scale)) if self.unit else size,
            scale * count,
            estimate.status,
        )

    def row_of_fit(self, fit: Estimate) -> Row:
        """Gives the figures of a fit to `table`, or to a variant of it."""
        size = self.counting.estimate(scaled(fit, 1), fit.observed)
        count = self.counting.count(fit.observed)
        return Row(count, size, NO_FIGURE, NO_FIGURE, size, count, fit.status)

    @cached_property
    def method_of_table(self) -> Method:
        """A bound on each stratum is none on their sum, and stand-ins may add to a table."""
        method: Any = self.method
        bound, is_apart = method.options.get("max_population"), not isinstance(method, Together)
        if bound and self.is_stratified and is_apart:
            return replace(method, max_population=None)  # type: ignore[no-any-return]
        if bound and bound < self.table.observed:
            return replace(method, max_population=self.table.observed)  # type: ignore[no-any-return]
        return self.method

    @property
    def is_refitted(self) -> bool:
        """Tells whether the fit to `table` is other than the headline."""
        is_pooled = self.has_ranges or self.total.observed_range is not None
        return self.is_stratified or self.has_stand_ins or is_pooled or self.is_adjusted

    @cached_property
    def settings_of_fits(self) -> Settings:
        return replace(self.settings, checks=False)

    @cached_property
    def fit(self) -> Estimate:
        """The headline's method on those data. The checks and other methods stand beside this."""
        if not self.is_refitted:
            return self.total
        return fit_total(Case(self.data_of_fits, self.method_of_table), self.settings_of_fits)

    @cached_property
    def others(self) -> dict[str, Estimate]:
        lists, settings = len(self.table.lists), self.settings_of_fits
        if lists > _MOST_LISTS_BOOTSTRAPPED and "bootstrap" not in settings.rule.given:
            settings = replace(settings, rule=replace(settings.rule, bootstrap=0))
        same = {self.fit.method, "ensemble" if self.fit.method == "joint" else ""}
        same |= set(self.fit.parts) if len(self.fit.parts) > 1 else set()
        names = [name for name in methods_to_compare(lists) if name not in same]
        bound = {"max_population": self.method_of_table.options.get("max_population")}
        given: list[Any] = [METHODS[name] for name in names]
        methods = [replace(m, **bound) if "max_population" in m.options else m for m in given]
        return dict(zip(names, fit_each(self.table, methods, settings), strict=True))


def fit_headline(
    data: Table | Tables, method: Method, settings: Settings, rates: Rates
) -> Estimate | Strata:
    """As in `compare`, the bootstrap's options are for whichever methods can use them."""
    rule = replace(settings.rule, given=())
    if rule.kind == "profile" and not method._traits.profile:
        rule = replace(rule, kind="chao")
    return analyse(data, method, replace(settings, rule=rule), rates)


def findings_of(
    result: Estimate | Strata,
    data: object,
    settings: Settings,
    labels: Mapping[Any, str] | None,
    exact_counts: bool,
) -> Findings:
    """`data` is what the result came from, or else the result itself."""
    strata = None if isinstance(result, Estimate) else result
    given = Tables()
    if isinstance(result, Estimate):
        total = result
    elif isinstance(data, Table) or result._is_one_table:
        total = result[WHOLE_TABLE]
    else:
        total = result.total
        given = (
            data if isinstance(data, Tables) else Tables({k: e.table for k, e in result.items()})
        )
        given = given._with(given, columns=given.columns or result.columns)
    levels = dict.fromkeys(total.table.covariates, ()) | by_level(total.completeness_by_covariate)
    names = Labels(labels, total.table.lists, given.columns, list(given), levels)
    return Findings(settings, total, strata, given, names, exact_counts)


def with_cautions(result: Estimate | Strata, settings: Settings) -> Estimate | Strata:
    """A result may have been fitted without them, and a report must not go without."""
    method = method_of(result if isinstance(result, Estimate) else result.total)

    def check(estimate: Estimate, parts: Sequence[Table] = ()) -> Estimate:
        level, seed = settings.rule.level, estimate.seed or 0
        found = Cautions(estimate.table, level, seed, settings.workers, parts).of(method, estimate)
        return replace(estimate, cautions=with_new_topics(estimate.cautions, found))

    if isinstance(result, Estimate):
        return check(result)
    if isinstance(method, Together):
        return result._with_remarks(result, check(result.total, [e.table for e in result.values()]))
    return result._with_remarks({key: check(each) for key, each in result.items()}, result.total)
