"""A frame in, and a frame with a row for each group out.

`keys` numbers the groups, `tables` has the reader count each one's people, and `estimates` fits
them. `frames` knows the libraries. Only `fit` is imported with thbm, so that a fit starts sooner.
"""
