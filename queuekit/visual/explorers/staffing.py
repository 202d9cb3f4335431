"""Explorers for fitting a log and for staffing."""

import functools
import math
from typing import Any

import numpy as np

from ...distributions import Exponential
from ...models.markovian import erlang_c
from ...models.queue import Queue
from .. import style
from ..controls import slider
from ..explore import Explorer, explore
from ..overview import quick_run
from ..panel import Panel
from ..picture import Picture

__all__ = ["hang_ups", "rush_hour", "square_root_staffing"]

_MEAN_SERVICE, _WITHIN, _SHARE = 180, 20, 0.8  # Seconds, and the share to start in that time.


def _desk(per_hour: float, servers: int, patience: float | None = None) -> Queue:
    return Queue(
        arrival_rate=per_hour / 3600,
        service=Exponential(mean=_MEAN_SERVICE),
        servers=servers,
        patience=Exponential(mean=patience) if patience else None,
    )


def rush_hour() -> Explorer:
    """A day whose rate swings about a fixed mean, with the same servers in every hour."""
    hours, mean_rate, patience = np.arange(8, 18) + 0.5, 200, 240
    shape = np.cos(2 * np.pi * (hours - 11.5) / 10)

    @functools.cache
    def level(per_hour: float, servers: int) -> float:
        return _desk(per_hour, servers, patience).exact().service_level(_WITHIN)

    def draw(swing: float, servers: int) -> Picture:
        rates = mean_rate * (1 + swing * shape)
        levels = np.array([level(round(rate, 9), servers) for rate in rates])
        calls = Panel("Calls", xlabel="hour of the day", ylabel="calls an hour", xlim=(8, 18), ylim=(0, 400))
        calls.bars(hours, rates, "simulated", label="each hour").hline(
            mean_rate, "approximate", label="the mean"
        )
        calls.note(f"busiest hour {rates.max():.0f}, mean {mean_rate}")
        met = Panel(
            "Answered within 20 s", xlabel="hour of the day", ylabel="share", xlim=(8, 18), ylim=(0, 1.02)
        )
        met.bars(hours, levels, label="each hour")
        met.hline(level(mean_rate, servers), "approximate", label="at the mean rate")
        met.note(
            f"promised {level(mean_rate, servers):.0%}; the callers get {levels @ rates / rates.sum():.0%}"
        )
        return Picture(
            calls, met, alt="Calls in each hour of a day, and the share answered in time in each hour."
        )

    return explore(
        draw,
        swing=slider("swing of the rate", 0.0, 0.9, 0.05, value=0.2),
        servers=slider("agents c", 8, 20, value=13),
    )


def hang_ups() -> Explorer:
    """Erlang C against Erlang A, by the number of servers."""
    counts = range(4, 21)

    @functools.cache
    def without_patience(per_hour: int) -> list[float]:
        desks = (_desk(per_hour, servers) for servers in counts)
        return [desk.exact().service_level(_WITHIN) if desk.is_stable else 0.0 for desk in desks]

    def draw(patience: int, per_hour: int) -> Picture:
        results = [_desk(per_hour, servers, patience).exact() for servers in counts]
        levels, patient = (
            np.array([r.service_level(_WITHIN) for r in results]),
            np.array(without_patience(per_hour)),
        )
        needed, by_erlang_c = (counts[np.argmax(curve >= _SHARE)] for curve in (levels, patient))
        desk = _desk(per_hour, needed, patience)
        run = desk.simulate(**quick_run(desk, 60_000))
        axes: dict[str, Any] = {"xlabel": "agents c", "xlim": (4, 20), "xticks": range(4, 21, 2)}
        met = Panel("Answered within 20 s", ylabel="share of all calls", ylim=(0, 1.02), **axes)
        met.hline(_SHARE).line(counts, patient, "approximate", label="Erlang C").line(
            counts, levels, label="Erlang A"
        )
        met.points([needed], [run.service_level(_WITHIN)], label="simulated")
        met.note(f"80% takes {needed} agents; Erlang C says {by_erlang_c}")
        gone = Panel("Hang up", ylabel="share of all calls", ylim=(0, 0.5), **axes)
        gone.line(counts, [r.prob_abandon for r in results], label="Erlang A")
        gone.points([needed], [run.prob_abandon], label="simulated")
        gone.note(f"{results[needed - counts[0]].prob_abandon:.1%} with {needed} agents")
        alt = "By number of agents: the share answered in time under Erlang C and Erlang A, and the share that hang up."
        return Picture(met, gone, alt=alt)

    return explore(
        draw,
        patience=slider("mean patience (s)", 20, 1200, 20, value=240),
        per_hour=slider("calls an hour", 100, 300, 10, value=240),
    )


def square_root_staffing() -> Explorer:
    """The chance of waiting as a system grows, with β√a servers to spare or with a fixed load."""
    counts = np.unique(np.geomspace(2, 1000, 30).round()).astype(int)

    @functools.cache
    def at_fixed_load(load: float) -> list[float]:
        return [erlang_c(c, load * c) for c in counts]

    def draw(beta: float, load: float) -> Picture:
        # The offered load for which each whole number of servers is exactly a + β√a.
        offered = (np.sqrt(counts + beta**2 / 4) - beta / 2) ** 2
        limit = 1 / (
            1 + beta * math.sqrt(math.pi / 2) * math.exp(beta**2 / 2) * math.erfc(-beta / math.sqrt(2))
        )
        waits, loads = (
            Panel(title, xlabel="servers c", ylabel=ylabel, xscale="log", xlim=(2, 1000), ylim=(0, 1.02))
            for title, ylabel in (("Who waits?", "Π"), ("How busy are the servers?", "load ρ"))
        )
        waits.line(counts, [erlang_c(c, a) for c, a in zip(counts, offered)], label="c = a + β√a")
        waits.line(counts, at_fixed_load(load), label="a fixed load", color=style.GREEN)
        waits.hline(limit, "approximate", label="the limit").note(f"Π tends to {limit:.3f}")
        loads.line(counts, offered / counts, label="c = a + β√a")
        loads.line(counts, np.full(len(counts), load), label="a fixed load", color=style.GREEN)
        loads.note(f"1000 servers can be {offered[-1] / counts[-1]:.1%} busy")
        alt = "The chance of waiting and the load, against the number of servers, under two staffing rules."
        return Picture(waits, loads, alt=alt)

    return explore(
        draw,
        beta=slider("safety β", 0.1, 2.5, 0.1, value=1.0),
        load=slider("fixed load ρ", 0.5, 0.98, 0.01, value=0.85),
    )
