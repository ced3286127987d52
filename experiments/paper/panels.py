"""The nine panels. In each, dashes are the paper's method, lines exact, and marks simulated."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..plots.style import COLOURS, MARKERS
from ..plots.trends import logarithmic
from ..report.page import Plot
from .curves import SIMULATED, TABLE_I

_LINES = {"paper": (0, (4, 2)), "exact": "-"}
_NAMES = {"paper": "paper's method", "exact": "exact"}
_X_LABELS = {
    "exponent": "Outdoor path loss exponent, $α_c$",
    "macro_users": "Macro users, $U_c$",
    "access_share": "F-ALOHA share, $ρ_f$",
    "femtocells": "Femtocells in a cell, $N_f$",
}
_CASES = {"attenuation": "{}", "femtocells": "$N_f$ = {}", "qos": "η = {}", "scheduler": "{}"}
_FEMTO_ASE = "Femtocell ASE ($10^{-4}$ b/s/Hz/m²)"


class Curves(NamedTuple):
    """The tables of curves.py."""

    by_exponent: pd.DataFrame
    by_users: pd.DataFrame
    by_access: pd.DataFrame
    at_best_access: pd.DataFrame
    planned: pd.DataFrame


def panels(curves: Curves) -> list[Plot]:
    """In the paper's order."""
    access, best = curves.by_access, curves.at_best_access
    per_femtocell = _scaled(access, access["access_share"]).query("femtocells > 10")
    low, macro = access.query("attenuation == 'LA'"), "Macrocell throughput, $T_c$ (b/s/Hz)"

    def plans(quantity: str, schedulers: int = 1) -> pd.DataFrame:
        rows = curves.planned[curves.planned["quantity"] == quantity]
        return rows if schedulers == 2 else rows[rows["scheduler"] == "rr"]

    def plot(
        name: str, title: str, draw: Callable[[Axes], pd.DataFrame], wide: bool = False
    ) -> Plot:
        number, _, stem = name.partition("-")
        return Plot(
            f"figure-{number}-{stem}", f"Figure {number}", title, draw, (8 if wide else 6, 4.6)
        )

    def by_density(label: str, **more: Any) -> Callable[..., pd.DataFrame]:
        return partial(_draw, x="femtocells", label=label, **more)

    ase = by_density("Network ASE (b/s/Hz/m²)", log=True)
    spectrum = by_density("Required spectrum (MHz)", log=True, unit=1e6)
    return [
        plot(
            "1a-macro-throughput",
            "Round robin against the path loss exponent.",
            partial(_draw, data=curves.by_exponent, x="exponent", label=macro),
        ),
        plot(
            "1b-schedulers",
            "Round robin (rr) and proportional fair (pf) on one subchannel.",
            partial(_draw, data=curves.by_users, x="macro_users", label=macro),
        ),
        plot(
            "2-femto-throughput",
            "What a femtocell makes of its band, under low (LA) and high (HA) attenuation.",
            partial(
                _draw,
                data=per_femtocell,
                x="access_share",
                label="Femtocell throughput, $ρ_f T_f$ (b/s/Hz)",
            ),
        ),
        plot(
            "3a-femto-ase",
            "The femtocell ASE against the F-ALOHA share, under low attenuation.",
            partial(_draw, data=as_ase(low), x="access_share", label=_FEMTO_ASE, unit=1e-4),
        ),
        plot(
            "3b-best-access",
            "The femtocell ASE and subchannel throughput at each method's best F-ALOHA share.",
            partial(
                _side_by_side,
                parts={
                    "ASE": partial(by_density(_FEMTO_ASE, unit=1e-4, log=True), data=as_ase(best)),
                    "throughput": partial(
                        by_density("Subchannel throughput, $T_f$ (b/s/Hz)"), data=best
                    ),
                },
            ),
            wide=True,
        ),
        plot(
            "4-split",
            "The best split with round robin.",
            partial(by_density("Macrocell share of the spectrum, ρ"), data=plans("macro_share")),
        ),
        plot(
            "5-network-ase",
            "The network's ASE at the best split. Proportional fair's T_c is always simulated.",
            _by_scheduler(ase, plans("ase_bps_hz_m2", 2)),
            wide=True,
        ),
        plot(
            "6-femtocell-share",
            "A femtocell's throughput over the whole spectrum, with round robin. Where it falls, "
            "the femtocell network is fully utilised.",
            partial(
                by_density("$(1 − ρ) ρ_f T_f$ (b/s/Hz)", log=True), data=plans("femtocell_bps_hz")
            ),
        ),
        plot(
            "7-required-spectrum",
            "The spectrum that gives each macro user 0.1 Mb/s.",
            _by_scheduler(spectrum, plans("required_spectrum_hz", 2)),
            wide=True,
        ),
    ]


def as_ase(table: pd.DataFrame) -> pd.DataFrame:
    """From T_f to the femtocell ASE."""
    return _scaled(table, table["access_share"] * table["femtocells"] / TABLE_I.cell_area_m2)


def _scaled(table: pd.DataFrame, factor: pd.Series) -> pd.DataFrame:
    return table.assign(value=table["value"] * factor, ci95=table["ci95"] * factor)


def _by_scheduler(
    draw: Callable[..., pd.DataFrame], data: pd.DataFrame
) -> Callable[[Axes], pd.DataFrame]:
    titles = {"rr": "Round robin", "pf": "Proportional fair"}
    parts = {titles[s]: partial(draw, data=data[data["scheduler"] == s]) for s in titles}
    return partial(_side_by_side, parts=parts, alike=True)


def _side_by_side(ax: Axes, parts: dict[str, Any], alike: bool = False) -> pd.DataFrame:
    figure = ax.figure
    ax.remove()
    tables = []
    for side, (name, draw) in zip(figure.subplots(1, 2, sharey=alike), parts.items(), strict=True):
        tables.append(draw(side).assign(panel=name))
        side.set_title(name if alike else "")
        if alike:
            side.label_outer()
    figure.legends[0].remove()
    return pd.concat(tables)


def _draw(
    ax: Axes, data: pd.DataFrame, x: str, label: str, unit: float = 1, log: bool = False
) -> pd.DataFrame:
    keys = [key for key in _CASES if key != x and key in data and data[key].nunique() > 1]
    names = [", ".join(_CASES[k].format(row[k]) for k in keys) for row in data.to_dict("records")]
    shown = data.assign(y=data["value"] / unit, spread=data["ci95"] / unit, case=names)
    cases = []
    for (name, rows), colour, marker in zip(
        shown.groupby("case", sort=False), COLOURS, MARKERS, strict=False
    ):
        for method, line in _LINES.items():
            own = rows[rows["method"] == method]
            sns.lineplot(own, x=x, y="y", color=colour, linestyle=line, errorbar=None, ax=ax)
        marks = rows[rows["method"] == SIMULATED]
        ax.errorbar(
            marks[x], marks["y"], marks["spread"], fmt=marker, color=colour, ms=4, capsize=2
        )
        line = "-" if len(rows) > len(marks) else ""
        cases += (
            [Line2D([], [], color=colour, marker=marker, ms=4, ls=line, label=name)] if name else []
        )
    methods = [Line2D([], [], color="0.2", linestyle=_LINES[m], label=_NAMES[m]) for m in _LINES]
    methods.append(
        Line2D([], [], color="0.2", marker="o", ms=4, linestyle="", label="simulated, 95%")
    )
    handles = methods + cases
    ax.figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=(len(handles) + 2) // 3 if cases else 3,
        frameon=False,
    )
    ax.set(xlabel=_X_LABELS[x], ylabel=label)
    if log:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    if x == "macro_users":
        logarithmic(ax, data[x])
    return data
