"""Panels side by side, as a still picture."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .canvas import Canvas, Span, small_png
from .panel import Panel


class Picture:
    """Shows itself in a notebook. `alt` says what it shows, for a reader who cannot see it."""

    def __init__(self, *panels: Panel, alt: str | None = None, size: Span | None = None) -> None:
        if not panels or not all(isinstance(panel, Panel) for panel in panels):
            raise InputError(f"A picture needs one or more Panels, not {panels!r}.")
        self.panels = panels
        self.alt = alt or describe(panels)
        self._size = size or ((7.2, 3.9) if len(panels) == 1 else (9.6, 3.9))

    @property
    def png(self) -> bytes:
        return small_png(Canvas(self._size).paint(self.panels))

    def __repr__(self) -> str:
        return f"[Picture: {self.alt}]"

    def _repr_mimebundle_(self, **_: Any) -> Any:
        return bundle(Canvas(self._size).paint(self.panels), self.alt)


def describe(panels: Sequence[Panel]) -> str:
    frames = (panel._frame for panel in panels)
    return " ".join(
        f"{f.title or 'A plot'}" + f": {f.ylabel} against {f.xlabel}" * bool(f.xlabel) + "." for f in frames
    )


def bundle(pixels: np.ndarray, alt: str) -> tuple[dict[str, Any], dict[str, Any]]:
    png = base64.b64encode(small_png(pixels)).decode()
    return {"image/png": png, "text/plain": f"[Picture: {alt}]"}, {"image/png": {"alt": alt}}
