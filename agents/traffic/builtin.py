"""The traffic models that come with twotier."""

from numpy.typing import ArrayLike
from pydantic import Field

from ...channels.core.registry import register
from .base import PacketTraffic, Period, Traffic


@register("full-buffer")
class FullBuffer(Traffic):
    """Every user always has something to receive."""


@register("poisson")
class PoissonPackets(PacketTraffic):
    """Packets of one size, arriving as a Poisson process for each user."""

    packets_per_s: float = Field(default=50.0, ge=0, le=1e12)
    packet_bits: float = Field(default=1200.0, ge=1, le=1e15)

    def arrivals(self, period: Period) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        return *_poisson(period, self.expected_per_s(period.users)), self.packet_bits

    def expected_per_s(self, users: int) -> float:
        return self.packets_per_s * users


@register("ftp")
class FileDownloads(PacketTraffic):
    """3GPP FTP model 1: files arrive at a station as a Poisson process, each for a random user."""

    files_per_s: float = Field(default=0.1, ge=0, le=1e12)
    file_bits: float = Field(default=4e6, ge=1, le=1e15)

    def arrivals(self, period: Period) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        return *_poisson(period, self.files_per_s), self.file_bits

    def expected_per_s(self, users: int) -> float:
        return self.files_per_s


def _poisson(period: Period, per_s: float) -> tuple[ArrayLike, ArrayLike]:
    count = period.rng.poisson(per_s * period.duration_s)
    times_s = period.start_s + period.duration_s * period.rng.random(count)
    return times_s, period.rng.integers(period.users, size=count)
