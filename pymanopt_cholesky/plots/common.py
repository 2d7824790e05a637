"""What the pictures share."""

from typing import Any

TARGET, ANSWER = "#d95f02", "#1b6ca8"


def require_matplotlib() -> Any:
    """Import matplotlib, or say how to get it."""
    try:
        import matplotlib
    except ImportError:
        raise ImportError(
            "pictures need matplotlib, from the plot extra: pip install matplotlib"
        ) from None
    return matplotlib


def shortened(name: str) -> str:
    """Cut a label to a length that leaves room for the picture."""
    return name if len(name) <= 18 else name[:17] + "…"
