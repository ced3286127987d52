"""Sleeping cells."""

from typing import ClassVar

from pydantic import Field

from ...channels.core.registry import register
from ..station import Station
from .base import Agent, Life


@register("sleep")
class Sleep(Agent):
    """Sleeps when idle or lightly loaded, and wakes on demand.

    It looks once in each period. It falls asleep if nothing waits and it has carried no more than
    `light_bps`. It wakes if more than a period of that load waits for it at other stations, or
    anything at all for users who had nowhere to go. A full buffer always waits. Of several
    stations that wake for the same users, only those that the users choose stay awake.
    """

    period_slots: int = Field(default=100, ge=1, le=10**12)
    light_bps: float = Field(default=0.0, ge=0, le=1e15)

    needs_users: ClassVar[bool] = True

    def run(self, station: Station) -> Life:
        env, light_bits = station.env, self.light_bps * self.period_slots * station.slot_s
        while True:
            before_bits = station.total_bits
            yield env.timeout(self.period_slots)
            if station.asleep:
                is_needed = station.backlog_bits or station.demand_bits > light_bits
            else:
                is_needed = station.backlog_bits or station.total_bits - before_bits > light_bits
            yield env.timeout(0)  # All stations look before any of them acts.
            if is_needed and station.asleep:
                station.wake()
                yield env.timeout(0)
                is_needed = station.demand_bits
            if not is_needed:
                station.sleep()

    def warmup_slots(self) -> float:
        return 10 * self.period_slots
