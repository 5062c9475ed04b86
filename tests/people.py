"""Simulated people with covariates, as a dict of columns."""

from pathlib import Path

import numpy as np
from scipy.special import expit

# Simulated for this project, from a population of 700.
INVENTORY = Path(__file__).parents[1] / "docs" / "examples" / "inventory.csv"


def observe(logits, rng, **columns):
    """The people who are on some list, given their logits by person and list."""
    on_lists = rng.random(logits.shape) < expit(logits)
    seen = on_lists.any(axis=1)
    marks = {f"list{at}": own[seen].astype(int) for at, own in enumerate(on_lists.T, 1)}
    return marks | {name: np.asarray(values)[seen] for name, values in columns.items()}


def words(codes):
    return np.char.add("kind ", np.asarray(codes).astype(str))


def with_noise(population, count, rng):
    """Three lists that a hidden trait ties together, and covariates that mean nothing.

    They are in turn a number, and words of two, three and five values.
    """
    logits = rng.normal(-0.7, 0.4, 3) + rng.normal(0, 0.8, (population, 1))
    noise = {
        f"noise{at}": words(rng.integers([2, 3, 5][at % 4 - 1], size=population))
        if at % 4
        else rng.normal(size=population).round(2)
        for at in range(count)
    }
    return observe(logits, rng, **noise), list(noise)
