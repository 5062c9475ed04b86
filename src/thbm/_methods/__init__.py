"""The methods, by name."""

from __future__ import annotations

from thbm._errors import one_of
from thbm._methods.mcem import MCEM
from thbm._methods.mode import Mode
from thbm._methods.protocol import Method

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        MCEM(),
        Mode(),
    )
}


def resolve_method(method: str | Method) -> Method:
    return method if isinstance(method, Method) else METHODS[one_of("method", method, METHODS)]
