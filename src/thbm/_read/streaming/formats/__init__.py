"""From bytes and frames to rows of text. Nothing here knows what a column means."""
