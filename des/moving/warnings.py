"""Warnings about how users move. A drop raises them, since only it knows their speeds."""

import warnings

from ...channels.core.errors import ScenarioWarning
from ...channels.links import MACRO
from ..deployment.nodes import Stations
from ..scenario.model import Scenario
from .failure import FAILS_AFTER_S
from .pace import site_distance_m, time_to_trigger_s

_STEPS_IN_A_RADIUS = 4


def cell_radius_m(scenario: Scenario, stations: Stations) -> float:
    """Of the smallest usual cell that a moving user may join. That of a listed macrocell is taken
    as the median distance to the nearest other site."""
    radius_m, sites = scenario.macro.radius_m, stations.position[stations.tier == MACRO]
    if not scenario.layout.has_cells and (sites != sites[:1]).any():
        radius_m = site_distance_m(scenario, sites)
    for number, tier in scenario.small_tiers.items():
        if tier.admission == "open" and number in stations.tier:
            radius_m = min(radius_m, tier.radius_m)
    return radius_m


def skips_cells(scenario: Scenario, radius_m: float, speed_mps: float, slots: int) -> bool:
    """Warn, and say so, if a refresh every so many slots lets users pass over cells unseen."""
    refresh_s, longest_m = slots * scenario.slot_s, radius_m / _STEPS_IN_A_RADIUS
    if not speed_mps * refresh_s > longest_m:
        return False
    _warn(
        f"users go up to {speed_mps * refresh_s:,.0f} m between two refreshes, among cells of "
        f"radius {radius_m:,.0f} m, so they skip over cells and handovers are missed: lower "
        f"{_key(slots)} from {refresh_s:g} to under {longest_m / speed_mps:.2g}"
    )
    return True


def check_keys(scenario: Scenario, slots: int) -> None:
    """Warn of what follows from the keys, with a refresh every so many slots."""
    layout, run, refresh_s = scenario.layout, scenario.run, slots * scenario.slot_s
    if 0 < (trigger_s := time_to_trigger_s(scenario)) < refresh_s * (1 - 1e-9):
        _warn(
            f"a refresh comes every {refresh_s:g} s, so layout.handover.time_to_trigger_s = "
            f"{trigger_s:g} acts as {refresh_s:g}: lower {_key(slots)}"
        )
    if scenario.run.slots < slots:
        _warn(
            f"a drop lasts {scenario.run.slots * scenario.slot_s:.3g} s, less than the "
            f"{refresh_s:.3g} s between two refreshes, so its users hardly move: "
            "raise run.slots or run.slot_s"
        )
    elif (drop_s := (run.first_measured + run.slots) * scenario.slot_s) < FAILS_AFTER_S:
        _warn(
            f"a drop lasts {drop_s:.3g} s, less than the {FAILS_AFTER_S:g} s after which a bad "
            "link fails, so failures and ping-pongs are too few: raise run.slots or run.slot_s"
        )
    has_rivals = scenario.macro.sectors_per_site > 1 or any(
        tier.admission == "open" and tier.per_cell for tier in scenario.small_tiers.values()
    )
    if layout.has_cells and not (layout.wraps or has_rivals) and layout.handover.name != "none":
        _warn(
            "moving users turn back at the edge of the centre cell, and have no other station to "
            'be handed to: set layout.users_in = "all"'
        )


def _key(slots: int) -> str:
    return "layout.refresh_s" if slots > 1 else "run.slot_s"


def _warn(message: str) -> None:
    warnings.warn(message, ScenarioWarning, stacklevel=2)
