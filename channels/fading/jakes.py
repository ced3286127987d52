"""Jakes fading: a complex Gaussian process for each link and subchannel.

Each component is a sum of 16 tones, at the nodes of the midpoint rule for J0(2π f_d τ), with
Gaussian weights. The weights are drawn again for each frame of 16 Doppler periods and cross-faded
at constant power, so one link's long-run mean is also 1.

Where half a period spans many slots, the sum is taken at its eight Chebyshev nodes alone. The
polynomial through them is within 1e-5 of the sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.compiled import inlined, subroutine
from ..core.keyed import child
from ..core.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    braid,
    floats,
    load,
    multiply_add,
    sqrt,
    store,
    to_float,
    unbraid,
)
from ..core.polynomials import cos_sin
from .block import HALF, is_held, log_uniform, scramble

_TONES, _FRAME_PERIODS, _NODES = 16, 16, 8
_TERMS = 2 * _TONES
_SMOOTH_PERIODS = 0.04
"""The most Doppler periods in a slot at which interpolation saves time."""
_AT = (1 - np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)) / 2


class Tones(NamedTuple):
    """What all links share over some slots. It is kept until others are asked for."""

    levels: NDArray[np.float32]
    """(times, 2, terms): the tones as they count in a time's frame and the next."""
    times: NDArray[np.float64]
    """In Doppler periods: those of the slots, or else the nodes of their half periods."""
    rows: NDArray[np.int64]
    """One value: how many times there are."""
    ends: NDArray[np.int64]
    """Where each half period ends, counted from the first slot."""
    blend: NDArray[np.float32]
    """(slots, nodes): what each node counts for."""
    weights: NDArray[np.float32]
    """Room for a link's Gaussian weights."""
    values: NDArray[np.float32]
    """(times, 2, lanes): room for the real and the imaginary parts of its fades."""
    held: NDArray[np.float64]


def room_for_tones(slots: int) -> Tones:
    times = slots + 2 * _NODES
    return Tones(
        np.empty((times, 2, _TERMS), np.float32),
        np.empty(times),
        np.zeros(1, np.int64),
        np.empty(slots, np.int64),
        np.empty((slots, _NODES), np.float32),
        aligned_zeros(4 * _TERMS * WIDTH),
        aligned_zeros((times, 2, WIDTH)),
        np.full(3, -1.0),
    )


@inlined
def _enter_time(tones: Tones, periods: float) -> None:
    row = tones.rows[0]
    tones.times[row], tones.rows[0] = periods, row + 1
    turn = math.pi / 2 * (periods / _FRAME_PERIODS - periods // _FRAME_PERIODS)
    for tone in range(_TONES):
        phase = 2 * math.pi * periods * math.cos(math.pi * (tone + 0.5) / _TERMS)
        for side, level in enumerate((math.cos(turn), math.sin(turn))):
            tones.levels[row, side, 2 * tone] = level * math.cos(phase) / math.sqrt(_TONES)
            tones.levels[row, side, 2 * tone + 1] = level * math.sin(phase) / math.sqrt(_TONES)


@subroutine
def draw_tones(tones: Tones, first: int, stop: int, periods_per_slot: float) -> None:
    """Make the tones ready for some slots."""
    if is_held(tones.held, (float(first), float(stop), periods_per_slot)):
        return
    tones.rows[0], half = 0, -1
    for step in range(stop - first):
        periods = (first + step) * periods_per_slot
        if periods_per_slot > _SMOOTH_PERIODS:
            _enter_time(tones, periods)
            continue
        half, before = int(2 * periods), half
        for node in range(_NODES):
            if half != before:
                _enter_time(tones, (half + _AT[node]) / 2)
            share = 1.0
            for other in range(_NODES):
                if other != node:
                    share *= (2 * periods - half - _AT[other]) / (_AT[node] - _AT[other])
            tones.blend[step, node] = share
        tones.ends[tones.rows[0] // _NODES - 1] = step + 1


@inlined
def _scrambled(words: Lanes, one: np.uint64, two: np.uint64) -> Lanes:
    return scramble(words, braid((one, two)), braid((one >> HALF, two >> HALF)))


@inlined
def _draw_weights(words: Lanes, link: np.uint64, frame: int, out: NDArray[np.float32]) -> None:
    """Box and Muller's method, for this frame and the next side by side."""
    for term in range(_TERMS):
        this, following = child(child(link, frame), term), child(child(link, frame + 1), term)
        size = sqrt(0.0 - log_uniform(_scrambled(words, this, following)))
        turn = to_float(_scrambled(words, child(this, 0), child(following, 0)))
        cosine, sine = cos_sin(turn * (math.pi * 2.0**-31))
        real, imag = unbraid(size * cosine), unbraid(size * sine)
        for side in range(2):
            store(out, (4 * term + 2 * side) * WIDTH, real[side])
            store(out, (4 * term + 2 * side + 1) * WIDTH, imag[side])


@inlined
def _summed(tones: Tones, row: int) -> tuple[Lanes, Lanes]:
    real = imag = next_real = next_imag = floats(0.0)
    for term in range(_TERMS):
        at, now, later = 4 * term * WIDTH, tones.levels[row, 0, term], tones.levels[row, 1, term]
        real = multiply_add(load(tones.weights, at), now, real)
        imag = multiply_add(load(tones.weights, at + WIDTH), now, imag)
        next_real = multiply_add(load(tones.weights, at + 2 * WIDTH), later, next_real)
        next_imag = multiply_add(load(tones.weights, at + 3 * WIDTH), later, next_imag)
    return real + next_real, imag + next_imag


@subroutine
def complex_fades(
    tones: Tones, words: NDArray[np.uint32], link: np.uint64, out: NDArray[np.float32], stride: int
) -> None:
    """Write a link's fades for a set of words at each of the tones' times, `stride` apart.

    The imaginary parts lie half a stride after the real ones.
    """
    drawn = -1
    for row in range(tones.rows[0]):
        frame = int(tones.times[row] / _FRAME_PERIODS)
        if frame != drawn:
            drawn = frame
            _draw_weights(load(words, 0), link, frame, tones.weights)
        real, imag = _summed(tones, row)
        store(out, row * stride, real)
        store(out, row * stride + stride // 2, imag)


@inlined
def _value(tones: Tones, row: int) -> tuple[Lanes, Lanes]:
    return load(tones.values, 2 * row * WIDTH), load(tones.values, (2 * row + 1) * WIDTH)


@inlined
def _power(real: Lanes, imag: Lanes) -> Lanes:
    """It is never zero."""
    return multiply_add(real, real, multiply_add(imag, imag, 1e-12))


@inlined
def write_powers(tones: Tones, out: NDArray[np.float32], stride: int) -> None:
    """From the fades in `tones.values`, write the power gain in each slot, `stride` apart."""
    if tones.held[2] > _SMOOTH_PERIODS:
        for step in range(tones.rows[0]):
            real, imag = _value(tones, step)
            store(out, step * stride, _power(real, imag))
        return
    for row in range(0, tones.rows[0], _NODES):
        nodes = (
            _value(tones, row), _value(tones, row + 1), _value(tones, row + 2),
            _value(tones, row + 3), _value(tones, row + 4), _value(tones, row + 5),
            _value(tones, row + 6), _value(tones, row + 7),
        )  # fmt: skip
        for step in range(tones.ends[row // _NODES - 1] if row else 0, tones.ends[row // _NODES]):
            real = imag = floats(0.0)
            for node in range(_NODES):
                share = tones.blend[np.uint64(step), node]
                real = multiply_add(nodes[node][0], share, real)
                imag = multiply_add(nodes[node][1], share, imag)
            store(out, step * stride, _power(real, imag))
