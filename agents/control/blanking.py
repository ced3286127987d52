"""Almost blank slots."""

import itertools
import math

from pydantic import Field

from ...channels.core.registry import register
from ..station import Station
from .base import Agent, Life


@register("blanking")
class Blanking(Agent):
    """Almost blank slots: silent in the last `share` of each period, in step across the tier.

    A fraction of a slot is carried over to the next period, so the share is exact.
    """

    share: float = Field(default=0.25, ge=0, lt=1)
    period_slots: int = Field(default=40, ge=1, le=10**12)

    def run(self, station: Station) -> Life:
        env, blank_slots = station.env, self.share * self.period_slots
        for period in itertools.count(1) if self.share else ():
            before, after = (math.floor(n * blank_slots + 1e-9) for n in (period - 1, period))
            # Half a slot early, so that agents which look at a slot find it as it will be.
            end = period * self.period_slots - 0.5
            yield env.timeout(max(end - (after - before) - env.now, 0))
            usual, station.power_mask = station.power_mask, 0
            yield env.timeout(end - env.now)
            if not station.power_mask.any():  # Unless another agent has set it since.
                station.power_mask = usual
