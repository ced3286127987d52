"""The noise and interference that bearers receive when nothing fades."""

import numpy as np
from numpy.typing import NDArray

from .core.compiled import kernel
from .links import LinkTable

Floats, Numbers = NDArray[np.float32], NDArray[np.int64]


@kernel
def mean_unwanted(
    links: LinkTable,
    bearers: Numbers,
    own: Numbers,
    levels: Floats,
    groups: tuple[Numbers, NDArray[np.float64], Numbers],
    out: NDArray[np.float64],
) -> None:
    """Write (bearers, subchannels): noise and interference over the wanted power, with no fading.

    The nodes that have a row of `levels` send at those, and `own` is each bearer's station.
    `groups` has each station's group, the sum of each group's levels, and their `population`.
    """
    group_of, totals, population = groups
    for place, bearer in enumerate(bearers):
        station, row = own[place], out[place]
        for at in range(len(row)):
            row[at] = links.noise[bearer]
        for group in range(len(totals)):
            each = links.unfaded[bearer, group] / population[group_of[station], group]
            for at in range(len(row) if each else 0):
                others = totals[group, at] - levels[station, at] * (group == group_of[station])
                row[at] += each * max(others, 0.0)
        for link in range(links.span[bearer, 0], links.span[bearer, 1]):
            power, sender = np.float64(links.power[link]), links.sender[link]
            for at in range(len(row) if sender < len(levels) else 0):
                row[at] += power * levels[sender, at]
        for at in range(len(row)):
            row[at] /= links.power[links.wanted[bearer]]
