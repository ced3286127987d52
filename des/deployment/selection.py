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
_INFINITY, _DECIBEL = 0x7FF << 52, 1 << 50
"""In the bits of a float, roughly."""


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
def _threshold(bits: Any, count: Any, guess: Any) -> Any:
    """A value that `count` of the values exceed, and how many more must be taken that equal it.

    Floats that are not negative are in the order of their bits. Counting takes no branch, so
    bisection is several times as fast as partitioning, and a good `guess` ends it at once.
    """
    if count >= len(bits):
        return 0, 0
    low, high, above = -1, _INFINITY, 0
    middle, step = (guess, _DECIBEL) if guess else (bits[0], 32 * _DECIBEL)
    while high - low > 1:
        found = 0
        for at in range(len(bits)):
            found += bits[at] > middle
        if found == count:
            return middle, 0
        if found > count:
            low = middle
            middle = low + min(step, (high - low) // 2)
        else:
            high, above = middle, found
            middle = high - min(step, (high - low) // 2)
        step = min(2 * step, 1 << 61)
    return high, (count - above) * (high > 0)


@inlined
def _take(power: Any, columns: Any, least: Any, spare: Any, taken: Any, end: Any) -> Any:
    """Append the columns above a threshold to `taken`, and `spare` that equal it.

    Gives the new end, what is left of `spare`, and the sum of the others' powers.
    """
    bits, rest = power.view(np.int64), 0.0
    for column in range(np.uint64(columns[0]), np.uint64(columns[1])):
        is_taken = bits[column] > least
        if spare and bits[column] == least:
            is_taken, spare = True, spare - 1
        taken[np.uint64(end)], end = column, end + is_taken
        rest += np.int64(bits[column] & (is_taken - 1)).view(np.float64)
    return end, spare, rest


@inlined
def _within_250_db(ratio: Any) -> Any:
    """A ratio that a fade can multiply without leaving the range of a 32-bit float."""
    return min(max(ratio, 1e-25), 1e25) if ratio > 0 else 0.0


@inlined
def _pool_threshold(bits: Any, bounds: Any, pool: Any, tier: Any, wanted: Any, room: Any) -> Any:
    """`_threshold`, over the columns of all the tiers in the pool that `tier` leads."""
    size = 0
    for other in range(tier + 1, len(pool)):
        for at in range(bounds[other], bounds[other + 1] if pool[other] == tier else 0):
            room[size], size = bits[at], size + 1
    own = bits[bounds[tier] : bounds[tier + 1]]
    for at in range(len(own) if size else 0):
        room[size + at] = own[at]
    return _threshold(room[: size + len(own)] if size else own, *wanted)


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
    thresholds: Any,
    links: Any,
    levels: Any,
) -> None:
    """Write each user's `links`, and its wanted and its unwanted power in `levels`.

    `room` is scratch: a whole number for each tier, and two for each column and one more.
    `thresholds` is (users, tiers), and is kept as the next guess.
    """
    band, pool, faded, noise_mw = tiers
    ties, pooled, taken = room, room[len(band) :], room[len(band) + power.shape[1] :]
    span, senders, powers, fade_keys, unfaded, noise = links
    width, bits = len(senders) // len(span), power.view(np.int64)
    for row, user in enumerate(rows):
        own, heard, station_keys = serving[row], power[row], keys[row % len(keys)]
        stations, own_tier = numbers[row % len(numbers)], 0
        while own >= bounds[own_tier + 1]:
            own_tier += 1
        wanted, unwanted, start = heard[own], noise_mw[own_tier], user * width
        heard[own], taken[0], count, least = 0.0, own, 1, thresholds[user]
        for tier in range(len(band)):
            rest, leader = 0.0, pool[tier]
            if band[tier] == band[own_tier]:
                if leader == tier:
                    asked = faded[tier], least[tier] or thresholds[rows[max(row - 1, 0)], tier]
                    least[tier], ties[tier] = _pool_threshold(
                        bits[row], bounds, pool, tier, asked, pooled
                    )
                columns = bounds[tier], bounds[tier + 1]
                count, ties[leader], rest = _take(
                    heard, columns, least[leader], ties[leader], taken, count
                )
                rest += beyond[row, tier]
            unfaded[user, tier], unwanted = _within_250_db(rest / wanted), unwanted + rest
        end, user_key = start + count, user_keys[user]
        for number in range(count):
            column, link = np.uint64(taken[number]), np.uint64(start + number)
            unwanted += heard[column]
            senders[link], powers[link] = stations[column], _within_250_db(heard[column] / wanted)
            fade_keys[link] = child(child(user_key, station_keys[column]), _FADING)
        for link in range(end, start + width):
            senders[link], powers[link], fade_keys[link] = 0, 0, 0
        heard[own], powers[start] = wanted, 1
        span[user, 0], span[user, 1] = start, end
        noise[user] = _within_250_db(noise_mw[own_tier] / wanted)
        levels[user, 0], levels[user, 1] = wanted, unwanted


@inlined
def _rank(room: Any, count: Any, heard: Any, number: Any, stations: Any, powers: Any) -> Any:
    """Write the stations of the first columns in `room`, the strongest first and each once.
    Gives how many."""
    bits, own, repeats = room[STRONGEST:], room[2 * STRONGEST :], 0
    for one in range(STRONGEST):  # Loops of a fixed length are unrolled.
        bits[one], own[one] = -2, -1
    for one in range(count):
        bits[one], own[one] = heard.view(np.int64)[room[one]], number[room[one]]
    for one in range(count):
        place = 0
        for other in range(STRONGEST):
            place += bits[other] + (other < one) > bits[one]
            repeats += own[other] == own[one]
        stations[place], powers[place] = own[one], heard[room[one]]
    end = count * (repeats == count)
    for at in range(end, count):
        stations[end], powers[end] = stations[at], powers[at]
        end += _column_of(stations[at], powers, stations[:end], True) < 0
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
    taken: Any,
    thresholds: Any,
    candidates: Any,
) -> None:
    """Write each user's strongest stations, tier by tier, and then its own if they are not.

    `with_fallback` adds the strongest other macrocell that admits it. `taken` is scratch,
    with room for every column and for three times `STRONGEST`.
    """
    bits = power.view(np.int64)
    for row, user in enumerate(rows):
        stations, powers, admits = candidates[0][user], candidates[1][user], candidates[2][user]
        heard, number, end = power[row], numbers[row % len(numbers)], 0
        for tier in range(len(bounds) - 1):
            first, last = bounds[tier], bounds[tier + 1]
            guess = thresholds[user, tier] or thresholds[rows[max(row - 1, 0)], tier]
            thresholds[user, tier], spare = _threshold(bits[row, first:last], STRONGEST, guess)
            count = _take(heard, (first, last), thresholds[user, tier], spare, taken, 0)[0]
            end += _rank(taken, count, heard, number, stations[end:], powers[end:])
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
