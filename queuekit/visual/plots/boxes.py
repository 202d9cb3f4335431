"""Notched box plots of replications."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import cbook

from ... import checks
from ...errors import InputError
from ...estimates import Estimate
from .. import style
from ..panel import Panel
from ..picture import Picture

__all__ = ["notched_boxes"]


def notched_boxes(
    runs: Mapping[Any, Any],
    title: str = "",
    *,
    exact: Mapping[Any, float] | None = None,
    ylabel: str = "mean wait of a run",
    **axes: Any,
) -> Picture:
    """A box for each named `Estimate` or list of numbers, and a mark for each `exact` value.

    A box spans the middle half, and its notch is a rough 95% interval for the median. The whiskers reach
    the last samples within one and a half boxes. `axes` go to `Panel`.
    """
    if not isinstance(runs, Mapping) or not runs:
        raise InputError(f"runs must be a dict such as {{'fixed': result.mean_wait}}, not {runs!r}.")
    names = list(runs)
    axes = {"xlim": (-0.6, len(names) - 0.4), "xticks": dict(enumerate(map(str, names)))} | axes
    panel = Panel(title, ylabel=ylabel, **axes)
    for x, (name, run) in enumerate(runs.items()):
        samples = checks.nonnegative_array(
            f"runs[{name!r}]", run.samples if isinstance(run, Estimate) else run
        )
        [box] = cbook.boxplot_stats(samples)
        panel.line(*_outline(x, box), "simulated", label="simulated runs")
        panel.points([x] * len(box["fliers"]), box["fliers"], color=style.GREY, size=3.5)
    if exact:
        places = [names.index(checks.choice("Each name in exact", name, names)) for name in exact]
        panel.points(places, list(exact.values()), "exact", label="exact mean", size=6)
    alt = (
        f"Notched box plots of the {ylabel}, for {'; '.join(' '.join(str(name).split()) for name in names)}."
    )
    return Picture(panel, alt=alt, size=(min(max(7.2, 1.1 * len(names)), 9.6), 4.2))


def _outline(x: float, box: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The box, its median and its whiskers as one line, with gaps."""
    side = [(0, "q1"), (1, "q1"), (1, "cilo"), (0.5, "med"), (1, "cihi"), (1, "q3"), (0, "q3")]
    strokes = [side, [(0, "med"), (0.5, "med")]]
    strokes += [[(0, edge), (0, end), (0.4, end)] for edge, end in (("q1", "whislo"), ("q3", "whishi"))]
    points = []
    for sign in (-1, 1):
        for stroke in strokes:
            points += [(x + 0.28 * sign * out, box[height]) for out, height in stroke] + [
                (math.nan, math.nan)
            ]
    xs, ys = np.transpose(points)
    return xs, ys
