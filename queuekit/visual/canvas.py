"""Draws panels quickly: one figure is kept, and marks are blitted over a cached picture of the axes."""

from __future__ import annotations

import io
import math
import os
import struct
import textwrap
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from PIL import Image

from . import style
from .lettering import quick_text
from .panel import Frame, Limits, Panel

DPI = int(os.environ.get("QUEUEKIT_DPI", 100))  # A lecture asks for more.
Span = tuple[float, float]
# Our settings over Matplotlib's own, so that neither a user's style nor a notebook's changes the picture.
_STYLE = {
    name: value
    for name, value in matplotlib.rcParamsDefault.items()
    if name.startswith(("axes", "figure", "font", "grid", "legend", "lines", "text", "xtick", "ytick"))
    and value != matplotlib.rcParams[name]
} | style.SETTINGS


class Canvas:
    def __init__(self, size: Span) -> None:
        self._figure = Figure(size, DPI, facecolor="white")
        self._agg = FigureCanvasAgg(self._figure)
        self._layout: list[Any] | None = None
        self._background: Any = None

    def paint(self, panels: Sequence[Panel], footnote: str = "") -> np.ndarray:
        """The pixels of these panels, side by side."""
        before = self._layout if self._layout and len(self._layout) == len(panels) else [None] * len(panels)
        layout = [_layout_of(panel, old) for panel, old in zip(panels, before)]
        with matplotlib.rc_context(_STYLE):
            if layout != self._layout:
                self._draw_background(layout)
            self._agg.restore_region(self._background)
            with quick_text(self._agg.get_renderer()):
                for ax, panel in zip(self._figure.axes, panels):
                    self._blit(ax, panel)
            if footnote:
                look = {
                    "ha": "right",
                    "va": "top",
                    "size": 10,
                    "color": style.RED,
                    "backgroundcolor": "white",
                }
                self._stamp(self._figure.text(0.995, 0.985, footnote, **look))
        return self._pixels()

    def message(self, heading: str, text: str) -> np.ndarray:
        """The pixels of an explanation, in place of any plot."""
        self._agg.get_renderer().clear()
        with matplotlib.rc_context(_STYLE):
            self._figure.draw_artist(self._figure.patch)
            lines = textwrap.fill(text, int(self._figure.get_figwidth() * 8.5), max_lines=8)
            self._stamp(self._figure.text(0.05, 0.78, heading, size=17, weight="bold", color=style.RED))
            self._stamp(self._figure.text(0.05, 0.7, lines, size=13, va="top", linespacing=1.5))
        return self._pixels()

    def _stamp(self, artist: Any) -> None:
        self._figure.draw_artist(artist)
        artist.remove()

    def _pixels(self) -> np.ndarray:
        return np.array(self._agg.buffer_rgba())

    def _draw_background(self, layout: list[Any]) -> None:
        self._layout = None
        self._figure.clear()
        self._figure.set_layout_engine("constrained", wspace=0.06)
        widths = [frame.width for frame, *_ in layout]
        for ax, parts in zip(
            self._figure.subplots(1, len(layout), squeeze=False, width_ratios=widths)[0], layout
        ):
            _dress(ax, self._figure.get_figwidth() * parts[0].width / sum(widths), *parts)
        self._agg.draw()
        self._background = self._agg.copy_from_bbox(self._figure.bbox)
        self._layout = layout

    def _blit(self, ax: Any, panel: Panel) -> None:
        permanent = set(ax.get_children())
        try:
            for mark in panel._marks:
                mark.draw(ax)
            if panel._note:
                above = offset_copy(ax.transAxes, self._figure, y=6, units="points")
                ax.text(0, 1, panel._note, transform=above, size=10.5, color=style.INK)
            for artist in sorted(
                (a for a in ax.get_children() if a not in permanent), key=lambda a: a.zorder
            ):
                ax.draw_artist(artist)
        finally:
            for artist in set(ax.get_children()) - permanent:
                artist.remove()


def _layout_of(panel: Panel, old: Any) -> tuple[Any, ...]:
    """All that the background depends on."""
    frame, marks = panel._frame, panel._marks
    xs = np.concatenate([[], *(mark.x for mark in marks)])
    bars = (mark.y + sign * mark.error for mark in marks if mark.error is not None for sign in (-1, 1))
    ys = np.concatenate([[], *(mark.y for mark in marks), *bars])
    old_x, old_y = old[1:3] if old and old[0] == frame else (None, None)
    legend = list(dict.fromkeys((m.kind, m.way, m.color, str(m.label)) for m in marks if m.label is not None))
    xlim, ylim = (
        # A marker at x = 0 would be cut in half by an axis that starts there.
        _span(xs, panel._limits[0], frame.xscale, old_x, from_zero=all(m.kind != "points" for m in marks)),
        _span(ys, panel._limits[1], frame.yscale, old_y),
    )
    return frame, xlim, ylim, legend, panel._note is not None


def _span(values: np.ndarray, wanted: Limits, scale: str, old: Span | None, from_zero: bool = True) -> Span:
    """Limits that hold the data. Under sliders they stay put while the data fills a fair part of them."""
    if wanted[0] is not None and wanted[1] is not None:
        return wanted[0], wanted[1]
    warp, unwarp = (np.log10, lambda v: 10.0**v) if scale == "log" else (np.asarray, float)
    values = values[np.isfinite(values) & ((values > 0) | (scale != "log"))]
    values = warp(np.append(values, [limit for limit in wanted if limit is not None]))
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if wanted[0] is not None:
        low = warp(wanted[0])
    if wanted[1] is not None:
        high = warp(wanted[1])
    if old and all(limit in (None, was) for limit, was in zip(wanted, old)):
        was_low, was_high = warp(old)
        if was_low <= low and high <= was_high and high - low >= 0.25 * (was_high - was_low):
            return old
    room = (0.4 if old else 0.06) * ((high - low) or abs(high) or 1)
    bottom = 0 if from_zero and scale != "log" and 0 <= low <= room else unwarp(low - room)
    return (
        float(bottom if wanted[0] is None else wanted[0]),
        float(unwarp(high + room) if wanted[1] is None else wanted[1]),
    )


def _dress(
    ax: Any, inches: float, frame: Frame, xlim: Span, ylim: Span, legend: list[Any], noted: bool
) -> None:
    ax.set(xscale=frame.xscale, yscale=frame.yscale, xlabel=frame.xlabel, ylabel=frame.ylabel)
    ax.set_title(frame.title or " " * noted, pad=23 if noted else 8)
    for axis, ticks, scale in (
        (ax.xaxis, frame.xticks, frame.xscale),
        (ax.yaxis, frame.yticks, frame.yscale),
    ):
        if scale == "log":
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_locator(ticker.NullLocator())
            low, high = sorted(xlim if axis is ax.xaxis else ylim)
            axis.set_major_locator(
                ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=8)
            )
        else:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        if ticks is not None:
            axis.set_ticks(list(ticks), list(ticks.values()) if isinstance(ticks, Mapping) else None)
    ax.set(xlim=xlim, ylim=ylim, aspect="equal" if frame.equal else "auto")
    ax.grid(True)
    ax.set_axis_on() if frame.axes else ax.set_axis_off()
    if legend:
        # Under the axes, where no mark can run into it.
        widest = max(len(label) for *_, label in legend) * 0.078 + 0.55
        columns = math.ceil(len(legend) / math.ceil(len(legend) / max(1, int((inches - 0.3) / widest))))
        tick_lines = max((label.get_text().count("\n") + 1 for label in ax.get_xticklabels()), default=1)
        drop = 4 + frame.axes * 14 * tick_lines + 18 * bool(frame.xlabel)
        below = offset_copy(ax.transAxes, ax.figure, y=-drop, units="points")
        ax.legend(
            [_swatch(*entry[:3]) for entry in legend],
            [entry[3] for entry in legend],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            columnspacing=1.1,
            handletextpad=0.5,
            borderaxespad=0,
        )


def _swatch(kind: str, way: str, color: Any) -> Any:
    if kind == "bars":
        return Patch(**style.bar_look(way, color))
    return Line2D(
        [], [], **style.look(way, color) | ({"marker": ""} if kind == "line" else {"linestyle": ""})
    )


def quick_png(pixels: np.ndarray) -> bytes:
    """A PNG in a third of Pillow's time, since it does not try filters on each row."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(rows.data, 1)) + chunk(b"IEND")


def small_png(pixels: np.ndarray) -> bytes:
    """A PNG for keeping in a notebook."""
    file = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(file, "png")
    return file.getvalue()
