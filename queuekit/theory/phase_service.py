"""M/PH/c, by the matrix-geometric method. A state counts the busy servers in each phase of service."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from .matrix_geometric import first_passage


class Solution(NamedTuple):
    """P(wait > t) = all_busy exp(wait_rates t) 1."""

    all_busy: np.ndarray
    wait_rates: np.ndarray
    mean_wait: float
    departure_scv: Callable[[], float]


class _Level(NamedTuple):
    """The states with n busy servers. `starts` and `ends` are sparse."""

    starts: Any  # From n − 1: where a new service leads.
    moves: np.ndarray  # Changes of phase. The diagonal holds all that servers do, endings too.
    ends: Any  # To n − 1: the rates at which a service ends.


def states(phases: int, busy: int) -> int:
    """The number of ways to spread the busy servers over the phases."""
    return math.comb(busy + phases - 1, busy)


def solve(lam: float, initial: np.ndarray, generator: np.ndarray, servers: int) -> Solution:
    """The steady state, for a stable queue with λ > 0.

    With every server busy the probabilities fall by a matrix R for each job in line. The line holds the
    Poisson arrivals during one wait, which ties the wait's rates S to it: R = λ (λ − S)⁻¹.
    """
    levels = _levels(initial, generator, servers)
    top = levels[-1]
    arrivals = lam * scipy.sparse.identity(len(top.moves), format="csr")
    falls = first_passage(arrivals, top.moves - arrivals.toarray(), top.ends.toarray(), top.starts)
    wait_rates = top.moves + lam * falls @ top.starts
    full = scipy.linalg.lu_factor(-wait_rates.T)

    # Downwards: the time in each state of a level before the chain first falls below that level.
    stays: list[np.ndarray] = []
    for level, above in zip(levels[-2::-1], levels[::-1]):
        # Kept a true set of rates, with the diagonal from the rest, or rounding would grow level by level.
        rates = np.maximum(level.moves + lam * (above.starts @ falls), 0)
        np.fill_diagonal(rates, 0)
        leaving = rates.sum(axis=1) + level.ends @ np.ones(level.ends.shape[1])
        stays.insert(0, scipy.linalg.inv(np.diag(leaving) - rates, check_finite=False))
        falls = stays[0] @ level.ends

    # Upwards: each level's probabilities from those below, scaled so that they cannot overflow.
    shapes, log_weights = [np.ones(1)], [0.0]
    for below, level in enumerate(levels):
        entering = shapes[-1] @ level.starts
        row = scipy.linalg.lu_solve(full, entering) if level is top else entering @ stays[below]
        shapes.append(row / row.sum())
        log_weights.append(log_weights[-1] + math.log(lam) + math.log(row.sum()))
    p = [weight * shape for weight, shape in zip(scipy.special.softmax(log_weights), shapes)]
    mean_wait = scipy.linalg.lu_solve(full, p[-1]).sum()
    return Solution(p[-1], wait_rates, mean_wait, lambda: _departure_scv(lam, levels, p))


def _departure_scv(lam: float, levels: list[_Level], p: list[np.ndarray]) -> float:
    """From the mean time between a random instant and the next departure, which is (1 + scv) / 2λ."""
    left = np.linalg.solve(-levels[-1].moves, np.ones(len(p[-1])))
    mean_left = p[-1] @ left
    for busy in reversed(range(len(levels))):
        moves = levels[busy - 1].moves if busy else np.zeros((1, 1))
        left = np.linalg.solve(lam * np.eye(len(moves)) - moves, 1 + lam * (levels[busy].starts @ left))
        mean_left += p[busy] @ left
    return 2 * lam * mean_left - 1


def _levels(initial: np.ndarray, generator: np.ndarray, servers: int) -> list[_Level]:
    """The rates of the levels with 1 to c busy servers."""
    phases, exits = len(initial), np.maximum(-generator.sum(axis=1), 0)
    source, target = np.nonzero(generator)
    below, levels = np.zeros((1, phases), int), []
    for _ in range(servers):
        # State s of the level below, with one more server in phase i, is state joined[s, i] of this one.
        grown = (below[:, None] + np.eye(phases, dtype=int)).reshape(-1, phases)
        counts, joined = np.unique(grown, axis=0, return_inverse=True)
        joined, in_phase = joined.reshape(-1, phases), below + 1
        moves = np.zeros((len(counts), len(counts)))
        np.add.at(
            moves, (joined[:, source], joined[:, target]), in_phase[:, source] * generator[source, target]
        )
        starts = _by_rows(np.tile(initial, (len(below), 1)), joined)
        levels.append(_Level(starts, moves, _by_rows(in_phase * exits, joined).T))
        below = counts
    return levels


def _by_rows(values: np.ndarray, columns: np.ndarray) -> Any:
    """The sparse matrix with values[s, i] in row s and column columns[s, i]."""
    row_starts = np.arange(0, values.size + 1, values.shape[1])
    return scipy.sparse.csr_matrix((values.ravel(), columns.ravel(), row_starts))
