"""From a user's file, frame or lists of identifiers to counts, judging every row.

    bytes -> coded columns -> trim -> roles -> records -> checks -> counts

1. `formats` makes a `sheet`, whose `columns` are coded when they are first needed.
2. `trim` finds the `header`, and keeps the `body`, which is the rows of data.
3. `roles` says which column is what, from its `candidates` and its `count_column`.
4. `rows` makes records of any shape, with `marks`, `absences`, `sources` and `strata`. `matching`
   ties a person's records together.
5. `totals`, `stand_ins` and `checks` refuse what is surely wrong, and doubt what may be.

Start at `steps`, which takes a sheet through these and adds the records up; `separate` does so for
a sheet or file for each list, and `groups` for a frame of many groups. `at_risk` reads the people
at risk. `words` and `values` know what people type in a cell.

None of it is imported with thbm, so that a fit starts sooner.
"""
