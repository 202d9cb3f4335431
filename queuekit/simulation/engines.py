"""Choose an engine. Each takes batches of new jobs and yields batches of settled ones."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .jobs import PENDING, Jobs
from .plan import Rule

ENGINES = ("fast", "simpy")


def settle(engine: str, rule: Rule, batches: Iterable[Jobs], tracing: bool) -> Iterator[Jobs]:
    """Each job comes out settled exactly once. It may come out PENDING before that; skip it then."""
    if engine == "simpy":
        from . import reference

        yield from reference.settle(rule, batches)
        return
    kernel, pending = rule.fast(tracing), None
    for jobs in batches:
        if pending is not None:
            jobs = pending.followed_by(jobs)
        kernel(jobs, float(jobs.arrival[-1]))
        pending = None if jobs.outcome.all() else jobs.take(np.flatnonzero(jobs.outcome == PENDING))
        yield jobs
    if pending is not None:
        kernel(pending, math.inf)
        yield pending
