"""Which column is what. Nothing here knows the format that the rows came in."""
