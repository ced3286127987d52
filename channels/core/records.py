"""Arrays of records, whose fields kernels read as attributes."""

from typing import Any

import numpy as np

Records = Any
"""A structured array, or one record of it."""


def record(whole: str = "", real: str = "", keys: str = "", flags: str = "") -> np.dtype:
    """The type of a record, from the names of its fields of each kind."""
    kinds = {"i8": whole, "f8": real, "u8": keys, "?": flags}
    return np.dtype([(name, kind) for kind in kinds for name in kinds[kind].split()], align=True)
