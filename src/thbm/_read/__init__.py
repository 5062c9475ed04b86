"""From a user's file, frame or lists of identifiers to a Table.

`text`, `workbook` and `frames` make a Sheet of rows. `header` and `shapes` work out what its
columns mean, with the vocabulary in `names` and `values`. `rows` and `identifiers` count the
people, and `api` joins it up.
"""
