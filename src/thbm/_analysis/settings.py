"""How to fit, as against what to fit and by which method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from thbm._base.errors import InputError, Option, whole_number
from thbm._base.keys import WHOLE, Key
from thbm._base.remarks import Remark
from thbm._base.words import joined
from thbm._methods.bayesian import Bayesian
from thbm._methods.intervals import IntervalRule
from thbm._runtime.streams import Rng, named_seed, resolve_seed
from thbm._runtime.threads import Workers, resolve_threads

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._methods.method import Method

DEFAULT_IMPUTATIONS, _MOST_IMPUTATIONS = 20, 1000


@dataclass(frozen=True)
class Settings:
    """What every table of one analysis is fitted with."""

    rule: IntervalRule
    seed: int
    workers: Workers
    checks: bool
    all_draws: bool
    imputations: int

    @classmethod
    def checked(
        cls,
        bootstrap: int | None = None,
        level: float = 0.95,
        interval: str | None = None,
        rng: Rng = None,
        threads: int | None = None,
        progress: bool = False,
        checks: bool = True,
        all_draws: bool = True,
        imputations: int = DEFAULT_IMPUTATIONS,
    ) -> Self:
        """From the arguments of `fit_strata` that have these names."""
        rule = IntervalRule.checked(interval, level, bootstrap)
        workers = Workers(resolve_threads(threads), progress)
        imputations = whole_number("imputations", imputations, 2, _MOST_IMPUTATIONS)
        return cls(rule, resolve_seed(rng), workers, checks, all_draws, imputations)

    def seed_of(self, key: Key) -> int:
        """A stratum has streams of its own, or like strata would share their Monte Carlo error."""
        return self.seed if key == WHOLE else named_seed(self.seed, str(key))

    def trimmed(self, estimate: Estimate) -> Estimate:
        """With the draws that were asked for. Totals, ratios and pools need only those of N."""
        if self.all_draws or not estimate.draws:
            return estimate
        # A copy, since a view would keep alive the array of all the parameters.
        draws = {"population": estimate.draws["population"].copy()}
        parts = {name: replace(part, draws=None) for name, part in estimate.parts.items()}
        return replace(estimate, draws=draws, parts=parts)


def check_rule(rule: IntervalRule, method: Method) -> tuple[Remark, ...]:
    """Refuses an interval that the method lacks, and returns a note on any that it ignores."""
    if isinstance(method, Bayesian):
        if not rule.given:
            return ()
        text = (
            f"The setting of {joined(rule.given)} had no effect, because a method with draws takes"
            " its interval from them. It applies to the others, such as mcem."
        )
        return (Remark("no_effect", text),)
    if method._traits.formula_interval and rule.given:
        text = (
            f"The setting of {joined(rule.given)} had no effect, because {method.name} takes its"
            " interval from a formula."
        )
        return (Remark("no_effect", text),)
    if rule.kind == "profile" and not method._traits.profile:
        raise InputError(
            Option("interval", "profile"), f" is for log-linear models and mtb, not {method.name}"
        )
    return ()
