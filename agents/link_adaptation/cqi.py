"""CQI reports: the kernels that take them, and that recall them less the outer loop's margin."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.lanes import WIDTH, load, store
from ...channels.rates import rate
from ...channels.transmissions import ChannelState, Span
from .state import LinkAdaptation

Matrix, Numbers = NDArray[np.float32], NDArray[np.int64]

_RECOVERY = 0.001
"""A margin that leaves a user no rate at all eases as if this share of its part of the band had
brought it successes. Otherwise it would never be tried again."""


@inlined
def take_reports(
    channel: ChannelState,
    link: LinkAdaptation,
    span: Span,
    station: int,
    bearers: Numbers,
    sinr: Matrix,
) -> None:
    """Enter a measurement in the next report. With no rows in `sinr`, there is none.

    Where there is nothing to measure, behind a mask or in a handover, the last one holds.
    """
    number, depth = -(-span.first // link.report_slots), len(link.reports)
    power = channel.power[station, span.lowest :]
    for place, bearer in enumerate(bearers):
        before = number - (link.peers[bearer].reported != number)
        report = link.reports[number % depth, bearer, span.lowest :]
        last = link.reports[before % depth, bearer, span.lowest :]
        hears, level = len(sinr) > 0 and not channel.cut_off[bearer], channel.level[bearer]
        for at in range(span.width):
            report[at] = sinr[place, at] / level if hears and power[at] > 0 else last[at]
        link.peers[bearer].reported = number


@inlined
def recall_reports(
    channel: ChannelState,
    link: LinkAdaptation,
    span: Span,
    station: int,
    bearers: Numbers,
    csi: tuple[Matrix, Matrix],
    factors: tuple[float, float],
) -> None:
    """Write the last usable reports, less each margin, and their rates."""
    reports = link.reports[(span.first - link.delay_slots) // link.report_slots % len(link.reports)]
    (sinr, rates), (after_success, after_error) = csi, factors
    for place, bearer in enumerate(bearers):
        peer, level = link.peers[bearer], channel.level[bearer]
        for lane in range(0, span.width, WIDTH):
            known = (
                load(reports, bearer * reports.shape[1] + span.lowest + lane) * peer.margin * level
            )
            store(sinr, place * sinr.shape[1] + lane, known)
            store(rates, place * sinr.shape[1] + lane, rate(channel.rates, known))
        starved = peer.margin < 1
        for at in range(span.width):
            if not starved:
                break
            starved = rates[place, at] == 0
        if starved:
            peer.margin *= 1 + _RECOVERY * span.width / len(sinr) * (
                after_success / after_error - 1
            )
    for at in range(span.width):
        for place in range(0 if channel.power[station, span.lowest + at] > 0 else len(sinr)):
            sinr[place, at] = rates[place, at] = 0  # The station knows its own mask.
