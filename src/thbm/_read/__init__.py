"""From a user's file, frame or lists of identifiers to counts.

1. `formats` makes a Sheet of rows, from the file that `sources` opens or from a frame.
2. `layout` finds the header and works out what the columns mean.
3. `counting` counts the people, by pattern and stratum.
4. `api` joins these up. `books` picks a workbook's sheets, and `separate` reads a file or a sheet
   for each list. `at_risk` reads the people at risk, in the same sheets.

Other layers import all but `reading` and `keywords` only when they need it, so that a fit
starts sooner.
"""
