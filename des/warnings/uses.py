"""The parts of the model that a scenario leaves idle, each with the keys that only it uses.

A key that is handed to strategies is idle if the code of none of them reads it. A name here also
stands for all the keys below it. The tests change every key in real drops, and hold this to what
they find, both ways.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...agents.mentions import may_read
from ...channels.links import FEMTO, MACRO
from ...channels.placement import Clustered
from ...channels.propagation.antennas import SectorAntenna
from ...channels.propagation.pathloss import PathLoss
from ...channels.rates import uses_gap
from ..metrics import TIERS
from ..presence import Presence, reads_access_share
from .options import unread_options


class Idle(NamedTuple):
    reason: str
    keys: tuple[str, ...]
    but: tuple[str, ...] = ()
    only_if_varied: bool = False
    """For a key that says what happens anyway, or that is there for another command."""


Parts = Iterator[Idle]


def idle_parts(present: Presence, planned: bool) -> Parts:
    """The widest reasons come first."""
    for tier in (MACRO, FEMTO):
        yield from _of_stations(present, tier)
    yield from _of_the_layout(present, planned)
    yield from _of_users(present)
    yield from _of_placements(present)
    yield from _of_the_antenna(present)
    for tier in (MACRO, FEMTO):
        yield from _of_strategies(present, tier)
    yield from _of_path_loss(present)
    yield from _of_the_air(present, planned)
    yield from (Idle(reason, (key,)) for key, reason in unread_options(present))


def _idle(reason: str, keys: str, **more: Any) -> Idle:
    return Idle(reason, tuple(keys.split()), **more)


def _of_stations(present: Presence, tier: int) -> Parts:
    scenario, name, layout = present.scenario, TIERS[tier], present.scenario.layout
    if not present.counted.stations[tier]:
        source = "femto.per_cell" if layout.has_cells else "femto.per_km2"
        reason = f"with {source} = 0 there are no femtocells"
        reason = reason if tier == FEMTO else "layout.stations lists no macrocell"
        yield _idle(reason, name, but=("femto.per_cell", "femto.per_km2", "macro.radius_m"))
    if present.sites and layout.kind == "sites" and not (tier and scenario.femto.per_km2):
        listed = present.sites.stations
        own = listed.tier == name
        if not np.isnan(listed.power_dbm[own]).any():
            yield _idle(f"layout.stations gives each {name}cell's power", f"{name}.power_dbm")
        if tier == MACRO and listed.height_m[own].all():
            keys = "macro.height_m macro.pathloss.station_height_m"
            yield _idle("layout.stations gives each macrocell's height", keys)
        azimuths = listed.azimuth_deg
        if tier == MACRO and azimuths is not None and not np.isnan(azimuths[own]).any():
            reason = "layout.stations gives each sector's azimuth"
            yield _idle(reason, "macro.sectors", only_if_varied=True)
    if not present.actors:
        reason = f"nothing sleeps without {name}.agent or run.processes"
        yield _idle(reason, f"{name}.energy.sleep_w", only_if_varied=True)
    if _all_have_users(present, tier):
        yield _idle(f"in this layout every {name}cell has users", f"{name}.empty_load")


def _all_have_users(present: Presence, tier: int) -> bool:
    scenario, counted, layout = present.scenario, present.counted, present.scenario.layout
    if present.actors or present.lists_users or counted.stations[tier] > counted.serving[tier]:
        return False
    if tier == FEMTO:
        return scenario.femto.users > 0
    stay = not layout.joins_strongest and scenario.femto.admission == "closed"
    is_even = layout.placement.name == "uniform" and scenario.macro.sectors_per_site == 1
    return stay and is_even and not scenario.layout.moves and scenario.macro_users_per_cell >= 1


def _of_the_layout(present: Presence, planned: bool) -> Parts:
    scenario, layout = present.scenario, present.scenario.layout
    kind = f'layout.kind = "{layout.kind}"'
    if not layout.has_cells:
        yield _idle(f"{kind} has no rings of cells", "layout.rings layout.users_in")
        if scenario.femto.per_km2 or not planned:
            reason = f"{kind} takes its femtocells from femto.per_km2"
            yield _idle(reason, "femto.per_cell", only_if_varied=not scenario.femto.per_cell)
        if not scenario.femto.per_km2:
            yield _idle("with femto.per_km2 = 0 no femtocell is dropped", "femto.placement")
    elif layout.joins_strongest:
        cause = kind if layout.kind == "poisson" else 'layout.association = "strongest"'
        yield _idle(f"{cause} puts users in all cells", "layout.users_in", only_if_varied=True)
    if layout.kind != "hexagonal":
        reason = f"with {kind} users join the strongest station"
        yield _idle(reason, "layout.association", only_if_varied=True)
    if not layout.has_cells and not planned:
        listed = present.sites.stations if layout.kind == "sites" and present.sites else None
        usual_m = type(scenario.macro).model_fields["radius_m"].default
        least_m = 2 * max(scenario.macro.radius_m, usual_m)
        if listed is None or min(np.ptp(listed.x_m), np.ptp(listed.y_m)) >= least_m:
            yield _idle(f"{kind} has an area of its own", "macro.radius_m")


def _of_users(present: Presence) -> Parts:
    scenario, layout, femto = present.scenario, present.scenario.layout, present.scenario.femto
    moving = "layout.refresh_s layout.handover record.tracks"
    if present.lists_users:
        keys = "layout.users_per_cell macro.users femto.min_distance_m"
        keys += "" if femto.per_km2 else " femto.users femto.users_at"
        yield _idle("layout.users lists the users", keys)
    if scenario.macro.users is not None:
        yield _idle("macro.users sets the number of macro users", "layout.users_per_cell")
    if not present.lists_users and not present.counted.users[MACRO]:
        keys = "layout.placement layout.min_distance_m femto.min_distance_m layout.indoor_share"
        keys += f" layout.high_loss_share layout.mobility {moving}"
        keys += "" if present.actors else " femto.admission femto.bias_db"
        yield _idle("there are no outdoor users (macro.users, layout.users_per_cell)", keys)
    if not present.lists_users and not femto.users and not present.actors:
        keys = "femto.users_at femto.radius_m femto.indoor_pathloss"
        keys += " femto.indoor_pathloss_exponent femto.indoor_shadowing_db"
        yield _idle("with femto.users = 0 nobody is at home", keys)
    if not layout.indoor_share:
        yield _idle(
            "with layout.indoor_share = 0 nobody is in a building", "layout.high_loss_share"
        )
    if femto.admission == "closed":
        yield _idle('it applies only with femto.admission = "open"', "femto.bias_db")
    if not scenario.layout.moves:
        yield _idle("nobody moves (layout.mobility)", moving)
        if not present.actors:
            reason = "nobody moves (layout.mobility)"
            yield _idle(reason, "record.handovers", only_if_varied=True)


def _of_placements(present: Presence) -> Parts:
    for owner in ("layout", "femto"):
        choice, key = getattr(present.scenario, owner).placement, f"{owner}.placement"
        if choice.strategy is not Clustered:
            continue
        if not choice.options["share"]:
            keys = f"{key}.size {key}.spread_m {key}.around"
            yield _idle(f"with {key}.share = 0 nothing is in a cluster", keys)
        if (around := choice.options["around"]) == "random":
            continue
        if not present.counted.stations[MACRO if around == "macrocells" else FEMTO]:
            yield _idle(f"there are no {around} to cluster around", key)
        yield _idle(f"around {around}, a cluster's size follows from their number", f"{key}.size")


def _of_the_antenna(present: Presence) -> Parts:
    scenario, macro, key = present.scenario, present.scenario.macro, "macro.antenna.tilt_deg"
    if macro.antenna is None or macro.antenna.strategy is not SectorAntenna:
        return
    has_height = macro.height_m or scenario.layout.kind == "hall"
    if present.sites and scenario.layout.kind == "sites":
        listed = present.sites.stations
        own = listed.tier == "macro"
        has_height = has_height or listed.height_m[own].any()
        if listed.tilt_deg is not None and not np.isnan(listed.tilt_deg[own]).any():
            yield _idle("layout.stations gives each sector's tilt", key)
    if macro.antenna.options["elements"] == 1:
        yield _idle("with macro.antenna.elements = 1 there is no beam to tilt", key)
    if not has_height and getattr(macro.pathloss.strategy, "heights_m", None) is PathLoss.heights_m:
        yield _idle("without macro.height_m, every user is in the middle of the beam", key)


def _of_strategies(present: Presence, tier: int) -> Parts:
    name, settings = TIERS[tier], present.scenario.tiers[tier]
    owners = [name, *(f"{name}.groups.{number}" for number in range(len(settings.groups)))]

    def of_all(*kinds: str) -> str:
        return " ".join(f"{owner}.{kind}" for owner in owners for kind in kinds)

    on_air = f"{of_all('access')} {name}.access_share {name}.empty_load"
    if not present.has_users(tier):
        keys = of_all("scheduler", "traffic")
        keys += f" {on_air}" if not _is_heard(present, tier) and not settings.energy else ""
        yield _idle(f"the {name} tier has no users ({name}.users)", keys)
    elif tier not in present.working_tiers:
        reason = f"spectrum.macro_share leaves the {name} tier no subchannel"
        yield _idle(reason, f"{of_all('scheduler')} {on_air}")
    for owner, group in zip(owners[1:], settings.groups, strict=True):
        if not (group.share or group.stations):
            yield _idle(f"{owner} has no stations", owner, but=(f"{owner}.share",))
    is_covered = sum(group.share or 0 for group in settings.groups) >= 1 - 1e-9
    for kind in ("scheduler", "access", "traffic", "agent") if is_covered else ():
        if all(getattr(group, kind) is not None for group in settings.groups):
            yield _idle(f"{name}.groups give every station another", f"{name}.{kind}")
    if not reads_access_share(settings) and not present.mentions("access_share"):
        names = " or ".join(dict.fromkeys(f'"{c.name}"' for c in settings.choices_of("access")))
        yield _idle(f"{name}.access = {names} does not read it", f"{name}.access_share")


def _is_heard(present: Presence, tier: int) -> bool:
    """Whether any user's signal, interference or choice of station involves a tier."""
    scenario = present.scenario
    shares = scenario.spectrum.mode == "shared" or present.actors or scenario.layout.moves
    return bool(present.counted.stations[tier] and (shares or present.has_users(tier)))


def _of_path_loss(present: Presence) -> Parts:
    scenario, channel, models = present.scenario, present.scenario.channel, []
    for tier, kind in ((MACRO, ""), (FEMTO, ""), (FEMTO, "indoor_")):
        name, settings = f"{TIERS[tier]}.{kind}", scenario.tiers[tier]
        if not _is_heard(present, tier):
            keys = f"{name}pathloss {name}pathloss_exponent {name}shadowing_db"
            keys += " femto.wall_loss_db" if tier == FEMTO else ""
            yield _idle(f"the {TIERS[tier]} tier has no users ({TIERS[tier]}.users)", keys)
            continue
        choice = getattr(settings, f"{kind}pathloss")
        models.append((choice.strategy, getattr(settings, f"{kind}shadowing_db")))
        for key, field in (("pathloss_exponent", "exponent"), ("shadowing_db", "shadowing_db")):
            if not may_read(choice.strategy, field):
                yield _idle(f'{name}pathloss = "{choice.name}" has its own', name + key)
    if scenario.macro.height_m or scenario.layout.kind == "hall":
        yield _idle("macro.height_m, or the hall, sets it", "macro.pathloss.station_height_m")
    has_reference = any(may_read(model, "reference_loss_db") for model, _ in models)
    if not has_reference:
        reason = "each path loss in use (macro.pathloss, femto.pathloss) has its own"
        yield _idle(reason, "channel.reference_loss_db")
    if not (
        (has_reference and channel.reference_loss_db is None)
        or (channel.fading != "none" and not channel.coherence_slots)
        or scenario.layout.indoor_share
        or any(may_read(model, "carrier_hz") for model, _ in models)
    ):
        reason = "neither the path loss (channel.reference_loss_db) nor the fading depends on it"
        yield _idle(reason, "channel.carrier_hz")
    if not any(spread_db or _draws_its_own(model) for model, spread_db in models):
        yield _idle("no link has shadowing (shadowing_db = 0)", "channel.shadowing_distance_m")


def _draws_its_own(model: type[PathLoss]) -> bool:
    methods = ("shadowing_std_db", "line_of_sight_probability")
    return any(getattr(model, name) is not getattr(PathLoss, name) for name in methods)


def _of_the_air(present: Presence, planned: bool) -> Parts:
    scenario, channel, link = present.scenario, present.scenario.channel, present.scenario.link
    if scenario.spectrum.mode == "shared":
        reason = 'with spectrum.mode = "shared" both tiers have the whole band'
        yield _idle(reason, "spectrum.macro_share")
    if not planned:
        reason = 'only the planner reads it, as for spectrum.macro_share = "optimal"'
        yield _idle(reason, "spectrum.qos", only_if_varied=True)
    if present.counted.stations[MACRO] == 1 and not present.counted.stations[FEMTO]:
        yield _idle("one station has no interferers", "channel.faded_interferers")
    if channel.fading == "none":
        yield _idle('channel.fading = "none"', "channel.speed_mps channel.coherence_slots")
    if channel.coherence_slots:
        yield _idle("channel.coherence_slots sets how long a fade lasts", "channel.speed_mps")
    if not _keeps_time(present):
        reason = "with full buffers, and fades that are counted in slots, nothing is in seconds"
        yield _idle(reason, "run.slot_s", only_if_varied=True)
    if not uses_gap(scenario.rates.model):
        yield _idle("rates.model has thresholds of its own", "rates.gap_db rates.levels")
    if link.feedback == "ideal":
        yield _idle(
            '[link] applies only with link.feedback = "reported"', "link", but=("link.feedback",)
        )
    if link.harq_attempts == 1:
        yield _idle("with link.harq_attempts = 1 nothing is sent again", "link.harq_slots")


def _keeps_time(present: Presence) -> bool:
    scenario, channel = present.scenario, present.scenario.channel
    return bool(
        (channel.fading != "none" and not channel.coherence_slots)
        or any(tier.has_packets or tier.energy for tier in scenario.tiers)
        or present.actors
        or scenario.layout.moves
        or any(map(present.mentions, ("delay_s", "mean_delay_s", "bits_per_rate", "slot_s")))
    )
