"""Chains that move one level at a time, with the same blocks of rates at every level."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

_DOUBLINGS = 64


def first_passage(up: Any, local: np.ndarray, leaves: np.ndarray, lands: Any) -> np.ndarray:
    """How a stable chain first reaches the level below: from phase i, by way j, with probability X[i, j].

    The rates downwards are `leaves @ lands`: the rate of each way down, times the probabilities of the
    phases in which it lands. The factors are cheaper than their product. `up` and `lands` may be sparse.

    G = X lands solves down + local G + up G² = 0. Cyclic reduction removes every other level at each
    step. G's known eigenvalue 1 is first shifted to 0, which keeps the steps few at any load.
    """
    spread = leaves.sum(axis=0) / leaves.sum()
    rising = up @ np.ones(len(local))
    local = local + np.outer(rising, spread @ lands)
    leaves = shifted = leaves - np.outer(leaves.sum(axis=1), spread)
    lowest = local.copy()
    for _ in range(_DOUBLINGS):
        stay = np.linalg.inv(-local)  # NumPy's, since taking turns with SciPy's own BLAS threads is slower.
        falls = stay @ leaves
        comes_back = up @ falls @ lands
        lowest += comes_back
        # The next correction would be less than the square of this one.
        if np.abs(comes_back).sum(axis=1).max() < 5e-6 * rising.max():
            break
        climbs = stay @ up
        local += comes_back + leaves @ (lands @ climbs)
        up, leaves = up @ climbs, leaves @ (lands @ falls)
    return np.linalg.solve(-lowest, shifted) + spread


def decay(start: np.ndarray, rates: np.ndarray) -> Callable[[float], float]:
    """The function t ↦ start exp(rates t) 1, which falls to 0.

    The exponentials of one short step and of its doublings are kept, so a call costs only products
    with a vector, however far apart the rates are.
    """
    step = 0.5 / np.abs(rates).sum(axis=1).max()
    series = [start]  # Taylor's series covers what is less than a step.
    for n in range(1, 16):
        series.append(series[-1] @ rates * (step / n))
    terms, powers = np.array(series), np.arange(len(series))
    doublings: dict[int, np.ndarray] = {}

    def over(bit: int) -> np.ndarray:
        if bit not in doublings:
            doublings[bit] = over(bit - 1) @ over(bit - 1) if bit else scipy.linalg.expm(rates * step)
        return doublings[bit]

    def at(t: float) -> float:
        steps, rest = divmod(min(t / step, 1e100), 1)
        row = rest**powers @ terms
        for bit in range(int(steps).bit_length()):
            if not over(bit).any():
                return 0.0
            if int(steps) >> bit & 1:
                row = row @ over(bit)
        return min(max(row.sum(), 0.0), 1.0)

    return at
