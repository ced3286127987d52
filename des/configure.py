"""From a scenario and its deployment to the configuration of a network."""

import numpy as np
from numpy.typing import NDArray

from ..agents.engine.config import KINDS, ClassConfig, NetworkConfig, TierConfig
from ..agents.engine.state import Accounting
from ..channels.core.errors import InputError
from ..channels.core.keyed import Keys, Purpose, derive, uniform
from .deployment.association import bias_db
from .deployment.link_table import Deployment
from .deployment.nodes import Stations
from .deployment.radio_links import RadioLinks
from .deployment.survey import StationSurvey
from .presence import flows
from .scenario.model import Scenario, macro_subchannels

_SAMPLE_SHIFT = 4


def configure(scenario: Scenario, deployment: Deployment, key: Keys, threads: int) -> NetworkConfig:
    """A station group has the strategies of a tier, or of one of the tier's `groups`."""
    run, channel = scenario.run, scenario.channel
    stations, users = deployment.layout.stations, deployment.layout.users
    fades, samples, errors = derive(key, [Purpose.FADING, Purpose.SAMPLING, Purpose.BLOCK_ERRORS])
    return NetworkConfig(
        surroundings=deployment,
        links=RadioLinks(scenario, deployment),
        survey=StationSurvey(scenario, deployment.layout),
        tiers=_tiers(scenario),
        tier=stations.tier,
        position=stations.position,
        power_dbm=stations.power_dbm,
        key=stations.key,
        groups=[
            dict(zip(KINDS, choices, strict=True))
            | {"uplink_scheduler": tier.uplink.scheduler, "uplink_traffic": tier.uplink.traffic}
            for tier in scenario.tiers
            for choices in zip(*map(tier.choices_of, KINDS), strict=True)
        ],
        group=_first_group(scenario, stations.tier) + _groups(scenario, stations) + 1,
        measured_users=users.measured,
        own_station=deployment.own_station,
        fading=channel.fading.build(),
        fading_key=fades,
        speed_mps=channel.speed_mps,
        coherence_slots=channel.coherence_slots,
        rates=scenario.rates.for_kernels(),
        accounting=Accounting(
            slot_s=scenario.slot_s,
            measure_from=run.first_measured,
            sample_shift=min(_SAMPLE_SHIFT, run.slots.bit_length() - 1),
            sample_key=samples,
            metered=any(tier.energy or any(tier.agents()) for tier in scenario.tiers),
        ),
        directions=scenario.directions,
        classes=[
            ClassConfig(name, own.traffic, own.weight, own.delay_budget_s or 0)
            for name, own in scenario.user_classes.items()
        ],
        user_class=users.user_class,
        link=scenario.link if scenario.link.feedback == "reported" else None,
        link_key=errors,
        has_queues=any(flow.offers for flow in flows(scenario)),
        fast_forward=run.fast_forward,
        traced=scenario.record.trace,
        threads=threads,
    )


def groups_of(scenario: Scenario, config: NetworkConfig) -> NDArray[np.int64]:
    """Each station's place in its tier's `groups`, or −1."""
    return config.group - _first_group(scenario, config.tier) - 1


def _tiers(scenario: Scenario) -> list[TierConfig]:
    spectrum, tiers = scenario.spectrum, []
    paired_hz = scenario.channel.uplink_carrier_hz if spectrum.duplex != "tdd" else None
    for number, (tier, carrier, bias) in enumerate(
        zip(scenario.tiers, scenario.carriers, bias_db(scenario), strict=True)
    ):
        band, subchannels = scenario.band_of(number), range(carrier.subchannels)
        if spectrum.mode == "split" and not carrier.number:
            split = macro_subchannels(float(spectrum.macro_share), carrier.subchannels)
            subchannels = subchannels[split:] if band else subchannels[:split]
        uplink_hz = carrier.carrier_hz if carrier.number else paired_hz or carrier.carrier_hz
        tiers.append(
            TierConfig(
                scenario.tier_names[number],
                band,
                subchannels,
                carrier.subchannels,
                carrier.subchannel_hz,
                (carrier.carrier_hz, uplink_hz),
                access_share=float(tier.access_share),
                empty_load=tier.empty_load,
                bias_db=bias,
                ports=tier.antenna_ports,
                steers=bool(tier.antenna and tier.antenna.strategy.steers()),  # pyright: ignore
                tdd_pattern=tier.tdd_pattern if spectrum.duplex == "tdd" else None,
                max_user_power_dbm=tier.uplink.max_power_dbm,
            )
        )
    return tiers


def _first_group(scenario: Scenario, tier: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.cumsum([0, *(1 + len(settings.groups) for settings in scenario.tiers)])[tier]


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
                    f"{scenario.tier_keys[tier]}.groups.{number}.stations = {named}: station "
                    f"{strangers[0]} is no {scenario.tier_names[tier]} station. Allowed: their "
                    "numbers in the stations table"
                )
            groups[named] = number
    return groups
