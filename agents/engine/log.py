"""The rows that agents and processes add to a result's log table."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...channels.core.errors import InputError

_RESERVED = ("point", "drop", "slot", "time_s", "station", "tier")


def log_row(
    slot: int, slot_s: float, station: int, tier: str, values: Mapping[str, Any]
) -> dict[str, Any]:
    """Numbers, true and false become floats, so that a column has one type in every drop."""
    row: dict[str, Any] = {"slot": slot, "time_s": slot * slot_s, "station": station, "tier": tier}
    for name, value in values.items():
        value = (
            value.item()
            if isinstance(value, np.generic | np.ndarray) and value.size == 1
            else value
        )
        if name in _RESERVED or "." in name:
            raise InputError(
                f"log({name}=…): the table has that column itself. Choose another name"
            )
        if not (value is None or isinstance(value, Real | str)):
            raise InputError(
                f"log({name}=…): must be one number or text, not {type(value).__name__}"
            )
        row[name] = value if value is None or isinstance(value, str) else float(value)
    return row
