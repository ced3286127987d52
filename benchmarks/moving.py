"""What moving users cost: handover studies against NumPy loops, and against users who stand."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import Row, at_least, at_most, fastest, for_scale
from numpy.typing import NDArray

from twotier.channels.geometry import cell_centres, period
from twotier.des import Drop
from twotier.experiments import Scenario, run
from twotier.experiments.runs.experiment import prepare

USERS, SLOTS, SLOT_S, SPEED_MPS = 600, 2000, 0.01, 50 / 3.6
RADIUS_M, CARRIER_GHZ, SUBCHANNEL_HZ = 500 / 3**0.5, 2.0, 1e7
SNR_AT_NO_LOSS = 10 ** ((46 + 174 - 9) / 10) / SUBCHANNEL_HZ
STUDY = {
    "run": {"drops": 1, "slots": SLOTS, "slot_s": SLOT_S, "warmup_slots": 0},
    "spectrum": {"subchannels": 1, "macro_share": 1, "subchannel_hz": SUBCHANNEL_HZ},
    "layout": {"mobility": {"name": "straight", "speed_mps": SPEED_MPS}, "refresh_s": SLOT_S},
    "macro": {"scheduler": "rr", "power_dbm": 46, "radius_m": RADIUS_M, "shadowing_db": 0},
    "femto": {"per_cell": 0},
    "channel": {"fading": "none", "carrier_hz": CARRIER_GHZ * 1e9, "noise_figure_db": 9},
    "rates": {"model": "shannon", "gap_db": 0},
}

Places = NDArray[np.complex64]
Powers = Callable[[float], NDArray[np.float32]]
"""From the time to each user's SNR from each station."""


def numpy_study(powers: Powers) -> tuple[NDArray[np.intp], float]:
    """The loop that a user would write. Gives each slot's stations, and the mean rate in b/s."""
    stations, users = [], len(powers(0))
    each, rates = np.arange(users), np.zeros(users)
    for slot in range(SLOTS):
        power = powers(slot * SLOT_S)
        stations.append(serving := power.argmax(axis=1))
        wanted, power[each, serving] = power[each, serving], 0
        unwanted = power @ np.ones(power.shape[1], np.float32) + 1
        rates += np.minimum(np.log2(1 + wanted / unwanted), 8) / np.bincount(serving)[serving]
    return np.array(stations), rates.mean() * SUBCHANNEL_HZ / SLOTS


def power_law(stations: Places, start: Places, velocity: Places) -> Powers:
    """Exponent 4, for users who reflect at the rectangle around the stations."""
    sites, start, velocity = (np.array([z.real, z.imag]) for z in (stations, start, velocity))
    low, size = sites.min(axis=1, keepdims=True), np.ptp(sites, axis=1, keepdims=True)
    at_1_m = np.float32(SNR_AT_NO_LOSS * (0.299792458 / (4 * np.pi * CARRIER_GHZ)) ** 2)

    def powers(time_s: float) -> NDArray[np.float32]:
        x, y = low + size - np.abs((start - low + velocity * time_s) % (2 * size) - size)
        square = np.maximum((x[:, None] - sites[0]) ** 2 + (y[:, None] - sites[1]) ** 2, 1)
        return at_1_m / (square * square)

    return powers


def urban_macro(start: Places, velocity: Places) -> Powers:
    """TR 38.901's UMa and its sector antenna, from the nearest copy of each of 19 sites.

    Line of sight and shadowing follow Gudmundson's recursion along each user's path. That is the
    cheapest way to their correlation, though users who are near each other do not share them.
    """
    rng, step_m, root_3 = np.random.default_rng(0), SPEED_MPS * SLOT_S, 3**0.5
    spacing = period(2) * RADIUS_M
    sites = (cell_centres(2) * RADIUS_M / spacing).astype(np.complex64)
    sight, shadow = state = rng.standard_normal((2, len(start), len(sites)), np.float32)
    kept = np.exp(-step_m / np.array([50, 37, 50])).astype(np.float32)
    fresh = np.sqrt(1 - kept**2)
    azimuths = (np.radians([30, 150, 270]) - np.angle(spacing)).astype(np.float32) / (2 * np.pi)
    carrier_db, breakpoint_m = 20 * float(np.log10(CARRIER_GHZ)), 4 * 24 * 0.5 * CARRIER_GHZ / 0.3
    log_breakpoint, tilt = float(np.log10(np.hypot(breakpoint_m, 23.5))), float(np.sin(np.pi / 15))
    nepers, snr_db = float(np.log(10) / 10), 10 * float(np.log10(SNR_AT_NO_LOSS))

    def powers(time_s: float) -> NDArray[np.float32]:
        at = (start + velocity * time_s) / spacing
        x, y = at.real[:, None] - sites.real, (at.imag[:, None] - sites.imag) / root_3
        x, y = x - np.rint(x), y - np.rint(y)
        is_odd = np.abs(x) + 3 * np.abs(y) > 1
        x, y = x - is_odd * np.copysign(0.5, x), (y - is_odd * np.copysign(0.5, y)) * root_3
        square = (x * x + y * y) * abs(spacing) ** 2
        ground, distance = np.sqrt(square), np.sqrt(square + 23.5**2)
        near, draws = 18 / np.maximum(ground, 18), rng.standard_normal(state.shape, np.float32)
        sight[:] = kept[0] * sight + fresh[0] * draws[0]
        uniform = 0.5 + 0.5 * np.tanh(sight * (0.7979 + 0.0357 * sight * sight))
        clear = uniform < near + np.exp(ground / -63) * (1 - near)
        shadow[:] = np.where(clear, *kept[1:]) * shadow + np.where(clear, *fresh[1:]) * draws[1]
        log = np.log10(distance)
        clear_db = 28 + 22 * log + 18 * np.maximum(log - log_breakpoint, 0)
        blocked_db = np.maximum(clear_db, 13.54 + 39.08 * log)
        loss_db = np.where(clear, clear_db + 4 * shadow, blocked_db + 6 * shadow) + carrier_db
        phase = np.pi / 2 * (tilt - 23.5 / distance) + 1e-9
        column = (np.sin(10 * phase) / np.sin(phase)) ** 2 / 10
        down = (np.arctan2(23.5, ground) * (180 / np.pi / 65)) ** 2
        turns = np.arctan2(y, x) / (2 * np.pi) - azimuths[:, None, None]
        element_db = np.minimum(12 * (((turns - np.rint(turns)) * (360 / 65)) ** 2 + down), 30)
        power = np.exp((snr_db + 8 - loss_db - element_db) * nepers) * column
        return power.transpose(1, 0, 2).reshape(len(start), -1)

    return powers


def listed_study(folder: Path) -> Scenario:
    """61 stations 500 m apart."""
    sites = cell_centres(4) * RADIUS_M
    across = np.random.default_rng(0).uniform(-1, 1, (2, USERS))
    lists = {
        "stations": np.array([sites.real, sites.imag]),
        "users": across * [[sites.real.max()], [sites.imag.max()]],
    }
    for name, places in lists.items():
        np.savetxt(folder / f"{name}.csv", places.T, delimiter=",", header="x_m,y_m", comments="")
    return Scenario(**STUDY).replace({f"layout.{name}": folder / f"{name}.csv" for name in lists})


def wrapped_study() -> Scenario:
    """19 sites of three sectors, and 608 users. The path loss sets the correlation distances."""
    macro = {"macro.sectors": 3, "macro.pathloss": "3gpp-uma", "layout.users_per_cell": 32}
    return Scenario(**STUDY).replace(macro | {"layout.association": "strongest"})


def paths_of(scenario: Scenario) -> tuple[Places, Places]:
    """Where the users of the first drop start, and their velocities."""
    drop = Drop(scenario, sites=prepare(scenario, {}, on_disk=True).points[0].sites)
    start = drop.users.x_m + 1j * drop.users.y_m
    drop.advance(2)
    step = drop.users.x_m + 1j * drop.users.y_m - start
    return start.astype(np.complex64), (SPEED_MPS * step / abs(step)).astype(np.complex64)


def handover(folder: Path) -> Iterator[Row]:
    """No fading, one subchannel, round robin, and a refresh in every slot."""
    listed, wrapped = listed_study(folder), wrapped_study()
    sites = (cell_centres(4) * RADIUS_M).astype(np.complex64)
    # The first pair has the same paths and gains. The second draws its shadowing apart. Over one
    # slot's 14 cm Gudmundson's recursion is rougher than our field, and hands over a third more
    # often, so its handovers are compared at every fifth slot.
    cases = {
        "Handover study": (listed, partial(power_law, sites, *paths_of(listed)), 1, 1),
        "With sectors and TR 38.901": (wrapped, partial(urban_macro, *paths_of(wrapped)), 5, 10),
    }
    for name, (scenario, powers, every, most_percent) in cases.items():
        theirs, ours = [], []
        numpy_s, our_s = fastest(
            lambda: theirs.append(numpy_study(powers())),  # noqa: B023
            lambda: ours.append(run(scenario).table("drops")),  # noqa: B023
            rounds=3,
        )
        detail = f"{SLOTS / our_s:.0f} slots/s against {SLOTS / numpy_s:.0f}"
        yield at_least(f"{name}, over NumPy", numpy_s / our_s, 1.5, detail)
        stations, mean_bps = theirs[0]
        coarse = run(scenario.replace({"layout.refresh_s": every * SLOT_S})).table("drops")
        for column, table, expected in (
            ("handovers", coarse, np.count_nonzero(np.diff(stations[::every], axis=0))),
            ("macro_user_bps", ours[0], mean_bps),
        ):
            found = table[column].item()
            percent, detail = 100 * abs(found / expected - 1), f"{found:,.0f} and {expected:,.0f}"
            yield at_most(f"  their difference in {column}, %", percent, most_percent, detail)


def moving_rows(dense: Scenario) -> Iterator[Row]:
    """Every user of the dense workload moves, with 1 ms slots and a refresh every 20 ms."""
    still = dense.replace({"run.slot_s": 0.001})
    moving = still.replace(
        {"layout.mobility": {"name": "straight", "speed_mps": 13.34}, "layout.refresh_s": 0.02}
    )
    cases = {
        "With A3": {"layout.handover": "a3"},
        "With correlated shadowing": {"channel.shadowing_distance_m": 50},
    }
    scenarios = [still, moving, *map(moving.replace, cases.values())]
    usual, ours, *others = fastest(*(partial(run, one) for one in scenarios), rounds=3)
    detail = f"{dense.run.slots / ours:.0f} slots/s against {dense.run.slots / usual:.0f}"
    yield at_most("Time of moving users over stationary ones", ours / usual, 2, detail)
    for name, seconds in zip(cases, others, strict=True):
        yield for_scale(name, seconds / usual)
