"""Several named series on one pair of axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...estimates import Estimate
from .. import style
from ..panel import Panel
from ..picture import Picture

__all__ = ["curves"]

_COLORS = (style.BLUE, style.GREEN, style.RED, style.PINK, style.SKY)  # Orange is kept for approximations.


def curves(x: Any, series: Mapping[Any, Any], title: str = "", **axes: Any) -> Picture:
    """Each named list against x: numbers as an exact curve, `Estimate`s as points. `axes` go to `Panel`."""
    if not isinstance(series, Mapping) or not series:
        raise InputError(f"series must be a dict from a name to a list with a y for each x, not {series!r}.")
    panel = Panel(title, **axes)
    for number, (name, y) in enumerate(series.items()):
        draw = panel.points if any(isinstance(value, Estimate) for value in np.ravel(y)) else panel.line
        draw(x, y, label=str(name), color=_COLORS[number % len(_COLORS)])
    return Picture(panel, alt=f"{Picture(panel).alt} A series for each of: {'; '.join(map(str, series))}.")
