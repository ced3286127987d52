"""A drop's moving users: who they are, where their mobility puts them, and how fast they go."""

import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...agents.errors import BadAnswer, StrategyError
from ...agents.mobility.base import Crowd
from ...agents.mobility.builtin import Still, Straight, Waypoint
from ...agents.strategy import frozen
from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive
from ...channels.geometry import Positions
from ...channels.regions import Rectangle, Region
from ..deployment.link_table import Deployment
from ..deployment.nodes import Layout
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
    """Making it puts the outdoor users where they start.

    A user follows a trace that has it, or else the mobility of its class, or else the layout's.
    """

    def __init__(
        self, scenario: Scenario, deployment: Deployment, key: Keys, sites: Sites | None
    ) -> None:
        layout, outdoors = deployment.layout, np.flatnonzero(~deployment.indoors)
        start, classes = layout.users.position.copy(), list(scenario.user_classes.items())
        region = layout.region
        if scenario.layout.kind == "sites":
            region = _holding(region, start[outdoors])
        own = [n for n, (_, settings) in enumerate(classes) if settings.mobility]
        has_own = np.isin(layout.users.user_class[outdoors], own)

        def group(choice: Choice, users: NDArray[np.intp], *path: int) -> _Group:
            keys = frozen(derive(layout.users.key[users], Purpose.MOBILITY))
            rng = np.random.default_rng(int(derive(key, Purpose.MOBILITY, *path)))
            crowd = Crowd(frozen(users), frozen(start[users]), keys, region, rng)
            return _Group(scenario, choice, crowd, layout, sites)

        is_trace = issubclass(scenario.layout.mobility.strategy, Trace)
        groups = [group(scenario.layout.mobility, outdoors[~has_own | is_trace], 0)]
        rest = np.setdiff1d(outdoors, groups[0].members)
        for number, (name, settings) in enumerate(classes):
            users = rest[layout.users.user_class[rest] == number]
            if settings.mobility and len(users):
                groups.append(group(settings.mobility, users, 2, zlib.crc32(name.encode())))

        self.speeds_mps = np.full(len(start), np.nan)
        """For each user of the drop. NaN where it is not known, or the user has no mobility."""
        for one in groups:
            self.speeds_mps[one.members] = one.speeds_mps
            deployment.move(one.members, one.first)
        self.displaced = np.concatenate([g.members[g.first != start[g.members]] for g in groups])
        """The users who do not start where the layout has put them."""
        self._groups = [one for one in groups if len(one.movers)]
        movers = np.concatenate([one.movers for one in groups])
        self._order = np.argsort(movers)
        self.users = frozen(movers[self._order])
        self.keep_their_speeds = all(one.keeps_its_speed for one in self._groups)

    def at(self, slot: int) -> Positions:
        """Where they are when a slot starts."""
        if len(self._groups) == 1:
            return self._groups[0].at(slot)
        return np.concatenate([one.at(slot) for one in self._groups])[self._order]


class _Group:
    """One mobility strategy and its users, with checks of what it answers."""

    def __init__(
        self, scenario: Scenario, choice: Choice, crowd: Crowd, layout: Layout, sites: Sites | None
    ) -> None:
        self._scenario, self._choice, self._crowd = scenario, choice, crowd
        self._has_border = not (layout.region.wraps or scenario.layout.kind == "sites")
        self._mobility = mobility = asked(choice, 0, choice.build)
        is_member = np.full(len(crowd.users), type(mobility) is not Still)
        if isinstance(mobility, Trace):
            traces = follow_trace(mobility, scenario, layout, crowd.users, sites)
            is_member = np.isin(crowd.users, traces[0])
            if self._has_border:
                self._check_inside(*traces, InputError)
        asked(choice, 0, lambda: mobility.begin(crowd))
        speeds = asked(choice, 0, self._speeds)
        moves = is_member & ((speeds != 0) | (speeds.ndim == 0))
        self._rows = slice(None) if moves.all() else moves.nonzero()[0]
        self.members, self.movers = crowd.users[is_member], crowd.users[moves]
        """The users whose places and speeds it sets, and those of them that count as moving."""
        self.speeds_mps = np.broadcast_to(speeds, len(moves))[is_member]
        self.first = self._all_at(0)[is_member]
        self.keeps_its_speed = type(mobility) in (Straight, Waypoint)
        """Any other mobility may go faster at times than it says."""

    def at(self, slot: int) -> Positions:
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
        return speeds.astype(float)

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


def _holding(region: Region, places: Positions) -> Rectangle:
    """The rectangle around a region and some places, since listed users may stand outside it."""
    points = np.append(region.bounds, places)
    east, north = np.real(points), np.imag(points)
    return Rectangle(complex(east.min(), north.min()), complex(east.max(), north.max()))


def shown(answer: Any) -> str:
    if isinstance(answer, np.ndarray) and answer.ndim:
        return f"an array of {answer.dtype} with shape {answer.shape}"
    return f"{answer!r:.60}"
