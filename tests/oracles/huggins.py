"""Huggins' model by Newton's method in NumPy: a twin, and a baseline for speed."""

import numpy as np


def fit_huggins(on_lists, variables):
    """With an intercept for each list and common slopes.

    Returns N, its standard error, the coefficients and their standard errors.
    """
    lists = on_lists.shape[1]
    coefficients = np.zeros(lists + variables.shape[1])
    while True:
        odds = np.exp(coefficients[:lists] + (variables @ coefficients[lists:])[:, None])
        missed = 1 / (1 + odds)
        unseen = missed.prod(axis=1)
        seen = 1 - unseen
        expected = odds * missed / seen[:, None]
        residuals, own, lost = on_lists - expected, expected * missed, expected * unseen[:, None]
        across = own - lost * expected.sum(axis=1, keepdims=True)
        gradient = np.append(residuals.sum(axis=0), residuals.sum(axis=1) @ variables)
        mixed = across.T @ variables
        information = np.block(
            [
                [np.diag(own.sum(axis=0)) - lost.T @ expected, mixed],
                [mixed.T, (variables.T * across.sum(axis=1)) @ variables],
            ]
        )
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-10:
            break
        coefficients += step
    slopes = -lost / seen[:, None]
    of_size = np.append(slopes.sum(axis=0), slopes.sum(axis=1) @ variables)
    covariance = np.linalg.inv(information)
    variance = (unseen / seen**2).sum() + of_size @ covariance @ of_size
    return (1 / seen).sum(), np.sqrt(variance), coefficients, np.sqrt(np.diag(covariance))
