from .estimates import Estimates as Findings
from .estimates import columns_by_point

__all__ = ["Findings", "columns_by_point"]
