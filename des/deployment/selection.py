"""Kernels that pick, from all that a user hears, its faded links and its candidates.

`power` has a row for each user of a neighbourhood, and a column for each station that they hear.
The columns of tier t are `bounds[t]` up to `bounds[t + 1]`. `rows` are the users' numbers.
The stations' `numbers` and `keys` have one row for all the users, or a row for each.
"""

from typing import Any

import numpy as np

from ...channels.core.compiled import inlined, kernel
from ...channels.core.keyed import Purpose, child

STRONGEST = 8
"""How many stations of each tier are a user's candidates."""
_FADING = int(Purpose.FADING)


@kernel
def go_indoors(
    power: Any, beyond: Any, numbers: Any, rows: Any, wall: Any, home: Any, home_mw: Any
) -> None:
    """Put each user behind its wall, and give one that is at home its indoor link."""
    for row, user in enumerate(rows):
        if wall[user] != 1:
            for column in range(power.shape[1]):
                power[row, column] *= wall[user]
            for tier in range(beyond.shape[1]):
                beyond[row, tier] *= wall[user]
        if home_mw[user] > 0:
            for column, station in enumerate(numbers[row % len(numbers)]):
                if station == home[user]:  # Before any copy of it.
                    power[row, column] = home_mw[user]
                    break


@inlined
def _column_of(station: Any, power: Any, numbers: Any, first_copy: Any) -> Any:
    """The column of a station's first or strongest copy, or −1."""
    best = -1
    for column in range(len(numbers)):
        if numbers[column] == station:
            if first_copy:
                return column
            if best < 0 or power[column] > power[best]:
                best = column
    return best


@kernel
def find_serving(
    power: Any, numbers: Any, rows: Any, station: Any, home: Any, home_mw: Any, out: Any
) -> None:
    """Each user's serving column, or −1 if it does not hear its station."""
    for row, user in enumerate(rows):
        at_home = home[user] == station[user] and home_mw[user] > 0
        out[row] = _column_of(station[user], power[row], numbers[row % len(numbers)], at_home)


@inlined
def _threshold(bits: Any, count: Any) -> Any:
    """A value that `count` of the values exceed, or fewer if some are tied, and how many do.

    Floats that are not negative are in the order of their bits. Counting takes no branch, so
    bisection is several times as fast as partitioning.
    """
    if count >= len(bits):
        return 0, count
    low, high, above = -1, 0, 0
    for at in range(len(bits)):
        high = max(high, bits[at])
    drop = 1 << 55
    while high - low > 1:
        middle, found = max(low + (high - low) // 2, high - drop), 0
        for at in range(len(bits)):
            found += bits[at] > middle
        if found == count:
            return middle, count
        if found > count:
            low = middle
        else:
            high, above, drop = middle, found, min(2 * drop, 1 << 61)
    return high, above


@inlined
def _within_250_db(ratio: Any) -> Any:
    """A ratio that a fade can multiply without leaving the range of a 32-bit float."""
    return min(max(ratio, 1e-25), 1e25) if ratio > 0 else 0.0


@inlined
def _pool_threshold(bits: Any, bounds: Any, pool: Any, tier: Any, count: Any, room: Any) -> Any:
    """`_threshold`, over the columns of all the tiers in the pool that `tier` leads."""
    size = 0
    for other in range(tier + 1, len(pool)):
        for at in range(bounds[other], bounds[other + 1] if pool[other] == tier else 0):
            room[size], size = bits[at], size + 1
    own = bits[bounds[tier] : bounds[tier + 1]]
    for at in range(len(own) if size else 0):
        room[size + at] = own[at]
    return _threshold(room[: size + len(own)] if size else own, count)


@kernel
def pick_links(
    power: Any,
    beyond: Any,
    numbers: Any,
    keys: Any,
    bounds: Any,
    rows: Any,
    serving: Any,
    user_keys: Any,
    tiers: Any,
    room: Any,
    links: Any,
    levels: Any,
) -> None:
    """Write each user's `links`, and its wanted and its unwanted power in `levels`.

    `room` is scratch: two whole numbers for each tier, and one for each column.
    """
    band, pool, faded, noise_mw = tiers
    least, ties, pooled = room[: len(band)], room[len(band) :], room[2 * len(band) :]
    span, senders, powers, fade_keys, unfaded, noise = links
    width, bits = len(senders) // len(span), power.view(np.int64)
    for row, user in enumerate(rows):
        own, heard, station_keys = serving[row], power[row], keys[row % len(keys)]
        stations, own_tier = numbers[row % len(numbers)], 0
        while own >= bounds[own_tier + 1]:
            own_tier += 1
        wanted, unwanted, start = heard[own], noise_mw[own_tier], user * width
        heard[own], fade_keys[start], end = 0.0, own, start + 1
        for tier in range(len(band)):
            first, last, rest, leader = bounds[tier], bounds[tier + 1], 0.0, pool[tier]
            if band[tier] == band[own_tier]:
                if leader == tier:
                    count = faded[tier]
                    least[tier], above = _pool_threshold(
                        bits[row], bounds, pool, tier, count, pooled
                    )
                    ties[tier] = (count - above) * (least[tier] > 0)
                tier_bits, tier_power = bits[row, first:last], heard[first:last]
                floor, spare, rest = least[leader], ties[leader], beyond[row, tier]
                for at in range(len(tier_bits)):
                    tied = spare > 0 and tier_bits[at] == floor
                    if tier_bits[at] > floor or tied:
                        fade_keys[end], end, spare = first + at, end + 1, spare - tied
                    else:
                        rest += tier_power[at]
                ties[leader] = spare
            unfaded[user, tier], unwanted = _within_250_db(rest / wanted), unwanted + rest
        for link in range(start, end):
            column = np.int64(fade_keys[link])
            unwanted += heard[column]
            senders[link], powers[link] = stations[column], _within_250_db(heard[column] / wanted)
            fade_keys[link] = child(child(user_keys[user], station_keys[column]), _FADING)
        for link in range(end, start + width):
            senders[link], powers[link], fade_keys[link] = 0, 0, 0
        heard[own], powers[start] = wanted, 1
        span[user, 0], span[user, 1] = start, end
        noise[user] = _within_250_db(noise_mw[own_tier] / wanted)
        levels[user, 0], levels[user, 1] = wanted, unwanted


@inlined
def _rank(stations: Any, powers: Any, first: Any, end: Any, station: Any, power: Any) -> Any:
    """Put a station in its place among those from `first` to `end`, and give the new end."""
    place = end
    for at in range(first, end):
        if stations[at] == station:
            place = at
    if place < end and powers[place] >= power:
        return end
    end = max(end, place + 1)
    while place > first and powers[place - 1] < power:
        stations[place], powers[place] = stations[place - 1], powers[place - 1]
        place -= 1
    stations[place], powers[place] = station, power
    return end


@kernel
def pick_candidates(
    power: Any,
    numbers: Any,
    bounds: Any,
    rows: Any,
    serving: Any,
    own_station: Any,
    home: Any,
    home_mw: Any,
    admits_all: Any,
    with_fallback: bool,
    candidates: Any,
) -> None:
    """Write each user's strongest stations, tier by tier, and then its own if they are not.

    `with_fallback` adds the strongest other macrocell that admits it.
    """
    bits = power.view(np.int64)
    for row, user in enumerate(rows):
        stations, powers, admits = candidates[0][user], candidates[1][user], candidates[2][user]
        heard, number, end = power[row], numbers[row % len(numbers)], 0
        for tier in range(len(bounds) - 1):
            tier_bits, first = bits[row, bounds[tier] : bounds[tier + 1]], end
            least, above = _threshold(tier_bits, STRONGEST)
            least -= above < STRONGEST
            for at in range(len(tier_bits)):
                if tier_bits[at] > least and number[bounds[tier] + at] >= 0:
                    column = bounds[tier] + at
                    end = _rank(stations, powers, first, end, number[column], heard[column])
                    end = min(end, first + STRONGEST)
        own = home[user] if home[user] >= 0 else own_station[user]
        own_column = _column_of(own, heard, number, home_mw[user] > 0) if own >= 0 else -1
        fallback = -1
        for column in range(bounds[1] if with_fallback else 0):
            is_open = column != serving[row] and admits_all[number[column]]
            if is_open and (fallback < 0 or heard[column] > heard[fallback]):
                fallback = column
        for column in (np.int64(serving[row]), np.int64(own_column), np.int64(fallback)):
            if column >= 0:
                place = _column_of(number[column], powers, stations[:end], True)
                place, end = (end, end + 1) if place < 0 else (place, end)
                stations[place], powers[place] = number[column], heard[column]
        for at in range(end):
            admits[at] = admits_all[stations[at]] or stations[at] == home[user]
        for at in range(end, len(stations)):
            stations[at], powers[at], admits[at] = -1, 0, False
