"""Which colours are the head's, face and hair alike, and which are those round it."""

import numpy as np
from numpy.typing import NDArray

from headwise._compiled import kernel
from headwise.geometry.arrays import Floats
from headwise.head.methods.ellipse.crop import ASPECT, CENTRE, SIDE, WIDTH

Bins = NDArray[np.int32]

_LEVELS, _HUES = 8, 8  # bins of brightness, and of each of two colour differences
BINS = _LEVELS * _HUES * _HUES
FIRST, RECENT, SURROUND = range(3)  # rows of the histograms
_RARE = 0.001  # a share of pixels too small to say anything
_SPILL = np.float32(0.1)  # into the next brightness each way, as light changes
_INNER, _OUTER = 0.9, 1.15  # radii; a pixel between them could be head or surround


@kernel
def binned(planes: Floats) -> Bins:
    """Each sample's bin. Differences are relative to brightness, so shade changes them little."""
    bins, first, green, last = np.empty(SIDE * SIDE, np.int32), planes[0], planes[1], planes[2]
    middle, top = np.float32(_HUES / 2 + 0.5), np.int32(_HUES - 1)
    for k in range(SIDE * SIDE):
        total = first[k] + green[k] + last[k]
        gain = np.float32(24) / (total + np.float32(60))
        level = min(np.int32(np.sqrt(total * np.float32(_LEVELS**2 / 766))), np.int32(_LEVELS - 1))
        a = min(max(np.int32(middle + gain * (first[k] - green[k])), np.int32(0)), top)
        b = min(max(np.int32(middle + gain * (last[k] - green[k])), np.int32(0)), top)
        bins[k] = (level * _HUES + a) * _HUES + b
    return bins


@kernel
def head_scores(bins: Bins, histograms: Floats, first_share: float) -> Floats:
    """For each sample, from −1 for a colour seen only round the head to 1 for one only on it."""
    table, result = np.empty(BINS, np.float32), np.empty(len(bins), np.float32)
    for k in range(BINS):
        head = first_share * histograms[FIRST, k] + (1 - first_share) * histograms[RECENT, k]
        surround = histograms[SURROUND, k] + _RARE
        table[k] = (head - surround) / (head + surround)
    for k in range(len(bins)):
        result[k] = table[np.uint32(bins[k])]
    return result


@kernel
def learn(
    bins: Bins, x: float, y: float, histograms: Floats, head_rate: float, surround_rate: float
) -> None:
    """Blend in the colours inside and outside the ellipse at this offset from the centre."""
    counts, totals = np.zeros((2, BINS), np.float32), np.zeros(2)
    for i in range(SIDE):
        down = ((i - CENTRE - y) / ASPECT) ** 2
        for j in range(i % 2, SIDE, 2):
            squared = (down + (j - CENTRE - x) ** 2) * (2 / WIDTH) ** 2
            if not _INNER**2 < squared < _OUTER**2:
                counts[int(squared > 1), np.uint32(bins[i * SIDE + j])] += 1
                totals[int(squared > 1)] += 1  # an array's `sum` would make Numba load SciPy
    for side, (row, rate) in enumerate(((RECENT, head_rate), (SURROUND, surround_rate))):
        kept, added = np.float32(1 - rate), np.float32(rate / totals[side])
        for k in range(BINS):
            darker, lighter = k - _HUES**2 * (k >= _HUES**2), k + _HUES**2 * (k < BINS - _HUES**2)
            count = counts[side, k] + _SPILL * (
                counts[side, darker] + counts[side, lighter] - 2 * counts[side, k]
            )
            # The small constant keeps unused bins from fading into slow subnormal numbers.
            histograms[row, k] = kept * histograms[row, k] + added * count + np.float32(1e-12)
