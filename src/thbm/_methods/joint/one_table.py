"""How `ensemble` and `shrinkage` adjust for covariates: as the joint model of one stratum."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from thbm._methods.ensemble import Ensemble
from thbm._methods.joint.method import Joint
from thbm._methods.shrinkage import Shrinkage

if TYPE_CHECKING:
    from thbm._methods.method import Method


@dataclass(frozen=True, kw_only=True)
class _LogLinearHalf(Joint):
    model: Shrinkage = field(default_factory=Shrinkage)
    _has_thbm_half = False

    @property
    def _shrinkage(self) -> Shrinkage:
        return self.model


def as_joint(method: Method) -> Joint | None:
    """Returns the method that adjusts for covariates in this one's place, if it has one."""
    if isinstance(method, Ensemble):
        return Joint(**method.options)
    if not isinstance(method, Shrinkage):
        return None
    shared = {name: value for name, value in method.options.items() if name in Joint().options}
    return _LogLinearHalf(model=method, **shared)
