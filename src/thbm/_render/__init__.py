"""Results as people read them: what to say (summaries), and how to set it (layout)."""

from thbm._render.layout import to_html, to_text
from thbm._render.summaries import estimate_blocks, table_blocks

__all__ = ["estimate_blocks", "table_blocks", "to_html", "to_text"]
