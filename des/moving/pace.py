"""What follows from the users' speeds: how often they are looked at, and how fast they fade."""

import math

from ..scenario.model import Scenario

_STEP_M, _LONGEST_S, _LOOKS_TO_TRIGGER = 1.0, 0.1, 4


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


def has_own_doppler(scenario: Scenario) -> bool:
    """Whether each moving user's speed sets its Doppler, as the channel's keys do not."""
    channel = scenario.channel
    is_set = "speed_mps" in channel.model_fields_set or channel.coherence_slots is not None
    return not is_set
