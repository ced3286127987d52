"""One drop on a SimPy clock."""

from .drop import Drop

__all__ = ["Drop"]
