"""Each format gives a Sheet. `files` opens a path or a stream, and `frames` data in memory."""
