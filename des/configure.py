"""From a scenario and its deployment to the config of a network."""

import numpy as np
from numpy.typing import NDArray

from ..agents.engine.config import KINDS, NetworkConfig
from ..agents.engine.state import Units
from ..channels.core.errors import InputError
from ..channels.core.keyed import Keys, Purpose, derive, uniform
from ..channels.fading.block import fading_model
from ..channels.links import FEMTO
from .deployment.link_table import Deployment
from .deployment.nodes import Stations
from .deployment.survey import Survey
from .metrics import TIERS
from .scenario.model import Scenario, macro_subchannels

_SAMPLE_SHIFT = 4


def configure(scenario: Scenario, deployment: Deployment, key: Keys, threads: int) -> NetworkConfig:
    """A group is the strategies of a tier, or of one of its groups."""
    run, spectrum, channel = scenario.run, scenario.spectrum, scenario.channel
    macro, femto = tiers = scenario.tiers
    stations, users = deployment.layout.stations, deployment.layout.users
    fades, samples, errors = derive(key, [Purpose.FADING, Purpose.SAMPLING, Purpose.BLOCK_ERRORS])
    doppler = (channel.speed_mps, channel.carrier_hz, scenario.slot_s, channel.coherence_slots)
    return NetworkConfig(
        surroundings=deployment,
        tier=stations.tier,
        position=stations.position,
        power_dbm=stations.power_dbm,
        key=stations.key,
        groups=[
            dict(zip(KINDS, choices, strict=True))
            for tier in tiers
            for choices in zip(*map(tier.choices_of, KINDS), strict=True)
        ],
        group=_first_crew(scenario, stations.tier) + _groups(scenario, stations) + 1,
        measured_users=users.measured,
        own_station=deployment.own_station,
        fading=fading_model(channel.fading, *doppler, fades),
        rates=scenario.rates.for_kernels(),
        subchannels=spectrum.subchannels,
        units=Units(
            slot_s=scenario.slot_s,
            bits_per_rate=spectrum.subchannel_hz * scenario.slot_s,
            measure_from=run.first_measured,
            sample_shift=min(_SAMPLE_SHIFT, run.slots.bit_length() - 1),
            sample_key=samples,
            metered=is_metered(scenario),
        ),
        access_share=(float(macro.access_share), float(femto.access_share)),
        empty_load=(macro.empty_load, femto.empty_load),
        bias_db=(0.0, femto.bias_db if femto.admission == "open" else 0.0),
        split=macro_subchannels(float(spectrum.macro_share), spectrum.subchannels)
        if spectrum.mode == "split"
        else None,
        link=scenario.link if scenario.link.feedback == "reported" else None,
        link_key=errors,
        traced=scenario.record.trace,
        threads=threads,
        survey=Survey(scenario, deployment.layout),
    )


def is_metered(scenario: Scenario) -> bool:
    """Whether power is in play."""
    return any(tier.energy or any(tier.agents()) for tier in scenario.tiers)


def groups_of(scenario: Scenario, config: NetworkConfig) -> NDArray[np.int64]:
    """Each station's place in its tier's `groups`, or −1."""
    return config.group - _first_crew(scenario, config.tier) - 1


def _first_crew(scenario: Scenario, tier: NDArray[np.int64]) -> NDArray[np.int64]:
    return (tier == FEMTO) * (1 + len(scenario.macro.groups))


def _groups(scenario: Scenario, stations: Stations) -> NDArray[np.int64]:
    groups = np.full(len(stations), -1)
    for tier, settings in enumerate(scenario.tiers):
        if not settings.groups:
            continue
        members = np.flatnonzero(stations.tier == tier)
        bounds = np.cumsum([group.share or 0 for group in settings.groups])
        drawn = np.searchsorted(bounds, uniform(stations.key[members], Purpose.GROUP))
        groups[members] = np.where(drawn < len(bounds), drawn, -1)
        for number, group in enumerate(settings.groups):
            named = list(group.stations or ())
            if strangers := sorted(set(named) - set(members.tolist())):
                raise InputError(
                    f"{TIERS[tier]}.groups.{number}.stations = {named}: station {strangers[0]} is "
                    f"no {TIERS[tier]} station. Allowed: their numbers in the stations table"
                )
            groups[named] = number
    return groups
