"""Dynamic TDD."""

import math
from typing import ClassVar

from pydantic import Field

from ...channels.core.registry import register
from ..station import Station
from .base import Agent, Life


@register("dynamic-tdd")
class DynamicTdd(Agent):
    """Splits each frame between downlink and uplink, in proportion to the bits that wait.

    Each direction keeps a slot. With nothing waiting, or on a full buffer, the pattern stays.
    """

    frame_slots: int = Field(default=10, ge=2, le=10**4)

    needs_users: ClassVar[bool] = True

    def run(self, station: Station) -> Life:
        while True:
            if 0 < (backlog_bits := station.backlog_bits) < math.inf:
                uplink = round(self.frame_slots * station.uplink_backlog_bits / backlog_bits)
                uplink = min(max(uplink, 1), self.frame_slots - 1)
                station.tdd_pattern = "D" * (self.frame_slots - uplink) + "U" * uplink
            yield station.env.timeout(self.frame_slots)
