"""The loops that a user would write in NumPy, doing the same work as the simulator."""

import numpy as np
from numpy.typing import NDArray

GAP, LEVELS, WINDOW = 10**0.3, 8, 500


def mean_gains(
    stations: NDArray[np.float64], users: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float32]:
    """(users, stations), with exponent 4 and 8 dB shadowing, relative to each user's strongest."""
    distance = np.maximum(np.linalg.norm(users[:, None] - stations, axis=2), 1)
    gains = distance**-4 * 10 ** (0.8 * rng.standard_normal(distance.shape))
    return (gains / gains.max(axis=1, keepdims=True)).astype(np.float32)


def mqam(sir: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.minimum(np.floor(np.log2(1 + sir / np.float32(GAP))), LEVELS)


def members_of(serving: NDArray[np.intp]) -> NDArray[np.intp]:
    """(stations with users, most users): each one's users, padded by repeating them."""
    groups = [np.flatnonzero(serving == station) for station in np.unique(serving)]
    return np.array([np.resize(group, max(map(len, groups))) for group in groups])


def dense(stations: NDArray, users: NDArray, subchannels: int, slots: int) -> float:
    """Every link faded afresh in every slot, and proportional fair. Gives the mean rate."""
    rng = np.random.default_rng(0)
    gains = mean_gains(stations, users, rng)
    each, serving = np.arange(len(users)), gains.argmax(axis=1)
    members = members_of(serving)
    gains[each, serving] = 0
    fades = np.empty((len(users), len(stations), subchannels), np.float32)
    average, total = np.full(len(users), 1e-3), 0.0
    for _ in range(slots):
        rng.standard_exponential(dtype=np.float32, out=fades)
        rates = mqam(fades[each, serving] / (gains[:, None] @ fades)[:, 0])
        best = (rates / average[:, None].astype(np.float32))[members].argmax(axis=1)
        winners = np.take_along_axis(members, best, axis=1)
        won = rates[winners, np.arange(subchannels)]
        average += (np.bincount(winners.ravel(), won.ravel(), len(users)) - average) / WINDOW
        total += won.mean()
    return float(total / slots)


def proportional_fair(drops: int, users: int = 32, slots: int = 8000, hold: int = 67) -> float:
    """The paper's experiment on one subchannel, with fades drawn once a block. Gives T_c."""
    rng = np.random.default_rng(0)
    corners = np.exp(1j * np.pi / 3 * np.arange(6))
    sides = corners * np.exp(1j * np.pi / 6) * np.sqrt(3)
    stations, total = np.concatenate([[0], sides, 3 * corners, 2 * sides]), 0.0
    for _ in range(drops):
        rhombus, (along, across) = 2 * rng.integers(3, size=users), rng.random((2, users))
        at = along * corners[rhombus] + across * corners[(rhombus + 2) % 6]
        shadowing = 10 ** (0.8 * rng.standard_normal((users, len(stations))))
        gains = (np.abs(at[:, None] - stations) ** -4 * shadowing).astype(np.float32)
        average, rates = np.full(users, 1e-3), np.zeros(users)
        for slot in range(slots):
            if slot % hold == 0:
                power = gains * rng.standard_exponential(gains.shape, np.float32)
                rates = mqam(power[:, 0] / power[:, 1:].sum(axis=1)).astype(float)
            winner = (rates / average).argmax()
            average *= 1 - 1 / WINDOW
            average[winner] += rates[winner] / WINDOW
            total += rates[winner]
    return total / (drops * slots)
