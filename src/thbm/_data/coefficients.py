"""The coefficients of a regression, as an estimate's parameters hold them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from thbm._base.blocks import Block, Grid, Heading, Paragraph

# A coefficient's standard error has its name, after this.
ERROR_OF = "se:"
LOG_LIKELIHOOD = "log_likelihood"


def coefficient_names(parameters: Mapping[str, float]) -> list[str]:
    return [name for name in parameters if ERROR_OF + name in parameters]


def pool_coefficients(fits: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Rubin's rules. Fits with different terms may compare with different words, so give none."""
    names = coefficient_names(fits[0])
    pooled = {}
    for name in names if all(coefficient_names(fit) == names for fit in fits) else ():
        values, errors = (np.array([fit[key] for fit in fits]) for key in (name, ERROR_OF + name))
        variance = (errors * errors).mean() + (1 + 1 / len(fits)) * values.var(ddof=1)
        pooled.update({name: float(values.mean()), ERROR_OF + name: math.sqrt(variance)})
    return pooled


def coefficient_blocks(
    by_stratum: Mapping[str, Mapping[str, float]], lists: Sequence[str]
) -> list[Block]:
    """Takes the parameters of each stratum by its label, or those of one table under no label."""
    rows = [
        [
            f"{stratum}: {name}" if stratum else name,
            *(f"{parameters[key]:#.4g}" for key in (name, ERROR_OF + name)),
        ]
        for stratum, parameters in by_stratum.items()
        for name in coefficient_names(parameters)
    ]
    if not rows:
        return []
    return [
        Heading("Coefficients, as log odds of being on a list"),
        Grid(rows, "<>>", ["term", "coefficient", "standard error"]),
        Paragraph(explain_terms(lists)),
    ]


def explain_terms(lists: Sequence[str]) -> str:
    numbers = ", ".join(f"{number} is {name}" for number, name in enumerate(lists, 1))
    return (
        "For a covariate with categories, the reference category is the one that has no row. A"
        f" number after a colon is a list: {numbers}."
    )
