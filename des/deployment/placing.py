"""What all layouts do with their points: placement, least distances, buildings and classes."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError, ScenarioWarning, suggest
from ...channels.core.keyed import Keys, Purpose, derive, uniform
from ...channels.geometry import Positions
from ...channels.links import FEMTO
from ...channels.placement import Area, Uniform
from ...channels.propagation.buildings import rooms
from ...channels.regions import Region
from ..scenario.choice import Choice
from ..scenario.model import Scenario
from ..sites import Sites
from .neighbours import as_pairs, tree_of
from .nodes import Stations, UserNodes

_ATTEMPTS = 1000
_MOST_LEFT_OUT, _FEW_USERS = 0.2, 10


def is_uniform(placement: Choice) -> bool:
    return placement.strategy is Uniform


def tier_key(scenario: Scenario, tier: int, key: Keys) -> Keys:
    """The key below which a tier's stations are dropped. It depends on the tier's name alone."""
    if tier == FEMTO:
        return key
    digest = sha256(scenario.tier_names[tier].encode()).digest()
    return derive(key, Purpose.FEMTO_STATIONS, int.from_bytes(digest[:7]))


def numbers_of(listed: NDArray[np.str_], names: Sequence[str], what: str) -> NDArray[np.int64]:
    """The place in `names` of each name in a list's column, or −1 where it is empty."""
    numbers = np.full(len(listed), -1)
    for number, name in enumerate(names):
        numbers[listed == name] = number
    if len(unknown := listed[(numbers < 0) & (listed != "")]):
        name = str(unknown[0])
        raise InputError(
            f"a list has the {what} {name!r}, which is unknown. {suggest(name, names)}"
        )
    return numbers


def placed(
    scenario: Scenario,
    placement: Choice,
    key: Keys,
    region: Region,
    points: Positions,
    mean: float,
    around: Stations,
) -> tuple[Keys, Positions]:
    """The keys and positions of a placement's points, where `points` are the uniform ones."""
    sites = around[np.unique(around.site, return_index=True)[1]]
    key = derive(key, Purpose.POSITION)
    rng = np.random.default_rng(int(key))
    by_name = {name: sites.position[sites.tier == t] for t, name in enumerate(scenario.tier_names)}
    area = Area(region, points, mean, by_name.pop("macro"), by_name.pop("femto"), rng, by_name)
    answer = placement.build().positions(area)
    positions = _checked(placement.name, answer, region)
    return derive(key, np.arange(len(positions))), region.fold(positions)


def _checked(name: str, answer: object, region: Region) -> Positions:
    try:
        given = np.asarray(answer)
        if given.shape[1:] == (2,) and given.dtype.kind in "iuf":
            given = given @ [1, 1j]
    except ValueError:
        given = np.array(None)
    if given.ndim != 1 or (len(given) and given.dtype.kind != "c"):
        raise InputError(
            f"the placement {name!r} must answer with complex positions, or with rows of "
            f"(x_m, y_m), and not with {answer!r:.80}"
        )
    positions = given.astype(complex)
    if not np.isfinite(positions).all():
        raise InputError(f"the placement {name!r} gave a position that is not a finite number")
    if not (inside := region.contains(positions)).all():
        stray = positions[inside.argmin()]
        raise InputError(
            f"the placement {name!r} gave the position ({stray.real:g}, {stray.imag:g}) m, which "
            "is outside the area. Keep those for which area.region.contains(positions) is true"
        )
    return positions


def kept_away(
    scenario: Scenario,
    stations: Stations,
    region: Region,
    keys: Keys,
    positions: Positions,
    again: Callable[[NDArray[np.intp], Keys], Positions],
) -> tuple[Keys, Positions]:
    """Users at their least distance from stations.

    Uniform ones that are too near are drawn `again`, and those of a placement are left out.
    """
    usual_m, small = scenario.layout.min_distance_m, scenario.small_tiers.items()
    own_m = {t: tier.min_distance_m for t, tier in small if tier.min_distance_m is not None}
    least = [(tier, own_m.get(tier, usual_m)) for tier in range(len(scenario.tiers))]
    trees = [(tree_of(stations.position[stations.tier == t], region), m) for t, m in least if m]
    if not trees or not len(keys):
        return keys, positions

    def too_near(at: Positions) -> NDArray[np.bool_]:
        return np.any([tree.query(as_pairs(at))[0] < least_m for tree, least_m in trees], axis=0)

    near, named = too_near(positions), f"layout.min_distance_m = {usual_m:g}"
    for tier, least_m in own_m.items():
        named += f" with {scenario.tier_keys[tier]}.min_distance_m = {least_m:g}"
    if not is_uniform(scenario.layout.placement) and not near.all():
        if near.sum() > max(_MOST_LEFT_OUT * len(near), _FEW_USERS):
            message = (
                f"{named} leaves out {near.mean():.0%} of the users of layout.placement, who are "
                "not drawn again, so the load is lighter: choose a smaller distance, or for "
                "femtocells alone a smaller femto.min_distance_m"
            )
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        return keys[~near], positions[~near]
    rows = np.flatnonzero(near)
    for attempt in range(_ATTEMPTS * is_uniform(scenario.layout.placement)):
        if not len(rows):
            return keys, positions
        if attempt == _ATTEMPTS // 10 and len(rows) > 0.9 * len(keys):
            break
        positions[rows] = again(rows, derive(keys[rows], Purpose.USERS, attempt))
        rows = rows[too_near(positions[rows])]
    raise InputError(
        f"{named}: leaves the users next to no room between the stations. Choose a smaller "
        "distance. Femtocells can have their own, in femto.min_distance_m"
    )


def in_buildings(scenario: Scenario, users: UserNodes) -> UserNodes:
    """The users, with `layout.indoor_share` of them in buildings. A listed height is kept."""
    layout = scenario.layout
    if not layout.indoor_share:
        return users
    drawn = rooms(
        users.key, layout.indoor_share, layout.high_loss_share, scenario.channel.carrier_hz
    )
    return replace(
        users,
        height_m=np.where(drawn.inside & (users.height_m == 0), drawn.height_m, users.height_m),
        depth_m=np.where(drawn.inside, drawn.depth_m, np.nan),
        entry_gain=np.where(drawn.inside, 10 ** (-drawn.loss_db / 10), 1.0),
    )


def in_classes(scenario: Scenario, users: UserNodes, sites: Sites | None) -> UserNodes:
    """The users, each in a class with the probability of its share, unless its class is listed."""
    if not (names := list(scenario.user_classes)):
        return users
    order = sorted(range(len(names)), key=names.__getitem__)  # The file's order must not matter.
    bounds = np.cumsum([scenario.user_classes[names[at]].share for at in order])
    drawn = np.array([*order, -1])[np.searchsorted(bounds, uniform(users.key, Purpose.GROUP))]
    if sites and sites.users and sites.users.user_class is not None:
        listed = numbers_of(sites.users.user_class, names, "user_class")
        np.copyto(drawn[: len(listed)], listed, where=listed >= 0)
    return replace(users, user_class=drawn)
