"""M/G/1 under shortest job first, without preemption: a priority class for every size."""

import math
from typing import Any

import numpy as np
import scipy

from ..distributions import Distribution
from ..errors import NoFormulaError

MAX_ATOMS = 2**22
_REACH = 32  # Sizes from exp(−32) to exp(32) times the mean hold all but 1e-13 of the integral.


def mean_wait(arrival_rate: float, service: Distribution) -> float:
    """Mean wait over all jobs, at a load below 1.

    A job of size x waits ρ E[R] / ((1 − σ(x−)) (1 − σ(x))), where σ(x) is the load of the sizes up to x.
    """
    rho = arrival_rate * service.mean
    if rho == 0:
        return 0.0
    if math.isinf(service.scv):
        return math.inf
    residual_work = rho * service.mean * (1 + service.scv) / 2
    atoms = _sizes_and_shares(service, rho)
    if atoms is None:
        return residual_work * _stretch_by_integral(service, rho)
    sizes, shares = atoms
    through = np.minimum(arrival_rate * np.cumsum(sizes * shares), rho)
    above = np.append(0, through[:-1])
    return residual_work * float(np.sum(shares / ((1 - above) * (1 - through))))


def _stretch_by_integral(service: Distribution, rho: float) -> float:
    """E[1 / (1 − σ(B))²], which by parts is 1 + ∫ λ m(x)² / (x² (1 − λ m(x))) dx for m(x) = E[B; B ≤ x].

    That form needs no density, since m(x) = ∫₀ˣ P(B > t) dt − x P(B > x). Both integrals are taken
    together, over the logarithm of x, with the mean as the unit of time.
    """

    def slopes(log_x: float, integrals: np.ndarray) -> tuple[float, float]:
        x = math.exp(log_x)
        with np.errstate(all="ignore"):  # Some tails overflow on their way to 0.
            beyond = x * float(np.nan_to_num(service.tail(x * service.mean)))
        m = min(max(integrals[0] - beyond, 0), 1)
        return beyond, rho * m**2 / (x * (1 - rho * m))

    solution = scipy.integrate.solve_ivp(
        slopes, (-_REACH, _REACH), (math.exp(-_REACH), 1), "DOP853", first_step=0.1, rtol=1e-13, atol=1e-15
    )
    return float(solution.y[1, -1])


def _sizes_and_shares(service: Distribution, rho: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The values of a discrete distribution, in rising order, and their probabilities."""
    if (atoms := service._atoms()) is not None:
        sizes, counts = np.unique(atoms, return_counts=True)
        return sizes, counts / len(atoms)
    frozen: Any = getattr(service, "frozen", None)
    if not hasattr(frozen, "pmf"):
        return None
    shift = frozen.support()[0] - frozen.a
    if hasattr(frozen.dist, "xk"):
        return frozen.dist.xk + shift, frozen.dist.pk
    # The shift is left out of the pmf, where rounding would take the values off their grid.
    shapes = {name: value for name, value in frozen.kwds.items() if name != "loc"}
    unshifted = frozen.dist(*frozen.args[: frozen.dist.numargs], **shapes)
    lowest, count = unshifted.ppf(1e-15), 64
    while count <= MAX_ATOMS:
        grid = lowest + np.arange(count)
        sizes, shares = grid + shift, unshifted.pmf(grid)
        rest, rest_of_work = 1 - shares.sum(), 1 - sizes @ shares / service.mean
        if rest * rest_of_work < 1e-14 * (1 - rho) or grid[-1] >= frozen.b:
            return np.append(sizes, sizes[-1]), np.append(shares, max(rest, 0))
        count *= 4
    raise NoFormulaError(
        f"service={service!r} takes more than {MAX_ATOMS:,} values. Use a continuous one, or call simulate()."
    )
