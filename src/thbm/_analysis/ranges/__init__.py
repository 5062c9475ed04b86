"""Imputes the counts that are known only as a range. Only a table with ranges imports this.

`poisson.py` is one such count, `model.py` the log-linear posterior of all the cells, `sampling.py`
draws from it, and `imputation.py` goes from tables to their completions.

NumPy and SciPy may differ in the last bit between processors. The completions are whole numbers,
so that can change one only where a draw falls within a rounding error of a boundary.
"""
