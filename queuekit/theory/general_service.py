"""Poisson arrivals and general service: M/G/1, M/D/c, and the spread of the gaps between departures."""

import math

import numpy as np
import scipy


def mg1_mean_wait(load: float, mean_service: float, service_scv: float) -> float:
    """Pollaczek and Khinchine's formula. It is infinite if the variance of the service time is."""
    mean_residual = (1 + service_scv) / 2 * mean_service
    return load * mean_residual / (1 - load)


def mdc(servers: int, load: float) -> tuple[float, float]:
    """The probability of waiting and the mean length of the line in M/D/c, at offered load λ/μ.

    One service time later, all jobs in service have left: Q' = max(Q + N − c, 0) for N ~ Poisson(λ/μ).
    That is the maximum of a random walk. Its series is slow in heavy traffic, and its formula by
    roots cancels in light traffic, so each is used where the other fails.
    """
    rho = load / servers
    decay = servers * (rho - 1 - math.log(rho))
    if decay > 0.01:
        k = np.arange(1, 2 + 45 // decay)
        reaches, passes = (scipy.special.gammainc(k * servers + more, k * load) for more in (0, 1))
        return -math.expm1(-np.sum(reaches / k)), max(np.sum(load * reaches - servers * passes), 0)
    # The roots of z^c = exp(a (z − 1)) inside the unit circle.
    turns = np.exp(2j * np.pi * np.arange(1, servers) / servers)
    roots = -scipy.special.lambertw(-rho * math.exp(-rho) * turns) / rho
    spare = servers - load
    prob_wait = -math.expm1(math.log(spare) - np.log(np.abs(1 - roots)).sum())
    return prob_wait, (1 / (1 - roots) - 1).real.sum() + (spare - 2 + servers / spare) / 2


def gg1_departure_scv(load: float, arrival_scv: float, service_scv: float, wait_in_services: float) -> float:
    """The scv of a gap between departures from one server, given the true mean wait over E[B].

    A gap is an idle time plus a service. Squaring Lindley's recursion gives the idle time's variance.
    """
    return arrival_scv + 2 * load**2 * service_scv - 2 * load * (1 - load) * wait_in_services


def ggc_departure_scv(servers: int, rho: float, arrival_scv: float, service_scv: float) -> float:
    """An approximation: idle servers pass the arrivals on, and busy ones impose their own rhythm.

    It is exact for M/M/c and for M/G/1.
    """
    if rho == 0:
        return arrival_scv
    return 1 + (1 - rho**2) * (arrival_scv - 1) + rho**2 * (service_scv - 1) / math.sqrt(servers)
