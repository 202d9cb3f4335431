"""Chains that move one level at a time, with the same blocks of rates at every level."""

from collections.abc import Callable

import numpy as np
import scipy

_DOUBLINGS = 64


def first_passage(up: np.ndarray, local: np.ndarray, down: np.ndarray) -> np.ndarray:
    """G[i, j], the probability that a stable chain in phase i first reaches the level below in phase j.

    It solves down + local G + up G² = 0 by cyclic reduction, which removes every other level at each
    step. G's known eigenvalue 1 is first shifted to 0, which keeps the steps few and accurate at any load.
    """
    size = len(local)
    spread = down.sum(axis=0) / down.sum()
    local = local + np.outer(up.sum(axis=1), spread)
    down = shifted_down = down - np.outer(down.sum(axis=1), spread)
    lowest, scale = local.copy(), np.abs(np.diag(local))
    for _ in range(_DOUBLINGS):
        stay = scipy.linalg.inv(-local, overwrite_a=True, check_finite=False)
        falls = stay @ down
        comes_back = up @ falls
        lowest += comes_back
        # The next correction is about the square of this one.
        if (np.abs(comes_back) @ np.ones(size) < 1e-9 * scale).all():
            break
        climbs = stay @ up
        up, local, down = up @ climbs, local + comes_back + down @ climbs, down @ falls
    return np.linalg.solve(-lowest, shifted_down) + spread


def decay(start: np.ndarray, rates: np.ndarray) -> Callable[[float], float]:
    """The function t ↦ start exp(rates t) 1, which falls to 0.

    The exponentials of one short step and of its doublings are kept, so a call costs only products
    with a vector, however far apart the rates are.
    """
    step = 0.5 / np.abs(rates).sum(axis=1).max()
    doublings: dict[int, np.ndarray] = {}

    def over(bit: int) -> np.ndarray:
        if bit not in doublings:
            doublings[bit] = over(bit - 1) @ over(bit - 1) if bit else scipy.linalg.expm(rates * step)
        return doublings[bit]

    def at(t: float) -> float:
        steps, rest = divmod(min(t, 1e100 * step), step)
        row = term = start
        for n in range(1, 16):  # Taylor's series covers what is less than a step.
            term = term @ rates * (rest / n)
            row = row + term
        for bit in range(int(steps).bit_length()):
            if not over(bit).any():
                return 0.0
            if int(steps) >> bit & 1:
                row = row @ over(bit)
        return min(max(row.sum(), 0.0), 1.0)

    return at
