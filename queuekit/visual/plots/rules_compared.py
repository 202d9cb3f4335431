"""Gantt charts of the same jobs under several rules of priority or batching."""

from __future__ import annotations

import numpy as np

from ... import checks
from ...errors import InputError
from ...models.batch import BatchQueue
from ...models.priority import PriorityQueue
from ..panel import Panel
from ..picture import Picture
from .traces import gantt_panel

__all__ = ["batch_gantt", "priority_gantt"]

_MAX_JOBS = 60


def priority_gantt(model: PriorityQueue, jobs: int = 10, seed: int = 1) -> Picture:
    """The same jobs without and with preemption: waits in grey, service in the colour of the class."""
    if not isinstance(model, PriorityQueue):
        raise InputError(f"priority_gantt needs a PriorityQueue, not {model!r}. Use gantt(model.trace(10)).")
    jobs, panels = checks.whole("jobs", jobs, most=_MAX_JOBS), []
    for title, preemptive in (("Non-preemptive", False), ("Preemptive", True)):
        trace = model.replace(preemptive=preemptive).trace(jobs, seed)
        arrival, start, departure = trace[["arrival", "start", "departure"]].to_numpy().T
        rank = np.array([list(model.arrival_rates).index(name) for name in trace.job_class], int)
        # A trace does not list interruptions, but the jobs in service are the first by class and arrival.
        times, order = np.unique([start, departure]), np.argsort(rank, kind="stable")
        served = (start[:, None] <= times) & (times < departure[:, None])
        served[order] &= served[order].cumsum(axis=0) <= model.servers
        edges = np.diff(served.astype(int), prepend=0, axis=1)
        (job, begin), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)

        ticks = range(0, jobs, max(1, jobs // 12))
        panel = Panel(
            title, xlabel="time", ylabel="job", xlim=(0, None), ylim=(jobs - 0.3, -0.7), yticks=ticks
        )
        _spans(panel, np.arange(len(trace)), arrival, departure, "waiting", "#BBBBBB")
        for k, name in enumerate(model.arrival_rates):
            own = rank[job] == k
            _spans(panel, job[own], times[begin[own]], times[end[own]], f"serving {name}", 2 * k)
        panels.append(panel)
    return Picture(*panels, alt=f"Gantt charts of the same {jobs} jobs, without and with preemption.")


def _spans(
    panel: Panel, rows: np.ndarray, begin: np.ndarray, end: np.ndarray, label: str, color: int | str
) -> None:
    heights = np.full(len(rows), 0.7)
    panel.bars((begin + end) / 2, heights, width=end - begin, bottom=rows - 0.35, label=label, color=color)


def batch_gantt(model: BatchQueue, jobs: int = 30, seed: int = 1) -> Picture:
    """The same arrivals in full batches, with the model's own minimum batch, and under greedy service."""
    if not isinstance(model, BatchQueue):
        raise InputError(f"batch_gantt needs a BatchQueue, not {model!r}. Use gantt(model.trace(10)).")
    jobs = checks.whole("jobs", jobs, most=_MAX_JOBS)
    policies = {
        "Full batch": model.max_batch,
        f"Minimum batch {model.min_batch}": model.min_batch,
        "Greedy": 1,
    }
    traces = {title: model.replace(min_batch=least).trace(jobs, seed) for title, least in policies.items()}
    until = 1.02 * max(trace.departure.max() for trace in traces.values())
    panels = (
        gantt_panel(t, title, until).note(f"mean wait {t.wait.mean():.2f}") for title, t in traces.items()
    )
    alt = f"Gantt charts of the same {jobs} arrivals under full-batch, minimum-batch and greedy service."
    return Picture(*panels, alt=alt, size=(9.6, 4.6))
