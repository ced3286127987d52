"""The steps of a slot, as every station takes them when it knows only old reports."""

from ...channels.air import Channel, add_up
from ...channels.core.compiled import kernel
from ..access.picking import next_span, pick
from ..engine.counting import meter
from ..engine.slot import meet
from ..engine.state import State
from ..engine.workspace import Desk, Shift
from ..traffic.queues import admit
from .delivering import deliver
from .granting import add_due_blocks, grant
from .state import Reported


@kernel
def serve_on_reports(
    state: State,
    channel: Channel,
    desk: Desk,
    shift: Shift,
    first: int,
    stop: int,
    link: Reported,
) -> None:
    """Take a band's stations through some slots, one at a time."""
    for slot in range(first, stop):
        for station in shift.own:
            admit(state, channel, station, slot)  # 1. Packets arrive.
            add_due_blocks(state, link, station, slot)
        span = next_span(state, channel, shift, slot, stop)
        pick(state, channel, desk, span, shift.own)  # 2. Stations pick subchannels.
        for station in shift.own:
            if state.stations[station].count:
                grant(state, channel, desk, shift, link, span, station)  # 4, before 3.
        if state.units.metered:
            meter(state, channel, span, shift.own)
        meet(shift)
        add_up(channel, span, shift.stations, desk.receiver.totals)
        for station in shift.own:
            if state.stations[station].count:
                deliver(state, channel, desk, shift, link, span, station)  # 3 and 5.
        meet(shift)
