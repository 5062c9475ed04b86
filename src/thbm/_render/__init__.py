"""Results as people read them: what to say (summaries, checks), and how to set it (layout)."""

from thbm._render.checks import profile_blocks, sensitivity_blocks
from thbm._render.layout import to_csv, to_html, to_markdown, to_text
from thbm._render.summaries import comparison_blocks, estimate_blocks, reading_blocks, table_blocks

__all__ = [
    "comparison_blocks",
    "estimate_blocks",
    "profile_blocks",
    "reading_blocks",
    "sensitivity_blocks",
    "table_blocks",
    "to_csv",
    "to_html",
    "to_markdown",
    "to_text",
]
