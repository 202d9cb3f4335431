"""Erlang's formulas for c identical servers, and the G/G/c approximation that rests on them."""

import math


def erlang_b(servers: int, load: float) -> float:
    """Share of arrivals that find every server busy in M/G/c/c, at offered load λ/μ.

    The recursion stays in [0, 1]; the textbook quotient overflows near 145 servers.
    """
    blocked = 1.0
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked


def erlang_c(servers: int, load: float) -> float:
    """Share of arrivals that wait in M/M/c, at offered load λ/μ below c.

    Up to c jobs the chain is that of the loss system, so Erlang B does the work.
    """
    blocked = erlang_b(servers, load)
    return servers * blocked / (servers - load + load * blocked)


def ggc_mean_wait(
    prob_wait: float, servers: int, load: float, mean_service: float, arrival_scv: float, service_scv: float
) -> float:
    """Mean wait in G/G/c, as that of M/M/c times the mean of the two scvs. Exact for M/M/c and M/G/1."""
    if load == 0:
        return 0.0
    variability = (arrival_scv + service_scv) / 2
    return math.inf if math.isinf(variability) else prob_wait * variability * mean_service / (servers - load)


def exponential_tail(prob_wait: float, mean_wait: float, t: float) -> float:
    """P(wait > t) when those who wait do so for an exponential time, as in M/M/c."""
    return prob_wait * math.exp(-t * prob_wait / mean_wait) if mean_wait else 0.0
