"""One link's gains over some slots under continuous fading, with or without a delay line."""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.compiled import inlined, subroutine
from ..core.keyed import child, to_uniform
from ..core.lanes import WIDTH, floats, load, multiply_add, store, whole_lanes
from .jakes import Tones, complex_fades, write_powers
from .model import MOST_TAPS, FadingModel

Floats = NDArray[np.float32]

TAP_ROW = 2 * (MOST_TAPS + WIDTH)
"""One time's taps: their real parts, and then their imaginary parts."""
_DIRECT_DOPPLER = 0.7
"""The direct path's share of the greatest Doppler shift (TR 38.901, 7.7.2)."""


@inlined
def _add_paths(responses: Floats, paths: Floats, lowest: int, out: Floats) -> None:
    """Write Σ tap × response for a set of subchannels: the real parts, and then the imaginary."""
    size = responses.shape[2]
    # Four sums, so that none waits for another.
    real = imag = minus_real = more_imag = floats(0.0)
    for path in range(len(responses)):
        at = 2 * path * size + lowest
        cosine, sine = load(responses, at), load(responses, at + size)
        x, y = paths[np.uint64(path)], paths[np.uint64(TAP_ROW // 2 + path)]
        real, minus_real = multiply_add(cosine, x, real), multiply_add(sine, y, minus_real)
        imag, more_imag = multiply_add(sine, x, imag), multiply_add(cosine, y, more_imag)
    store(out, 0, real - minus_real)
    store(out, WIDTH, imag + more_imag)


@subroutine
def rayleigh_gains(
    model: FadingModel,
    tones: Tones,
    words: NDArray[np.uint32],
    responses: Floats,
    band: range,
    link: np.uint64,
    paths: Floats,
    out: Floats,
) -> None:
    """Write (slots, band), in whole sets of lanes, for the slots that the tones are ready for.

    A delay line is linear, so its taps are added up before the slots are interpolated.
    """
    stride, taps = whole_lanes(len(band)), len(responses) - 1
    if taps < 0:
        for lane in range(0, stride, WIDTH):
            complex_fades(tones, words[lane:], link, tones.values, 2 * WIDTH)
            write_powers(tones, out[lane:], stride)
        return
    for lane in range(0, taps, WIDTH):
        complex_fades(tones, model.tap_words[lane:], link, paths[lane:], TAP_ROW)
    for row in range(tones.rows[0]):
        own, phase = paths[row * TAP_ROW :], 0.0
        if responses[taps, 0, 0]:
            turns = to_uniform(child(link, 2**62)) + _DIRECT_DOPPLER * tones.times[row]
            phase = 2 * math.pi * turns
        own[taps], own[TAP_ROW // 2 + taps] = math.cos(phase), math.sin(phase)
    for lane in range(0, stride, WIDTH):
        for row in range(tones.rows[0]):
            _add_paths(responses, paths[row * TAP_ROW :], band.start + lane, tones.values[row])
        write_powers(tones, out[lane:], stride)
