"""The traffic models that come with twotier."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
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


@register("periodic")
class PeriodicPackets(PacketTraffic):
    """A packet for each user in every interval, as for voice or video frames.

    Each user starts at a random phase. Each packet is late by a uniform time of up to `jitter_s`.
    """

    packet_bits: float = Field(default=1200.0, ge=1, le=1e15)
    interval_s: float = Field(default=0.02, ge=1e-12, le=1e9)
    jitter_s: float = Field(default=0.0, ge=0, le=1e9)

    _phase: NDArray[np.float64] | None = None

    def arrivals(self, period: Period) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        end_s = period.start_s + period.duration_s
        if self._phase is None:
            self._phase = period.rng.random(period.users)
            self._sent, self._late = np.zeros(period.users, np.int64), np.empty((2, 0))
        due = np.ceil(end_s / self.interval_s - self._phase).astype(np.int64)
        users = np.repeat(np.arange(period.users), due - self._sent)
        number = due[users] - (users.searchsorted(users, "right") - np.arange(len(users)))
        times_s = (number + self._phase[users]) * self.interval_s
        times_s += self.jitter_s * period.rng.random(len(users))
        packets = np.append(self._late, [times_s, users], axis=1)
        self._sent, self._late = due, packets[:, packets[0] >= end_s]
        return *packets[:, packets[0] < end_s], self.packet_bits

    def expected_per_s(self, users: int) -> float:
        return users / self.interval_s


def _poisson(period: Period, per_s: float) -> tuple[ArrayLike, ArrayLike]:
    count = period.rng.poisson(per_s * period.duration_s)
    times_s = period.start_s + period.duration_s * period.rng.random(count)
    return times_s, period.rng.integers(period.users, size=count)
