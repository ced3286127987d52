"""The keys that the formulas know of. Any other is outside them once it leaves its default."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from ...des.scenario.model import Scenario
from ...des.scenario.sections import SmallCells

_OF_A_TIER = (
    "radius_m users power_dbm pathloss pathloss_exponent shadowing_db "
    "scheduler access access_share traffic groups energy uplink tdd_pattern"
)
_KNOWN = {
    "run": "seed drops slots warmup_slots slot_s processes metrics fast_forward memory_limit_gb",
    "spectrum": "subchannels subchannel_hz mode macro_share qos duplex",
    "layout": "kind rings users_in users_per_cell stations users guard_m hall",
    "macro": _OF_A_TIER,
    "femto": f"{_OF_A_TIER} per_cell per_km2 users_at indoor_pathloss indoor_pathloss_exponent "
    "indoor_shadowing_db wall_loss_db admission bias_db "
    "carrier_hz subchannels subchannel_hz",
    "groups": "share stations scheduler access traffic",
    "channel": "fading carrier_hz speed_mps coherence_slots noise_figure_db reference_loss_db "
    "faded_interferers uplink_carrier_hz",
    "rates": "model gap_db levels",
}
"""Each is in the formulas, or cannot move them, or has its value checked by whoever uses them."""
_RAYLEIGH_OR_NONE = ("block", "jakes", "none")


def unknown_keys(scenario: Scenario) -> dict[str, Any]:
    """The dotted keys that are set and that no formula knows of, each with its default."""
    found: dict[str, Any] = {}
    sections = {name: (own, getattr(_defaults(), name), name) for name, own in scenario}
    for name, tier in scenario.small_cells.items():
        sections[f"small_cells.{name}"] = tier, SmallCells(), "femto"
    for path, (section, usual, kind) in sections.items():
        if path not in ("record", "small_cells", "user_classes"):
            found.update(_changed(path, section, usual, _KNOWN.get(kind, "")))
        for number, group in enumerate(getattr(section, "groups", ())):
            found.update(_changed(f"{path}.groups.{number}", group, None, _KNOWN["groups"]))
    if scenario.user_classes:
        found["user_classes"] = {}
    if scenario.channel.fading not in _RAYLEIGH_OR_NONE:
        found["channel.fading"] = "block"
    if scenario.link.feedback == "ideal":
        found = {key: value for key, value in found.items() if not key.startswith("link.")}
    if scenario.layout.joins_strongest == (scenario.layout.kind != "hexagonal"):
        found.pop("layout.association", None)  # It only spells out the layout's own.
    return found


def macrocells_alone(scenario: Scenario) -> Scenario:
    """The macrocells' downlink on the paper's layout, without what the formulas do not know of."""
    layout = {"kind": "hexagonal", "stations": None, "users": None, "guard_m": 0, "hall": None}
    values = {f"layout.{key}": value for key, value in layout.items()}
    values |= {"layout.association": None, "femto.per_km2": 0, "femto.per_cell": 0}
    users = {"macro.users": max(1, round(scenario.macro_users_per_cell))}
    values |= {"small_cells": {}, "spectrum.duplex": "downlink", "run.metrics": ()}
    left_out = {k: v for k, v in unknown_keys(scenario).items() if not k.startswith("small_cells.")}
    return scenario.replace(left_out | values | users)


def _changed(path: str, section: Any, usual: Any, known: str) -> Iterator[tuple[str, Any]]:
    for key, value in section:
        if key not in known.split() and value != (default := getattr(usual, key, None)):
            yield f"{path}.{key}", default


@cache
def _defaults() -> Scenario:
    return Scenario()
