"""Keys that are set away from their defaults, and that cannot apply at any point of a run.

These are only the common cases. Any varied key that has no effect shows in a sweep's figures.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any

from ...channels.core.strategy import may_read
from ...channels.links import MACRO
from ...channels.propagation.tr38901 import UPLINK_SETTINGS
from ..presence import Presence, reads_access_share
from ..scenario.fields import Settings
from ..scenario.model import Scenario
from ..scenario.sections import Uplink
from ..sites import Sites

_Rules = list[tuple[Any, str, str]]
"""A condition, the keys or sections that it leaves unused, and the reason."""


def unused(points: Sequence[tuple[Scenario, Sites | None]]) -> list[str]:
    """A warning for each reason."""
    reasons: dict[str, str] = {}
    everywhere: set[str] | None = None
    for scenario, sites in points:
        usual, idle = _defaults(tuple(scenario.small_cells)), set[str]()
        for holds, keys, reason in _rules(Presence(scenario, sites)):
            for key in keys.split() if holds else ():
                idle.add(key)
                if _is_set(scenario, usual, key):
                    reasons.setdefault(key, reason)
        everywhere = idle if everywhere is None else everywhere & idle
    keys_by_reason: dict[str, list[str]] = {}
    for key in sorted(reasons.keys() & (everywhere or ())):
        keys_by_reason.setdefault(reasons[key], []).append(key)
    return [
        f"{' and '.join(filter(None, (', '.join(keys[:-1]), keys[-1])))} "
        f"{'has' if len(keys) == 1 else 'have'} no effect: {reason}"
        for reason, keys in keys_by_reason.items()
    ]


def _rules(present: Presence) -> _Rules:
    scenario = present.scenario
    spectrum, channel, link = scenario.spectrum, scenario.channel, scenario.link
    reports = " ".join(_keys("link", link, but="feedback"))
    moving = "layout.handover layout.refresh_s record.tracks"
    return [
        *(rule for tier in range(len(scenario.tiers)) for rule in _rules_of_tier(present, tier)),
        (link.feedback == "ideal", reports, '[link] applies only with link.feedback = "reported"'),
        (link.harq_attempts == 1, "link.harq_slots", "link.harq_attempts = 1"),
        (spectrum.mode == "shared", "spectrum.macro_share", 'spectrum.mode = "shared"'),
        (spectrum.duplex != "fdd", "channel.uplink_carrier_hz", 'spectrum.duplex is not "fdd"'),
        (not scenario.layout.moves, moving, "nobody moves (layout.mobility)"),
        (scenario.macro.users is not None, "layout.users_per_cell", "macro.users is set"),
        (channel.fading == "none", "channel.coherence_slots", 'channel.fading = "none"'),
        (channel.fading == "none", "channel.speed_mps", 'channel.fading = "none"'),
        (channel.coherence_slots, "channel.speed_mps", "channel.coherence_slots is set"),
    ]


def _rules_of_tier(present: Presence, tier: int) -> _Rules:
    scenario = present.scenario
    key, own, duplex = scenario.tier_keys[tier], scenario.tiers[tier], scenario.spectrum.duplex
    density = f"{key}.per_cell" if scenario.layout.has_cells else f"{key}.per_km2"
    is_absent = tier != MACRO and not present.counted.stations[tier]
    # Further tiers take the macrocells' path loss keys, perhaps for another model.
    model = None if tier == MACRO and scenario.small_cells else own.pathloss.strategy
    has_its_own = f'{key}.pathloss = "{own.pathloss.name}" has its own'
    is_preset = any(dict(own.uplink) == dict(Uplink(**keys)) for keys in UPLINK_SETTINGS.values())
    return [
        (is_absent, " ".join(_keys(key, own, but="per_cell per_km2")), f"{density} = 0"),
        (own.admission == "closed", f"{key}.bias_db", f'{key}.admission = "closed"'),
        (duplex == "downlink" and not is_preset, f"{key}.uplink", 'spectrum.duplex = "downlink"'),
        (
            duplex == "uplink",
            f"{key}.scheduler {key}.traffic",
            f'spectrum.duplex = "uplink", which has its own in {key}.uplink',
        ),
        (duplex != "tdd", f"{key}.tdd_pattern", 'spectrum.duplex is not "tdd"'),
        (
            duplex != "downlink" and own.uplink.target_dbm is None,
            f"{key}.uplink.compensation",
            f"there is no power control without {key}.uplink.target_dbm",
        ),
        (
            not (reads_access_share(own) or present.can_change),
            f"{key}.access_share",
            f'{key}.access = "{own.access.name}" does not read it',
        ),
        (model and not may_read(model, "exponent"), f"{key}.pathloss_exponent", has_its_own),
        (model and not may_read(model, "shadowing_db"), f"{key}.shadowing_db", has_its_own),
    ]


def _keys(key: str, section: Settings, but: str) -> Iterator[str]:
    return (f"{key}.{name}" for name in type(section).model_fields if name not in but.split())


def _is_set(scenario: Scenario, usual: Scenario, key: str) -> bool:
    """Whether a key was given, and differs from its default."""
    *above, name = key.split(".")
    given, default = (
        reduce(lambda part, step: dict(part)[step], above, s) for s in (scenario, usual)
    )
    return name in given.model_fields_set and dict(given)[name] != dict(default)[name]


@lru_cache(maxsize=8)
def _defaults(small_cells: tuple[str, ...]) -> Scenario:
    return Scenario(small_cells={name: {} for name in small_cells})
