from .capture import capture_warnings as listening
from .capture import distinct, kind_of

__all__ = ["distinct", "kind_of", "listening"]
