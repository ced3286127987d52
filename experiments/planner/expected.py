"""The exact coverage of a scenario, and its tiers' shares of the users, where the theory has it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels import theory
from ...channels.core.errors import InputError, suggest
from ...channels.links import MACRO
from ...channels.propagation.pathloss import free_space_loss_db
from ...des.deployment.hexagonal import reach
from ...des.scenario.model import Scenario, macro_subchannels
from .scope import unknown_keys
from .tiers import CHANNEL_BLIND, femto_link

_RARE_SHADOWING = 3.5
"""In standard deviations: one link in 4,000 is shadowed by more."""


def expected_coverage(
    scenario: Scenario, tier: str, thresholds_db: ArrayLike, direction: str = "downlink"
) -> NDArray[np.float64] | None:
    """Pr(SINR > T) for a tier's users on a picked subchannel. None unless a formula is exact."""
    if tier not in (names := scenario.tier_names):
        raise InputError(f"tier = {tier!r}: unknown. {suggest(str(tier), names)}")
    channel, number = scenario.channel, names.index(tier)
    present = _present(scenario)
    if (
        unknown_keys(scenario)
        or scenario.run.processes
        or not scenario.layout.has_cells
        or scenario.spectrum.duplex not in (direction, "fdd")
        or channel.fading == "none"
        or channel.noise_figure_db is not None
        or number not in present
    ):
        return None
    if any(scenario.tiers[other].admission == "open" for other in present[1:]):
        curve = _open_tiers(scenario, number, thresholds_db) if direction == "downlink" else None
    elif [scenario.band_of(other) for other in present].count(scenario.band_of(number)) > 1:
        curve = None
    elif number != MACRO:
        curve = _homes_alone(scenario, number, thresholds_db, direction)
    else:
        curve = _macro_alone(scenario, thresholds_db) if direction == "downlink" else None
    return None if curve is None else np.asarray(curve)


def expected_user_share(scenario: Scenario, tier: str) -> float | None:
    """The share of users that joins a tier, where `expected_coverage` is that of Poisson tiers."""
    if not (tiers := _poisson_tiers(scenario)) or expected_coverage(scenario, tier, 0) is None:
        return None
    place = _present(scenario).index(scenario.tier_names.index(tier))
    return float(theory.poisson_tier_shares(**tiers)[place])


def _present(scenario: Scenario) -> list[int]:
    """The numbers of the tiers that have stations."""
    return [MACRO, *(number for number, tier in scenario.small_tiers.items() if tier.per_cell)]


def _load(tier: Any, direction: str = "downlink") -> float | None:
    """The share of subchannels that each station uses, if it does so blindly, under a power law."""
    traffic = tier.traffic if direction == "downlink" else tier.uplink.traffic
    if tier.groups or traffic.name != "full-buffer" or tier.pathloss.name != "power-law":
        return None
    if tier.access.name in ("f-aloha", "fixed") and tier.access_share != "optimal":
        return tier.access_share
    return 1.0 if tier.access.name == "full" else None


def _macro_alone(scenario: Scenario, sir_db: ArrayLike) -> Any:
    macro, load = scenario.macro, _load(scenario.macro)
    link: Any = {"pathloss_exponent": macro.pathloss_exponent, "shadowing_db": macro.shadowing_db}
    if load and scenario.layout.kind == "poisson":
        return theory.poisson_coverage(sir_db, access_share=load, **link)
    if load == 1 and scenario.layout.kind == "hexagonal":
        return theory.macro_coverage(sir_db, rings=reach(scenario, MACRO), **link)
    return None


def _homes_alone(scenario: Scenario, number: int, sir_db: ArrayLike, direction: str) -> Any:
    """Closed stations in homes, on a band of their own."""
    tier = scenario.small_tiers[number]
    load = _load(tier, direction)
    compensation = _compensation(scenario, number) if direction == "uplink" else 0
    if compensation is None or not (
        load and tier.users and tier.indoor_pathloss.name == "power-law"
    ):
        return None
    density, link = load * tier.per_cell / scenario.cell_area_m2, femto_link(scenario, number)
    return theory.femto_coverage(sir_db, density, **link, compensation=compensation)


def _compensation(scenario: Scenario, number: int) -> float | None:
    """ε, if the users send blindly, with no noise, and next to never at their limit of power."""
    tier, subchannels = scenario.small_tiers[number], scenario.carriers[number].subchannels
    uplink = tier.uplink
    if uplink.noise_figure_db is not None or uplink.scheduler.name not in CHANNEL_BLIND:
        return None
    if uplink.target_dbm is None:
        return 0
    loss_db = _reference_loss_db(scenario, number) + _RARE_SHADOWING * tier.indoor_shadowing_db
    loss_db += 10 * tier.indoor_pathloss_exponent * math.log10(tier.radius_m)
    most_dbm = uplink.target_dbm + uplink.compensation * loss_db + 10 * math.log10(subchannels)
    return uplink.compensation if most_dbm <= uplink.max_power_dbm else None


def _reference_loss_db(scenario: Scenario, number: int) -> float:
    given = scenario.channel.reference_loss_db
    return free_space_loss_db(scenario.carriers[number].carrier_hz) if given is None else given


def _open_tiers(scenario: Scenario, number: int, sir_db: ArrayLike) -> Any:
    present = _present(scenario)
    loads = [_load(scenario.tiers[other]) or 0 for other in present]
    if not ((tiers := _poisson_tiers(scenario)) and all(loads)):
        return None
    interferes = [scenario.band_of(other) == scenario.band_of(number) for other in present]
    shares = np.multiply(loads, interferes)
    return theory.poisson_coverage(sir_db, **tiers, access_share=shares, tier=present.index(number))


def _poisson_tiers(scenario: Scenario) -> dict[str, Any] | None:
    """Open small cells with no users of their own are further Poisson tiers, behind one wall."""
    present, macro = _present(scenario), scenario.macro
    tiers, small = (
        [scenario.tiers[n] for n in present],
        [scenario.small_tiers[n] for n in present[1:]],
    )
    alike = all(tier.pathloss_exponent == macro.pathloss_exponent for tier in small)
    are_open = all(tier.admission == "open" and not tier.users for tier in small)
    # Nobody joins a tier that a split band leaves no subchannel.
    share, total = scenario.spectrum.macro_share, scenario.spectrum.subchannels
    taken = 1 if share == "optimal" else macro_subchannels(share, total)
    sizes = {0: taken, 1: total - taken} if scenario.spectrum.mode == "split" else {}
    bands_fit = all(sizes.get(scenario.band_of(number), 1) for number in present)
    if not (scenario.layout.kind == "poisson" and small and alike and are_open and bands_fit):
        return None
    # Users compare the power on one subchannel.
    losses_db = [
        tier.wall_loss_db
        + _reference_loss_db(scenario, n)
        + 10 * math.log10(scenario.carriers[n].subchannels)
        for n, tier in zip(present, tiers, strict=True)
    ]
    return {
        "density_per_m2": np.array([1, *(tier.per_cell for tier in small)]) / scenario.cell_area_m2,
        "power_dbm": np.subtract([tier.power_dbm for tier in tiers], losses_db),
        "bias_db": [tier.bias_db for tier in tiers],
        "pathloss_exponent": macro.pathloss_exponent,
        "shadowing_db": [tier.shadowing_db for tier in tiers],
    }
