"""Stations' power. The function draws on the axes and gives the data that it drew."""

import pandas as pd
from matplotlib.axes import Axes

from ...channels.core.errors import InputError
from ..results.estimates import Estimates
from .distributions import curves_of_sample, draw_cumulative

POWERS = {"radiated_w": "Mean power radiated", "power_w": "Mean power drawn"}


def draw_power(ax: Axes, result: Estimates, value: str) -> pd.DataFrame:
    """The distribution of one of POWERS over each tier's measured stations."""
    if value not in POWERS:
        raise InputError(f"value = {value!r}: must be one of {', '.join(POWERS)}")
    if value not in result.columns_of("stations"):
        raise InputError(
            f"this result's stations have no {value}: set a tier's energy, as in macro.energy, and "
            "keep record.stations on"
        )
    data = curves_of_sample(result, "stations", value, only="measured")
    shown = data[data[value] > 0]
    wide = len(shown) and shown[value].max() > 30 * shown[value].min()
    draw_cumulative(ax, result, shown if wide else data, value, f"{POWERS[value]} (W)", "stations")
    ax.set_xscale("log" if wide else "linear")
    return data
