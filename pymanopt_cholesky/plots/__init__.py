"""Pictures. Matplotlib is imported only when one is drawn."""

from .common import require_matplotlib
from .ranges import draw_ranges
from .repair import draw_repair

__all__ = ["draw_ranges", "draw_repair", "require_matplotlib"]
