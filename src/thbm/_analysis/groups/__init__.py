"""A frame in, and a frame with a row for each group out.

`keys` numbers the groups, `counts` adds up the reader's records, and `estimates` fits them.
`frames` knows the libraries. Only `fit` is imported with thbm, so that a fit starts sooner.
"""
