"""Power control."""

import math
from typing import ClassVar

from pydantic import Field

from ...channels.core.registry import register
from ..station import Station
from .base import Agent, Life


@register("target-sinr")
class TargetSinr(Agent):
    """Closed-loop power control to `target_db` for the worst user, never above nominal power.

    This is Foschini and Miljanic's rule, P ← P · target / SINR. With no noise nothing else would
    stop all the powers from falling together, so they stay within `range_db` of nominal.
    """

    target_db: float = Field(default=10.0, ge=-100, le=100)
    period_slots: int = Field(default=100, ge=1, le=10**12)
    range_db: float = Field(default=60.0, ge=0, le=200)

    needs_users: ClassVar[bool] = True

    def run(self, station: Station) -> Life:
        most_dbm = station.nominal_power_dbm
        while True:
            yield station.env.timeout(self.period_slots)
            sends = station.on and not station.asleep and station.power_mask.any()
            if sends and len(station.users):
                wanted_dbm = station.power_dbm + self.target_db - station.reports().sinr_db.min()
                station.power_dbm = min(max(wanted_dbm, most_dbm - self.range_db), most_dbm)

    def warmup_slots(self) -> float:
        return 25 * self.period_slots


@register("coverage-power")
class CoveragePower(Agent):
    """A femtocell matches the strongest macro signal at the edge of its home, plus `margin_db`.

    After Claussen (2007), the femtocell's radius then stays the same wherever it stands. The
    margin is for the other macrocells, for fades, and for the lowest rate's threshold. It never
    exceeds its nominal power, which is also what it uses if it hears no macrocell.
    """

    margin_db: float = Field(default=10.0, ge=-100, le=100)
    period_slots: int = Field(default=1000, ge=1, le=10**12)

    tiers: ClassVar[tuple[str, ...]] = ("femto",)

    def run(self, station: Station) -> Life:
        while True:
            wanted_dbm = station.heard_dbm("macro") + station.home_loss_db + self.margin_db
            most_dbm = station.nominal_power_dbm
            station.power_dbm = wanted_dbm if -math.inf < wanted_dbm < most_dbm else most_dbm
            yield station.env.timeout(self.period_slots)
