"""A station list as a picture."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...channels.core.errors import InputError
from ...des.sites import SiteList
from ..plots.maps import draw_network
from ..plots.style import house_style
from ..results.files import replacing


def write_site_map(stations: SiteList, path: Path) -> None:
    """Draw the stations, in the format that the file's name ends in."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"{path}: a map's name must end in .png, .pdf or .svg")
    table = pd.DataFrame({"tier": stations.tier, "x_m": stations.x_m, "y_m": stations.y_m})
    if stations.azimuth_deg is not None:
        table["azimuth_deg"] = stations.azimuth_deg
    with house_style(), replacing(path) as file:
        figure = Figure(figsize=(8, 6.5), layout="constrained")
        draw_network(ax := figure.subplots(), table, None, None)
        ax.margins(0.12)  # Room for the arrows of sectors.
        figure.savefig(file, format=kind, dpi=150, bbox_inches="tight")
