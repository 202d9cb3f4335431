"""From the totals of the replications to a `Result` of `Estimate`s.

A time average is the time that the measured jobs spent, over the time in which they arrived.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..estimates import Estimate
from ..results import Result, Unavailable, of_share, of_time
from .jobs import ABANDONED, LOST, SERVED
from .plan import Plan
from .tally import BATCHES, BUSY, SERVICE, WAIT, Part, Summary

_UNBOUNDED = ("mean_wait", "mean_sojourn", "mean_queue_length", "mean_in_system")


def result(method: str, plan: Plan, runs: Sequence[Summary], infinite_wait: bool) -> Result:
    span = np.array([run.span for run in runs])
    measures = _of_jobs(plan, [run.whole for run in runs], span, infinite_wait)
    if plan.classes:
        measures["by_class"] = {}
        for k, name in enumerate(plan.classes):
            infinite = infinite_wait and name not in plan.finite_wait_classes
            part = _of_jobs(plan, [run.classes[k] for run in runs], span, infinite)
            measures["by_class"][name] = Result(f"{method}, class {name}", **part)
    if plan.pools:
        matches = np.array([run.matches for run in runs]) / span[:, None, None]
        busy = np.array([run.busy for run in runs]) / span[:, None]
        measures["by_server"] = {
            name: Result(
                f"{method}, server {name}",
                utilization=Estimate(busy[:, p] / size),
                throughput=Estimate(matches[:, :, p].sum(axis=1) / size),
            )
            for p, (name, size) in enumerate(plan.pools)
        }
        if plan.classes:
            measures["matching_rates"] = {
                (job_class, pool): Estimate(matches[:, k, p])
                for k, job_class in enumerate(plan.classes)
                for p, (pool, _) in enumerate(plan.pools)
            }
    return Result(method, **measures)


def _of_jobs(plan: Plan, parts: list[Part], span: np.ndarray, infinite_wait: bool) -> dict[str, Any]:
    totals = np.array([part.totals for part in parts]).T
    admitted = totals[SERVED] + totals[ABANDONED]
    arrived = admitted + totals[LOST]
    sojourn = totals[WAIT] + totals[SERVICE]
    unseen = Unavailable("a replication admitted no such job. Simulate more jobs, or call exact().")

    def ratio(amount: Any, count: np.ndarray) -> Estimate | Unavailable:
        return Estimate(amount / count) if count.all() else unseen

    def tail(t: float) -> Estimate | Unavailable:
        return ratio(admitted - [part.waits.count_within(t) for part in parts], admitted)

    measures: dict[str, Any] = {
        "mean_wait": ratio(totals[WAIT], admitted),
        "mean_sojourn": ratio(sojourn, admitted),
        "prob_wait": tail(0.0),
        "mean_queue_length": ratio(totals[WAIT], span),
        "mean_in_system": ratio(sojourn, span),
        "utilization": ratio(totals[BUSY], span * plan.servers),
        "prob_loss": ratio(totals[LOST], arrived),
        "prob_abandon": ratio(totals[ABANDONED], arrived),
        "throughput": ratio(totals[SERVED], span),
        "wait_tail": of_time(tail),
        "wait_quantile": of_share(lambda p: Estimate([part.waits.quantile(p) for part in parts])),
        "service_level": of_time(lambda t: ratio([part.starts.count_within(t) for part in parts], arrived)),
    }
    if not admitted.all():
        measures |= dict.fromkeys(("wait_tail", "wait_quantile", "service_level"), unseen)
    if plan.source.batches:
        measures["mean_batch_size"] = ratio(totals[SERVED], totals[BATCHES])
    if infinite_wait:
        measures |= dict.fromkeys(_UNBOUNDED, Estimate([math.inf] * len(parts)))
    return measures
