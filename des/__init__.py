"""One drop on a SimPy clock."""

from . import checks  # noqa: F401  It lets the checker try metrics.
from .drop import Drop

__all__ = ["Drop"]
