"""What a pickle holds, in the form of the contents.json beside it."""

import dataclasses
from collections.abc import Mapping

import numpy as np


def plain(value):
    """An object's attributes and items as JSON data, without the help of its own `to_dict`."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    items = {str(key): value[key] for key in value} if isinstance(value, Mapping) else {}
    own = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    public = {f".{name}": item for name, item in own.items() if not name.startswith("_")}
    return {key: plain(item) for key, item in (items | public).items()}


def state_of(estimate):
    """All that an estimate holds, with its fitted counts worked out."""
    held = {"fitted": estimate.fitted, "residuals": estimate.residuals}
    return {name: value for name, value in vars(estimate).items() if name != "_fit_cells"} | held
