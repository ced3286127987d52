"""What follows from the users' speeds: how often they are looked at, and how fast they fade."""

import math

import numpy as np

from ...channels.geometry import Positions
from ..scenario.model import Scenario

_STEP_M, _LONGEST_S, _LOOKS_TO_TRIGGER = 1.0, 0.1, 4
_SAMPLED_SITES = 64
_LEAST_MPS = 0.1
"""Slower users count as standing still, and so need no warm-up."""


def refresh_slots(scenario: Scenario, fastest_mps: float) -> int:
    """`layout.refresh_s` in whole slots. By default the fastest user goes a metre in one, but it
    is at most 0.1 s, and a quarter of any time to trigger."""
    refresh_s = scenario.layout.refresh_s
    if refresh_s is not None:
        return max(1, round(refresh_s / scenario.slot_s))
    trigger_s = time_to_trigger_s(scenario) or math.inf
    step_s = _STEP_M / fastest_mps if fastest_mps > 0 else math.inf
    refresh_s = min(step_s, _LONGEST_S, trigger_s / _LOOKS_TO_TRIGGER)
    return max(1, math.floor(refresh_s / scenario.slot_s + 1e-9))


def time_to_trigger_s(scenario: Scenario) -> float:
    """The handover strategy's option of that name, or 0."""
    given = scenario.layout.handover.options.get("time_to_trigger_s")
    return given if isinstance(given, int | float) else 0


def site_distance_m(scenario: Scenario, positions: Positions | None) -> float:
    """The median distance from a macro site to the nearest other. `positions` are a list's."""
    layout, sites = scenario.layout, np.unique([] if positions is None else positions)
    if layout.has_cells or len(sites) < 2:
        return layout.hall.spacing_m if layout.hall else math.sqrt(3) * scenario.macro.radius_m
    apart_m = np.abs(sites[:: 1 + len(sites) // _SAMPLED_SITES, None] - sites)
    return float(np.median(np.partition(apart_m, 1)[:, 1]))


def border_db_per_s(scenario: Scenario, distance_m: float) -> float:
    """How fast two sites' RSRPs drift apart halfway between them, for the slowest mobility that
    has the option `speed_mps`. Infinite if there is none."""
    choices = [scenario.layout.mobility, *(own.mobility for own in scenario.user_classes.values())]
    speeds = [choice.options.get("speed_mps") for choice in choices if choice]
    speeds = [s for s in speeds if isinstance(s, int | float) and s >= _LEAST_MPS]
    db_per_m = 40 * scenario.macro.pathloss_exponent / (math.log(10) * distance_m)
    return db_per_m * min(speeds, default=math.inf)


def has_own_doppler(scenario: Scenario) -> bool:
    """Whether each moving user's speed sets its Doppler, as the channel's keys do not."""
    channel = scenario.channel
    is_set = "speed_mps" in channel.model_fields_set or channel.coherence_slots is not None
    return not is_set
