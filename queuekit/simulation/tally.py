"""Running totals over the measured jobs of one replication."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..jit import compiled
from . import histogram
from .histogram import Histogram, bin_of
from .jobs import ABANDONED, LOST, PENDING, SERVED, Jobs
from .plan import Plan

# Columns of the totals. Columns SERVED, LOST and ABANDONED count the outcomes.
WAIT, SERVICE, BUSY, BATCHES = range(4, 8)


@dataclass(frozen=True)
class Part:
    """What happened to one class of jobs, or to all."""

    totals: np.ndarray
    waits: Histogram  # Of admitted jobs.
    starts: Histogram  # Times to the first start, of served jobs.


@dataclass(frozen=True)
class Summary:
    """One replication, small enough to send back from an executor."""

    span: float  # The time over which the measured jobs arrived.
    whole: Part
    classes: list[Part]
    matches: np.ndarray  # [class, pool]: jobs served
    busy: np.ndarray  # [pool]: time at work


class Tally:
    """Counts the jobs numbered from `first` up to `end`."""

    def __init__(self, plan: Plan, first: int, end: int) -> None:
        classes, self._plan, self._first, self._end = max(len(plan.classes), 1), plan, first, end
        self.missing = end - first
        self._origin = histogram.origin(plan.mean_service)
        self._totals = np.zeros((classes, BATCHES + 1))
        self._waits = np.zeros((classes, histogram.BINS), np.int64)
        # Without impatience or interruptions, the time to start is the wait.
        apart = plan.interrupts or plan.source.patience is not None
        self._starts = np.zeros((classes if apart else 0, histogram.BINS), np.int64)
        self._pool_of = np.repeat(np.arange(len(plan.pools)), [size for _, size in plan.pools])
        self._matches = np.zeros((classes, len(plan.pools)))
        self._busy = np.zeros(len(plan.pools))
        self._plain = not (plan.classes or plan.pools or plan.source.batches or apart)

    def add(self, jobs: Jobs) -> None:
        low, high = jobs.number.searchsorted((self._first, self._end))
        if low == high:
            return
        if self._plain and (jobs.outcome[low:high] == SERVED).all():
            wait, service = jobs.wait[low:high], jobs.service[low:high]
            _count_served(wait, service, self._totals[0], self._waits[0], self._origin)
            self.missing -= high - low
            return
        delay = jobs.wait
        if self._plan.interrupts:
            with np.errstate(all="ignore"):  # Pending jobs hold rubbish, and are skipped.
                delay = jobs.start - jobs.arrival
        counters = self._totals, self._waits, self._starts, self._matches, self._busy
        self.missing -= _count(jobs, low, high, delay, self._pool_of, self._origin, *counters)

    def summary(self, span: float) -> Summary:
        def part(rows: slice) -> Part:
            waits = Histogram(self._waits[rows].sum(axis=0), self._origin)
            starts = Histogram(self._starts[rows].sum(axis=0), self._origin) if len(self._starts) else waits
            return Part(self._totals[rows].sum(axis=0), waits, starts)

        classes = [part(slice(k, k + 1)) for k in range(len(self._plan.classes))]
        return Summary(span, part(slice(None)), classes, self._matches, self._busy)


@compiled
def _count_served(
    wait: np.ndarray, service: np.ndarray, totals: np.ndarray, waits: np.ndarray, origin: int
) -> None:
    """The common case, one class and everyone served, in half the time of `_count`."""
    bits = wait.view(np.int64)
    total_wait = total_service = 0.0
    for i in range(len(wait)):
        total_wait += wait[i]
        total_service += service[i]
        waits[np.uint64(bin_of(bits[i], origin))] += 1
    totals[SERVED] += len(wait)
    totals[WAIT] += total_wait
    totals[SERVICE] += total_service
    totals[BUSY] += total_service


@compiled
def _count(
    jobs: Jobs,
    low: int,
    high: int,
    delay: np.ndarray,
    pool_of: np.ndarray,
    origin: int,
    totals: np.ndarray,
    waits: np.ndarray,
    starts: np.ndarray,
    matches: np.ndarray,
    busy: np.ndarray,
) -> int:
    """Add the settled jobs from `low` up to `high`, and return how many they were."""
    outcomes, job_class, server, batch_size = jobs.outcome, jobs.job_class, jobs.server, jobs.batch_size
    wait, service = jobs.wait, jobs.service
    wait_bits, delay_bits = wait.view(np.int64), delay.view(np.int64)
    settled = 0
    for i in range(low, high):
        outcome = outcomes[i]
        if outcome == PENDING:
            continue
        settled += 1
        k = job_class[i] if len(job_class) else 0
        totals[k, outcome] += 1
        if outcome == LOST:
            continue
        totals[k, WAIT] += wait[i]
        waits[k, bin_of(wait_bits[i], origin)] += 1
        if outcome == ABANDONED:
            continue
        share = 1 / batch_size[i] if len(batch_size) else 1.0
        totals[k, SERVICE] += service[i]
        totals[k, BUSY] += service[i] * share
        totals[k, BATCHES] += share
        if len(starts):
            starts[k, bin_of(delay_bits[i], origin)] += 1
        if len(pool_of):
            pool = pool_of[server[i]]
            matches[k, pool] += 1
            busy[pool] += service[i] * share
    return settled
