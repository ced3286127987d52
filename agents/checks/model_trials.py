"""Made-up input for the strategies that no station owns. A trial gives their answers as numbers."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import derive
from ...channels.fading import Fading, LinkKind
from ...channels.fading.model import tap_responses
from ...channels.propagation.antennas import Antenna, Beam
from ...channels.propagation.pathloss import Link, PathLoss
from ...channels.regions import Hexagons, Rectangle
from ..errors import BadAnswer
from ..handover.base import Handover, Signals
from ..mobility.base import Crowd, Mobility
from .trial import Trial

Floats = NDArray[np.float64]

_REFRESHES, _STEP_S = 200, 0.1
PROBABILITIES = 1 / (1 + np.exp(np.linspace(14, -14, 1401)))
"""At which a fading law is tried. They are dense in both tails."""
_STATIONS, _SPACING_M = 6, 100


def _try_mobility(mobility: Mobility, trial: Trial) -> Floats:
    """A column for each user: the speed that is declared, and then its speed in each step."""
    region = Hexagons(1, 288, wraps=True) if trial.wraps else Rectangle(-60 - 25j, 60 + 25j)
    users = 2 * np.arange(sum(trial.users))
    keys, rng = derive(0, users), np.random.default_rng(0)
    crowd = Crowd(users, region.scatter(derive(keys, 0)), keys, region, rng)
    mobility.begin(crowd)
    speeds = np.asarray(mobility.speeds(crowd))
    _numbers("speeds()", np.where(np.isnan(speeds), 0, speeds), users.shape, 0)  # NaN is unknown.
    places = np.empty((_REFRESHES, len(users)), complex)
    for refresh in range(_REFRESHES):
        at = np.asarray(mobility.positions(crowd, refresh * _STEP_S))
        if at.shape == (len(users), 2) and at.dtype.kind in "fiu":
            at = at[:, 0] + 1j * at[:, 1]
        if at.shape != users.shape or at.dtype.kind != "c" or not np.isfinite(at).all():
            raise BadAnswer(
                f"positions() must give {len(users)} finite complex numbers or rows of "
                f"(x_m, y_m), and gave {at!r:.80}"
            )
        places[refresh] = at
    steps_m = np.abs(region.offset(places[:-1], places[1:]))
    return np.vstack([np.broadcast_to(speeds, users.shape), steps_m / _STEP_S])


def _try_handover(handover: Handover, trial: Trial) -> Floats:
    """Users drive along a road of stations. Columns change places, and some are not available."""
    users, numbers = 2 * np.arange(sum(trial.users)), np.arange(_STATIONS)
    tiers = np.array(["macro", "femto"] * (_STATIONS // 2), object)
    rng, own = np.random.default_rng(0), np.random.default_rng(1)
    serving, earlier, served = users % _STATIONS, None, []
    _numbers("interruption_s", getattr(handover, "interruption_s", 0), (), 0)
    for refresh in range(_REFRESHES):
        x_m = (_SPACING_M * users + 3 * refresh) % (_SPACING_M * _STATIONS)
        stations = own.permuted(np.tile(numbers, (len(users), 1)), axis=1)
        power_mw = np.hypot(x_m[:, None] - _SPACING_M * stations, 20) ** -4
        power_mw *= (stations != refresh // 20) & (trial.noise < 1 or refresh % 100 < 50)
        wanted_mw = power_mw[stations == serving[:, None]]
        sinr_db = 10 * np.log10(wanted_mw / (power_mw.sum(axis=1) - wanted_mw + 1e-9))
        stations = np.pad(stations, ((0, 0), (0, 1)), constant_values=-1)
        power_mw = np.pad(power_mw, ((0, 0), (0, 1)))
        earlier = stations if earlier is None else earlier
        measured = (users, serving, stations, power_mw, sinr_db, tiers, rng, earlier)
        chosen = np.array(handover.choose(Signals(refresh * _STEP_S, _STEP_S, *measured)))
        if chosen.shape != users.shape or chosen.dtype.kind not in "iu":
            raise BadAnswer(
                f"choose() must give {len(users)} whole numbers, a station for each user, "
                f"and gave {chosen!r:.80}"
            )
        allowed = ((stations == chosen[:, None]) & (power_mw > 0)).any(axis=1) | (chosen == serving)
        if not allowed.all():
            raise BadAnswer(
                f"station {chosen[allowed.argmin()]} is not available to user "
                f"{users[allowed.argmin()]}: it is not among its stations, or has a power of 0"
            )
        served.append(serving := chosen.astype(np.int64))
        earlier = stations
    return np.array(served, float)


def _try_pathloss(model: PathLoss, trial: Trial, rows: slice = slice(None)) -> Floats:
    """Links from 0 m to 20 km, as (users, answers), where each station has a column."""
    user = np.arange(count := sum(trial.users))[rows, None]
    station = np.arange(len(trial.users))[None]
    station_at = station.astype(np.complex128) * 300j
    user_at = (2e4 ** (user / max(count - 1, 1)) - 1).astype(np.complex128)
    heights_m = (np.where(station % 2, 25.0, 0.0), np.linspace(0, 3, 3).take(user % 3))
    depth_m = np.where(user % 2, 5.0, np.nan)
    nodes = (depth_m, station, user, station_at, user_at)
    link = Link(np.abs(user_at - station_at), *heights_m, 2e9, 38.5, 4, 8, *nodes)
    shape = link.ground_distance_m.shape
    chance = model.line_of_sight_probability(link)
    answers = [_numbers("line_of_sight_probability()", chance, shape, 0)]
    for clear in (np.full(shape, True), np.full(shape, False), (user + station) % 2 == 0):
        # An infinite loss is a link with no path. A negative one is a gain.
        loss_db = np.minimum(model.loss_db(link, clear), 1000)
        answers.append(_numbers("loss_db()", loss_db, shape))
        answers.append(
            _numbers("shadowing_std_db()", model.shadowing_std_db(link, clear), shape, 0)
        )
    return np.hstack(answers)


def _try_antenna(antenna: Antenna, trial: Trial, rows: slice = slice(None)) -> Floats:
    """Directions all over the sphere, as (users, answers)."""
    count, tilt_deg = 10 * sum(trial.users) + 1, np.array([[antenna.tilt_deg, 0, 15]])
    zenith_deg = np.linspace(0, 180, count)[rows, None] + 0 * tilt_deg
    azimuth_deg = np.linspace([-180, 180, 0], [180, -180, 40], count)[rows]
    towards = (azimuth_deg, zenith_deg, tilt_deg)
    answers = {"gain_db()": antenna.gain_db(*map(np.copy, towards))}
    if antenna.steers():
        beam = Beam(azimuth_deg[:, ::-1].copy(), 180 - zenith_deg)
        given = (azimuth_deg.copy(), zenith_deg.copy(), tilt_deg.copy(), beam)
        answers["beam_gain_db()"] = antenna.beam_gain_db(*given)
    shape = azimuth_deg.shape  # A gain of minus infinity is a null of the pattern.
    return np.hstack([_numbers(k, np.maximum(v, -1000), shape) for k, v in answers.items()])


def _try_fading(law: Fading, trial: Trial) -> Floats:
    """The gains at `PROBABILITIES`, with a row for each kind of link."""
    tap_responses(law, trial.subchannels, 15e3)
    links = (LinkKind(*flags) for flags in product((True, False), repeat=2))
    gains = (law.quantile(PROBABILITIES.copy(), link) for link in links)
    return np.array([_numbers("quantile()", some, PROBABILITIES.shape, 0) for some in gains])


def _numbers(what: str, given: Any, shape: tuple[int, ...], least: float = -np.inf) -> Floats:
    """An answer as finite numbers of a shape, to which it must broadcast."""
    values = np.asarray(given)
    try:
        values = np.broadcast_to(values.astype(float, casting="same_kind"), shape)
    except (TypeError, ValueError):
        raise BadAnswer(
            f"{what} must give real numbers of the shape {shape}, or one for all, "
            f"and gave {values.dtype} of the shape {values.shape}"
        ) from None
    if not (is_sound := np.isfinite(values) & (values >= least)).all():
        bound = f" ≥ {least:g}" if least > -np.inf else ""
        raise BadAnswer(f"{what} must give finite numbers{bound}, and gave {values[~is_sound][0]}")
    return values


MODEL_TRIALS: dict[str, Callable[..., Floats]] = {
    "mobility": _try_mobility,
    "handover": _try_handover,
    "pathloss": _try_pathloss,
    "antenna": _try_antenna,
    "fading": _try_fading,
}
"""By kind. The package that defines a further kind adds its trial, as `des` does for metrics."""
