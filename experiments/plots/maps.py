"""Maps. Each function draws on the axes and gives the data that it drew."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ...channels.core.errors import InputError
from ...channels.geometry import CORNERS, Positions
from ...channels.regions import Hexagons
from ...des.scenario.model import Scenario
from ...des.scenario.places import Hall
from ..results.estimates import Estimates
from ..results.tables import Which
from .style import group_colours

_MOST_USERS = 5000
_PLACE = ["tier", "x_m", "y_m"]
_COLUMNS = [*_PLACE, "station", "azimuth_deg"]


def draw_drop(ax: Axes, result: Estimates, point: Which | None, drop: int) -> pd.DataFrame:
    """The stations and users of one drop."""
    point = result.number_of(point)
    stations, users = (
        result.table(name, [c for c in _COLUMNS if c in result.columns_of(name)], point, drop)
        for name in ("stations", "users")
    )
    if stations.empty:
        raise InputError(f"this result has no stations in drop {drop}")
    return draw_network(ax, stations, users, result.scenario_at(point))


def draw_network(
    ax: Axes, stations: pd.DataFrame, users: pd.DataFrame | None, scenario: Scenario | None
) -> pd.DataFrame:
    """Stations, their sectors, and users. Of a crowd, only a sample is drawn.

    Where users choose their macrocell by its signal, a line leads from each to its station.
    """
    kinds = {"station": stations}
    if users is not None and len(users):
        kinds = {"user": users.sample(min(len(users), _MOST_USERS), random_state=0)} | kinds
    data = pd.concat([t[_PLACE].assign(kind=kind) for kind, t in kinds.items()])
    colours = group_colours(scenario.tier_names if scenario else stations["tier"])
    if scenario:
        ax.add_collection(
            PolyCollection(_pairs(_outlines(scenario)), facecolors="none", edgecolors="0.7", lw=0.6)
        )
        if "user" in kinds and (scenario.layout.joins_strongest or scenario.macro.has_sectors):
            _draw_who_serves(ax, stations, kinds["user"], scenario)
    if "azimuth_deg" in stations:
        _draw_sectors(ax, stations.dropna(subset="azimuth_deg"))
    markers = dict(zip(colours, cycle("^sDvPX")))
    for (kind, tier), rows in data.groupby(["kind", "tier"], sort=False):
        size = float(np.clip(6000 / len(rows), 4, 45 if tier == "macro" else 22))
        look: dict[str, Any] = {"marker": "o", "s": min(size, 7), "alpha": 0.45, "zorder": 2}
        if kind == "station":
            look = {"marker": markers[str(tier)], "s": size, "edgecolor": "0.15"}
            look |= {"zorder": 4 if tier == "macro" else 3}
        sns.scatterplot(
            rows, x="x_m", y="y_m", ax=ax, color=colours[str(tier)],
            linewidth=0.25 * (kind == "station"), label=f"{tier} {kind}", **look,
        )  # fmt: skip
    _map_axes(ax)
    legend = ax.legend(ncols=4, columnspacing=0.8, handletextpad=0.1, **_below(ax))
    for handle in legend.legend_handles:
        handle.set(sizes=[25])  # pyright: ignore[reportOptionalMemberAccess]
    return data


def draw_coverage(
    ax: Axes, coverage: pd.DataFrame, value: str, tiers: Sequence[str]
) -> pd.DataFrame:
    """One column of `Result.coverage` as a picture. That of tiers has each station's borders."""
    colours = group_colours(tiers)
    shown = coverage.assign(tier=coverage["tier"].map({tier: n for n, tier in enumerate(colours)}))
    grid = shown.pivot(index="y_m", columns="x_m", values=value)
    cells = (grid.columns.to_numpy(), grid.index.to_numpy())
    if value == "tier":
        palette = ListedColormap(list(colours.values()))
        ax.pcolormesh(*cells, grid, cmap=palette, vmin=0, vmax=len(colours) - 1, rasterized=True)
        serving = set(coverage["tier"])
        patches = [Patch(color=c, label=tier) for tier, c in colours.items() if tier in serving]
        if "station" in coverage:
            _draw_borders(ax, coverage.pivot(index="y_m", columns="x_m", values="station"))
        ax.legend(handles=patches, ncols=4, **_below(ax))
    else:
        mesh = ax.pcolormesh(
            *cells, grid.clip(-99, 99), cmap="viridis", vmin=-10, vmax=30, rasterized=True
        )
        bar_ax = ax.inset_axes((1.03, 0, 0.04, 1))
        ax.figure.colorbar(mesh, cax=bar_ax, label="SINR (dB)", extend="both")
    _map_axes(ax)
    return coverage[["x_m", "y_m", value]]


def _outlines(scenario: Scenario) -> Positions:
    """A row of corners for each hexagon, or for the hall."""
    layout, radius_m = scenario.layout, scenario.macro.radius_m
    if layout.kind == "hexagonal":
        return Hexagons(layout.rings, radius_m).centres[:, None] + CORNERS * radius_m
    hall = layout.hall or Hall()
    corners = (
        np.array([[1, -1, -1, 1]]) * hall.length_m + np.array([1j, 1j, -1j, -1j]) * hall.width_m
    )
    return (corners[: layout.kind == "hall"] / 2).astype(complex)


def _draw_who_serves(
    ax: Axes, stations: pd.DataFrame, users: pd.DataFrame, scenario: Scenario
) -> None:
    """Where the layout wraps, a line may lead over the edge, towards a copy of the station."""
    at, layout = _positions(users), scenario.layout
    served_by = _positions(stations.set_index("station").loc[users["station"]])
    step = Hexagons(layout.rings, scenario.macro.radius_m, layout.wraps).offset(at, served_by)
    colours = users["tier"].map(group_colours(scenario.tier_names)).tolist()
    alpha = float(np.clip(150 / len(users), 0.08, 0.4))
    lines = LineCollection(_pairs(np.column_stack([at, at + step])), colors=colours, lw=0.4)
    lines.set(alpha=alpha, zorder=1)
    ax.add_collection(lines, autolim=False)


def _draw_sectors(ax: Axes, sectors: pd.DataFrame) -> None:
    """An arrow along each azimuth."""
    if sectors.empty:
        return
    pointing = np.exp(1j * np.radians(sectors["azimuth_deg"].to_numpy(float)))
    length_in = float(np.clip(1.8 / len(sectors) ** 0.5, 0.04, 0.2))
    ax.quiver(
        sectors["x_m"], sectors["y_m"], pointing.real, pointing.imag, color="0.15", zorder=3.5,
        units="inches", scale=1 / length_in, width=length_in / 16, headwidth=4, clip_on=False,
        in_layout=False,
    )  # fmt: skip


def _draw_borders(ax: Axes, station: pd.DataFrame) -> None:
    """A line between every two squares of the grid that have different stations."""
    at = station.columns.to_numpy() + 1j * station.index.to_numpy()[:, None]
    for places, numbers in ((at, station.to_numpy(float)), (at.T, station.to_numpy(float).T)):
        differs = np.abs(np.diff(numbers)) > 0
        half = np.diff(places)[differs] / 2
        ends = (places[:, :-1][differs] + half)[:, None] + half[:, None] * np.array([1j, -1j])
        ax.add_collection(LineCollection(_pairs(ends), colors="white", lw=0.5, rasterized=True))


def _positions(table: pd.DataFrame) -> Positions:
    return table["x_m"].to_numpy() + 1j * table["y_m"].to_numpy()


def _pairs(positions: Positions) -> list[np.ndarray]:
    return list(np.stack([positions.real, positions.imag], axis=-1))


def _below(ax: Axes) -> dict[str, Any]:
    """Puts a legend under the axis label, however flat the map is."""
    anchor = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    return place | {"frameon": False}


def _map_axes(ax: Axes) -> None:
    ax.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.grid(False)
