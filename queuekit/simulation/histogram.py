"""Waits in bins of constant relative width, so that memory does not grow with the run.

A wait's bin is read off the leading bits of its float: 128 bins to each doubling. So a tail at t lies
between the sample's tails at 0.992 t and 1.008 t, and a quantile is within 0.8% of the sample's.
Bin 0 holds the waits that are exactly zero. The others include their upper edge.
"""

import numpy as np

from ..jit import inlined

_SHIFT = 52 - 7
_DOUBLINGS = 80  # From 2⁻⁴⁰ to 2⁴⁰ times the scale.
BINS = _DOUBLINGS << 7


def origin(scale: float) -> int:
    """The leading bits that belong to bin 0, for waits around this size."""
    return (int(np.float64(scale).view(np.int64)) >> _SHIFT) - BINS // 2


@inlined
def bin_of(bits: int, origin: int) -> int:
    return min(max(((bits - 1) >> _SHIFT) - origin, 1), BINS - 1) * (bits > 0)


class Histogram:
    """The distribution of some waits, taken as even within each bin."""

    def __init__(self, counts: np.ndarray, origin: int) -> None:
        filled = np.flatnonzero(counts[1:]) + 1
        first, last = (filled[0], filled[-1]) if filled.size else (1, 0)
        self._first_edge = first + origin
        self._at_most = np.cumsum(np.concatenate([counts[:1], counts[first : last + 1]]))

    @property
    def _edges(self) -> np.ndarray:
        return ((self._first_edge + np.arange(len(self._at_most), dtype=np.int64)) << _SHIFT).view(float)

    def count_within(self, t: float) -> float:
        return float(np.interp(t, self._edges, self._at_most))

    def quantile(self, p: float) -> float:
        rank = p * self._at_most[-1]
        if rank <= self._at_most[0]:
            return 0.0
        above = int(np.searchsorted(self._at_most, rank))
        around = slice(above - 1, above + 1)
        return float(np.interp(rank, self._at_most[around], self._edges[around]))
