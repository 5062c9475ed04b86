"""The reader that judges a file by its first rows."""
