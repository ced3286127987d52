"""A drop's moving users: who they are, where their mobility puts them, and how fast they go."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...agents.errors import BadAnswer, StrategyError
from ...agents.mobility.base import Crowd
from ...agents.mobility.builtin import Straight, Waypoint
from ...agents.strategy import frozen
from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive
from ...channels.geometry import Positions
from ...channels.regions import Rectangle, Region
from ..deployment.association import bias_db
from ..deployment.link_table import Deployment
from ..scenario.choice import Choice
from ..scenario.model import Scenario
from ..scenario.trace import Trace
from ..sites import Sites
from .following import follow_trace

_T = TypeVar("_T")


def asked(choice: Choice, slot: int, question: Callable[[], _T]) -> _T:
    """The answer to a call that runs a strategy's code. If it fails, the strategy is named."""
    try:
        return question()
    except BadAnswer as error:
        raise StrategyError(f"{choice.kind} {choice.name!r}, slot {slot}: {error}") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise StrategyError(f"{choice.kind} {choice.name!r}, slot {slot}: {cause}") from error


class Movers:
    """Making it puts the outdoor users where they start, each with the station it starts at."""

    def __init__(
        self, scenario: Scenario, deployment: Deployment, key: Keys, sites: Sites | None
    ) -> None:
        self._scenario, self._choice = scenario, scenario.layout.mobility
        layout, outdoors = deployment.layout, np.flatnonzero(~deployment.indoors)
        start, region = layout.users.position[outdoors], layout.region
        is_listed = scenario.layout.kind == "sites"
        self._has_border = not (region.wraps or is_listed)
        self._crowd = crowd = Crowd(
            frozen(outdoors),
            frozen(start),
            frozen(derive(layout.users.key[outdoors], Purpose.MOBILITY)),
            _holding(region, start) if is_listed else region,
            np.random.default_rng(int(derive(key, Purpose.MOBILITY, 0))),
        )
        self._mobility = mobility = asked(self._choice, 0, self._choice.build)
        if isinstance(mobility, Trace):
            traces = follow_trace(mobility, scenario, layout, outdoors, sites)
            if self._has_border:
                self._check_inside(*traces, InputError)
        asked(self._choice, 0, lambda: mobility.begin(crowd))
        speeds, first = asked(self._choice, 0, self._speeds), self._all_at(0)
        self._rows = slice(None) if speeds.all() else speeds.nonzero()[0]
        self.users = frozen(outdoors[self._rows])
        self.speeds_mps = speeds[self._rows]
        """NaN where it is not known."""
        self.keep_their_speeds = type(mobility) in (Straight, Waypoint)
        """Any other mobility may go faster at times than it says."""

        deployment.move(outdoors, first)
        rejoins = first != start
        deployment.own_station[self.users] = deployment.own_station[outdoors[rejoins]] = -1
        rejoins[self._rows] |= scenario.layout.handover.strategy.reconnects  # pyright: ignore
        self._join_strongest(deployment, outdoors[rejoins])

    def at(self, slot: int) -> Positions:
        """Where they are when a slot starts."""
        return self._all_at(slot)[self._rows]

    def _all_at(self, slot: int) -> Positions:
        return asked(self._choice, slot, lambda: self._positions(slot * self._scenario.slot_s))

    def _positions(self, time_s: float) -> Positions:
        users, given = self._crowd.users, self._mobility.positions(self._crowd, time_s)
        places = np.asarray(given)
        if places.shape == (len(users), 2) and places.dtype.kind in "fiu":
            places = places[:, 0] + 1j * places[:, 1]
        if places.shape != users.shape or (places.dtype.kind != "c" and len(users)):
            raise BadAnswer(
                f"positions() must give {len(users)} complex numbers or rows of (x_m, y_m), "
                f"not {shown(given)}"
            )
        if not (sound := np.abs(places) < 1e12).all():
            raise BadAnswer(f"user {users[sound.argmin()]} is put at {places[sound.argmin()]}")
        if self._has_border:
            self._check_inside(users, places, BadAnswer)
        return places.astype(complex)

    def _speeds(self) -> NDArray[np.float64]:
        given, count = self._mobility.speeds(self._crowd), len(self._crowd.users)
        speeds = np.asarray(given)
        fits = speeds.shape in ((), (count,)) and speeds.dtype.kind in "fiu"
        if not fits or (speeds < 0).any() or np.isinf(speeds).any():
            raise BadAnswer(
                f"speeds() must give one finite number ≥ 0, or {count}, not {shown(given)}"
            )
        return np.broadcast_to(speeds, count).astype(float)

    def _check_inside(self, users: Any, places: Positions, error: type[Exception]) -> None:
        if not (inside := self._crowd.region.contains(places)).all():
            user, place = users[inside.argmin()], places[inside.argmin()]
            where = (
                "the hall (layout.hall)"
                if self._scenario.layout.kind == "hall"
                else 'the centre cell, the only one with users unless layout.users_in = "all"'
            )
            raise error(
                f"layout.mobility puts user {user} at ({place.real:g}, {place.imag:g}) m, "
                f"outside {where}"
            )

    def _join_strongest(self, deployment: Deployment, users: NDArray[np.int64]) -> None:
        """So that the first refresh finds no handover that is only owed to the start."""
        if not len(users):
            return
        heard = deployment.candidates()
        stations, appeal = heard.station[users], (heard.power_mw * heard.admits)[users]
        bias = 10 ** (np.array(bias_db(self._scenario)) / 10)
        appeal *= bias[deployment.layout.stations.tier[stations]]
        best, served = stations[np.arange(len(users)), appeal.argmax(axis=1)], appeal.any(axis=1)
        deployment.reassign(users[served], best[served])


def _holding(region: Region, places: Positions) -> Rectangle:
    """The rectangle around a region and some places, since listed users may stand outside it."""
    points = np.append(region.bounds, places)
    east, north = np.real(points), np.imag(points)
    return Rectangle(complex(east.min(), north.min()), complex(east.max(), north.max()))


def shown(answer: Any) -> str:
    if isinstance(answer, np.ndarray) and answer.ndim:
        return f"an array of {answer.dtype} with shape {answer.shape}"
    return f"{answer!r:.60}"
