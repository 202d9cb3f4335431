"""Pictures of the first ideas: the Poisson stream, Little's law, and intervals that hit or miss."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ... import checks
from ...distributions import Exponential
from ...errors import InputError
from ...estimates import Estimate
from .. import style
from ..panel import Limits, Panel
from ..picture import Picture
from .traces import head_count

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["intervals", "littles_law", "poisson_stream"]

_WINDOWS, _WINDOWS_SHOWN = 5000, 8
_MAX_PER_WINDOW = 100
_MAX_ROWS = 200


def poisson_stream(rate: float, window: float, *, seed: int = 1) -> Picture:
    """Arrivals with exponential gaps, cut into windows of time, and how many fall into a window."""
    mean = checks.positive("rate", rate) * checks.positive("window", window)
    if mean > _MAX_PER_WINDOW:
        raise InputError(
            f"A window of {window} holds {mean:g} arrivals on average, and the picture has room for "
            f"{_MAX_PER_WINDOW}. Shorten the window."
        )
    enough = round(1.2 * mean * _WINDOWS) + 100
    rows, times = np.divmod(Exponential(rate=rate).sample(enough, seed).cumsum(), window)
    counts = np.bincount(rows[rows < _WINDOWS].astype(int), minlength=_WINDOWS)

    stream = Panel(
        f"The first {_WINDOWS_SHOWN} windows",
        xlabel="time within the window",
        ylabel="window",
        xlim=(0, window),
        ylim=(_WINDOWS_SHOWN + 0.6, 0.4),
        yticks=range(1, _WINDOWS_SHOWN + 1),
    )
    stream.points(times[rows < _WINDOWS_SHOWN], rows[rows < _WINDOWS_SHOWN] + 1, label="an arrival")
    k = np.arange(counts.max() + 1)
    shares = Panel(f"All {_WINDOWS:,} windows", xlabel="arrivals in a window", ylabel="share of windows")
    shares.bars(k, scipy.stats.poisson.pmf(k, mean), label="Poisson formula")
    shares.points(k, [Estimate(counts == count) for count in k], label="simulated")
    alt = "Arrivals come in clumps and gaps, and the number in a window follows the Poisson distribution."
    return Picture(stream, shares, alt=alt)


def littles_law(trace: pd.DataFrame) -> Picture:
    """The time that the jobs of a trace spend in the system, added up by job and then by instant."""
    if not 0 < len(trace) <= _MAX_ROWS:
        raise InputError(f"This picture holds 1 to {_MAX_ROWS} jobs, not {len(trace):,}. Use trace.head(20).")
    arrival, stay = trace.arrival.to_numpy(), (trace.departure - trace.arrival).to_numpy()
    times, present = head_count(trace)
    spans, rows = np.diff(times), np.arange(len(trace))
    every = max(1, len(trace) // 10)
    names = dict(zip((rows[::every] + 0.5).tolist(), map(str, trace.index[::every])))
    # One scale for both panels, so that equal areas look equal.
    xlim, ylim = (0, 1.02 * times[-1] or 1), (0, len(trace))

    by_job = Panel("Job by job", xlabel="time", ylabel="job", xlim=xlim, ylim=ylim, yticks=names)
    by_job.bars(arrival + stay / 2, np.ones(len(trace)), width=stay, bottom=rows)
    by_job.note(f"the sojourn times add up to {stay.sum():.4g}")
    by_time = Panel("Instant by instant", xlabel="time", ylabel="jobs in the system", xlim=xlim, ylim=ylim)
    by_time.bars(times[:-1] + spans / 2, present[:-1], width=spans)
    by_time.note(f"the area is {present[:-1] @ spans:.4g}")
    alt = "Each job's stay as a bar, and the same bars dropped to the floor: the number of jobs over time."
    return Picture(by_job, by_time, alt=alt)


def intervals(estimates: Iterable[Estimate], truth: float, *, ylabel: str = "mean wait W") -> Picture:
    """The 95% interval of each estimate, in red where it misses the true value."""
    listed = list(estimates) if isinstance(estimates, Iterable) else []
    if not listed or not all(isinstance(e, Estimate) and len(e.samples) > 1 for e in listed):
        raise InputError("estimates must be a list of Estimates, each from two or more replications.")
    alt = f"{len(listed)} confidence intervals beside the true value. Those that miss it are marked."
    return Picture(intervals_panel(listed, checks.real("truth", truth), ylabel), alt=alt, size=(9, 3.9))


def intervals_panel(
    estimates: list[Estimate], truth: float, ylabel: str, ylim: Limits = (None, None)
) -> Panel:
    count = len(estimates)
    numbers = np.arange(1, count + 1)
    means, widths = np.array([(e.mean, e.half_width) for e in estimates]).T
    low, high = means + widths < truth, means - widths > truth
    panel = Panel("95% intervals", xlabel="experiment", ylabel=ylabel, xlim=(0, count + 1), ylim=ylim)
    for chosen, label, color in ((~(low | high), "covers", style.GREY), (low | high, "misses", style.RED)):
        ends = np.column_stack([means - widths, means + widths, np.full(count, np.nan)])[chosen]
        panel.line(np.repeat(numbers[chosen], 3), ends, "simulated", label=label, color=color)
    panel.points(numbers[low | high], means[low | high], color=style.RED, size=4)
    panel.hline(truth, "exact", label="exact")
    return panel.note(f"of {count}, {low.sum()} lie too low and {high.sum()} too high")
