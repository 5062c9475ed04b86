"""A frame in, and a frame with a row for each group out.

`keys` has the reader count the people of each group, and `estimates` fits them. `frames` knows the
libraries. Only `fit` is imported with thbm, so that a fit starts sooner.
"""
