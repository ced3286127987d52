"""The links that the engine works from: a deployment's gains, in each direction."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...channels.core.keyed import Purpose, derive
from ...channels.links import UPLINK, LinkTable
from ..scenario.model import Scenario
from .beams import Beams
from .cells import Cells
from .cross_links import CrossLinks
from .link_table import Deployment
from .nodes import numbered
from .radio import Radio
from .received_power import groups
from .strongest import Floats, Interference, Pairs, joined
from .uplink import from_users

_Part = TypeVar("_Part")


class RadioLinks:
    """Makes a drop's `LinkTable`, for the users' present places and stations."""

    def __init__(self, scenario: Scenario, deployment: Deployment) -> None:
        self._scenario, self._deployment = scenario, deployment
        self._has_uplink = UPLINK in scenario.directions
        self._parts: dict[tuple[Any, ...], tuple[bytes, Any]] = {}
        self._uplink_radio = radio = deployment.radio
        paired_hz = scenario.channel.uplink_carrier_hz
        if paired_hz and scenario.spectrum.duplex in ("fdd", "uplink"):
            self._uplink_radio = Radio(scenario, radio.drawn, radio.moving, paired_hz)
            self._uplink_radio.switch_on(deployment.layout.stations)

    def open_loop_dbm(self) -> Floats:
        """Each user's uplink power on one subchannel, before the limit."""
        scenario, deployment, by_tier = self._scenario, self._deployment, []
        for tier, carrier in zip(scenario.tiers, scenario.carriers, strict=True):
            spread_dbm = tier.uplink.max_power_dbm - 10 * np.log10(carrier.subchannels)
            is_set = tier.uplink.target_dbm is not None
            by_tier.append(
                (tier.uplink.target_dbm, tier.uplink.compensation) if is_set else (spread_dbm, 0)
            )
        tiers = deployment.layout.stations.tier[deployment.station]
        base_dbm, compensation = np.array(by_tier)[tiers].T
        return base_dbm + compensation * deployment.coupling_loss_db

    def table(self, cross: bool = False, line_of_sight: bool = False) -> LinkTable:
        """Its arrays never change: after `move` or `reassign`, ask again."""
        scenario, deployment = self._scenario, self._deployment
        span, sender, power, key, unfaded, noise = deployment.links
        if not (self._has_uplink or line_of_sight or deployment.beams):
            wanted = np.ascontiguousarray(span[:, 0])
            return LinkTable(wanted, span + np.array([1, 0]), sender, power, key, unfaded, noise)
        limit_dbm = np.array([tier.uplink.max_power_dbm for tier in scenario.tiers])
        limit_dbm = limit_dbm[deployment.layout.stations.tier[deployment.station]]
        cells = Cells(scenario, deployment, np.minimum(self.open_loop_dbm(), limit_dbm))
        users = np.arange(cells.first_user, len(cells.station))
        wanted, faded = self._downlink(users, line_of_sight)
        unfaded_mw = np.zeros((len(cells.station), cells.tiers * (1 + self._has_uplink)))
        unfaded_mw[users, : cells.tiers] = unfaded * wanted.power_mw[:, None]
        noises_mw = np.append(self._station_noise_mw(), noise * wanted.power_mw)
        carrying, parts = [], [faded]
        for part in self._uplink(cells, cross, line_of_sight) if self._has_uplink else ():
            if isinstance(part, Pairs):
                carrying.append(part)
            else:
                parts.append(part.faded)
                unfaded_mw[:, part.group] += part.unfaded_mw
        up, faded = joined(carrying), joined(parts)
        wanted = joined([wanted, up.take(np.argsort(up.sender))])
        links = joined([wanted, faded.take(np.argsort(faded.receiver, kind="stable"))])
        receiver, bearers = wanted.receiver, len(wanted.receiver)
        unit_mw = np.zeros(len(cells.station))
        np.maximum.at(unit_mw, receiver, wanted.power_mw)
        power = _relative(links.power_mw, unit_mw[links.receiver])
        power[:bearers] = np.maximum(wanted.power_mw / unit_mw[receiver], 1e-30)
        table = LinkTable(
            np.arange(bearers),
            bearers + links.receiver[bearers:].searchsorted(receiver[:, None] + np.arange(2)),
            links.sender.astype(np.int32),
            power,
            links.key,
            _relative(unfaded_mw[receiver], unit_mw[receiver, None]),
            _relative(noises_mw[receiver], unit_mw[receiver]),
            links.line_of_sight if line_of_sight else np.empty(0, np.bool_),
        )
        beams = deployment.beams
        return _with_beams(table, links, cells, beams) if beams else table

    def _downlink(self, users: np.ndarray, line_of_sight: bool) -> tuple[Pairs, Pairs]:
        """The deployment's wanted and faded links, with what else the table needs of them."""
        deployment = self._deployment
        span, sender, power, key, *_ = deployment.links
        user, number = numbered(span[:, 1] - span[:, 0])
        at, stations = span[user, 0] + number, deployment.layout.stations
        clear, offset_m = np.ones(len(at), np.bool_), np.zeros(len(at), complex)
        power_mw = power[at] * deployment.wanted_mw[user]
        links = Pairs(users[user], sender[at].astype(np.int64), power_mw, key[at], clear, offset_m)
        if line_of_sight or deployment.beams:
            # A link is known by its key, which tells the copies of a station apart.
            order, tier = np.argsort(links.key), stations.tier[deployment.station]
            known = links.key[order]
            for rows in groups(np.arange(len(users)), tier):
                tiers = deployment.interferers.sharing_bands([tier[rows[0]]])
                for heard, _ in deployment.hear(rows, tiers):
                    keys = derive(heard.users.key[:, None], heard.keys, Purpose.FADING)
                    place = known.searchsorted(keys) % len(known)
                    is_faded = (known[place] == keys) & (heard.numbers >= 0)
                    link = order[place[is_faded]]
                    offset_m[link] = (heard.users.position[:, None] - heard.position)[is_faded]
                    if line_of_sight:
                        clear[link] = deployment.line_of_sight(heard)[is_faded]
        return links.take(np.flatnonzero(number == 0)), links.take(np.flatnonzero(number))

    def _uplink(
        self, cells: Cells, cross: bool, line_of_sight: bool
    ) -> Iterator[Pairs | Interference]:
        """The users' wanted links, and the interferers. Only what has changed is worked out."""
        count, tilts = cells.tiers, self._deployment.layout.stations.tilt_deg

        def kept(name: tuple[int, ...], groups: list[int], make: Callable[[], _Part]) -> _Part:
            nodes = np.isin(cells.group, groups) | bool(self._deployment.beams)
            inputs = [nodes, cells.position[nodes], cells.station[nodes], cells.served, tilts]
            state = b"".join(values.tobytes() for values in inputs)
            if self._parts.get(name := (*name, line_of_sight), (b"",))[0] != state:
                self._parts[name] = state, make()
            return self._parts[name][1]

        present = np.unique(cells.group).tolist()
        for tier in (group - count for group in present if group >= count):
            make = partial(from_users, cells, tier, self._uplink_radio, line_of_sight)
            yield from kept((tier,), [count + tier], make)
            for other in self._deployment.interferers.sharing_bands([tier]) if cross else ():
                for ends in ((other, tier), (count + other, count + tier)):
                    if ends[0] in present:
                        links = CrossLinks(cells, *ends)
                        yield kept(ends, [*ends], partial(links.interferers, line_of_sight))

    def _station_noise_mw(self) -> Floats:
        usual_db, deployment = self._scenario.channel.noise_figure_db, self._deployment
        own_db = [tier.uplink.noise_figure_db for tier in self._scenario.tiers]
        by_tier = deployment.radio.noise_with([usual_db if db is None else db for db in own_db])
        return by_tier[deployment.layout.stations.tier]


def _relative(power_mw: Floats, unit_mw: Floats) -> np.ndarray:
    """Ratios that a fade can multiply without leaving the range of a 32-bit float."""
    return (np.clip(power_mw / unit_mw, 1e-25, 1e25) * (power_mw > 0)).astype(np.float32)


def _with_beams(table: LinkTable, links: Pairs, cells: Cells, beams: Beams) -> LinkTable:
    ends = np.column_stack([links.sender, links.receiver])
    other_m = cells.height_m[ends[:, ::-1]]
    ends[: len(table.wanted)] = -1
    ends[ends >= cells.first_user] = -1
    offset_m = links.offset_m[:, None] * np.array([1, -1])
    starts, gains = beams.rows(ends.ravel(), offset_m.ravel(), other_m.ravel())
    return table._replace(beam_rows=starts.astype(np.int32).reshape(-1, 2), beam_gain=gains)
