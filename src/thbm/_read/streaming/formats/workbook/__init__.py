"""Excel and OpenDocument workbooks.

calamine reads the values. It shows an error as a blank, cannot tell whether a formula was ever
calculated, and allocates the whole rectangle of a sheet. So each sheet is first surveyed, by the
module for its format.
"""
