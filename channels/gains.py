"""The fast gain of one link: its fading under any law, its antenna ports and its beams."""

import numpy as np
from numpy.typing import NDArray

from .core.compiled import inlined, subroutine, viewing
from .core.keyed import child
from .core.lanes import WIDTH, Lanes, any_lane, floats, gather, load, permute, store, whole_lanes
from .fading.block import is_held
from .fading.continuous import TAP_ROW, rayleigh_gains
from .fading.jakes import draw_tones
from .fading.model import by_law, table_of
from .receiver import Receiver, Reception
from .transmissions import Band, ChannelState


@inlined
def port_key(link: np.uint64, port: int) -> np.uint64:
    return child(link, 2**61 + port) if port else link


@inlined
def law_of(channel: ChannelState, link: int, wanted: bool) -> int:
    clear = channel.links.line_of_sight
    return table_of(wanted, len(clear) == 0 or clear[link])


@inlined
def beam_gains(channel: ChannelState, link: int, cell: int, at: int) -> Lanes:
    """The factors on an interfering link, from where its two ends point on some subchannels."""
    links, gains = channel.links, floats(1.0)
    for end, pointer in enumerate((np.int64(links.sender[link]), cell)):
        row = links.beam_rows[link, end]
        if row >= 0:
            beams = load(channel.beam, pointer * channel.beam.shape[1] + at)
            if any_lane(beams > WIDTH - 1):
                gains = gains * gather(links.beam_gain, beams + row)
            else:
                gains = gains * permute(load(links.beam_gain, row), beams)
    return gains


@viewing
def store_of(channel: ChannelState, receiver: Receiver, got: Reception) -> NDArray[np.float32]:
    return channel.kept_gains if got.kept else receiver.gains


@subroutine
def continuous_gains(
    channel: ChannelState,
    band: Band,
    receiver: Receiver,
    got: Reception,
    link: int,
    ports: int,
    periods: float,
    turn: int,
) -> int:
    """Work out a link's gains for a reception, and say where in `store_of` they start.

    `ports` is 0 for an interferer, and `turn` is one of three places for gains that are not kept.
    A link's Gaussian weights cost as much as hundreds of its gains, so for a few slots the gains
    are taken from some that are worked out ahead.
    """
    key, stride, tones = channel.links.key[link], whole_lanes(band.width), receiver.tones
    room = (len(receiver.gains) - len(tones.times) * TAP_ROW) // 4
    first, stop, start = got.first, got.stop, turn * room
    if got.kept:
        first -= first % got.kept
        stop, start = first + got.kept, link * (len(channel.kept_gains) // len(channel.kept_for))
    found = start + (got.first - first) * stride
    made_for = (np.int64(key), first, band.lowest, band.width, ports)
    if got.kept and is_held(channel.kept_for[link], made_for):
        return found
    draw_tones(tones, first, stop, periods)
    out, law = store_of(channel, receiver, got)[start:], law_of(channel, link, ports > 0)
    subchannels, paths = range(band.lowest, band.lowest + band.width), receiver.gains[4 * room :]
    for port in range(max(ports, 1)):
        one, words = receiver.gains[3 * room :] if port else out, receiver.words.values
        rayleigh_gains(
            channel.fading,
            tones,
            words,
            band.responses,
            subchannels,
            port_key(key, port),
            paths,
            one,
        )
        for at in range(
            0, (stop - first) * stride * (port + len(channel.fading.tables) > 0), WIDTH
        ):
            gains = by_law(channel.fading, law, load(one, at))
            store(out, at, gains + load(out, at) if port else gains)
    return found
