"""Explorers for separate and pooled lines."""

import contextlib
import functools

import numpy as np

from ...errors import NoFormulaError
from ...models.parallel import ParallelQueues
from ...models.queue import Queue
from ...results import Result
from .. import style
from ..controls import slider
from ..explore import Explorer, explore
from ..overview import quick_run
from ..panel import Panel
from ..picture import Picture
from ..plots.pooled import dedicated_sojourn, two_types

__all__ = ["dedicated_or_pooled", "routing_rules"]

_RULES = {"random": style.RED, "round_robin": style.PINK, "shortest": style.GREEN, "common": style.BLUE}


def routing_rules() -> Explorer:
    """Exponential servers under random, round-robin and shortest-line routing, and behind one common line."""
    loads, times = 1 - np.linspace(1, 0.08, 22) ** 2, np.linspace(0, 3, 20) ** 2

    def system(rule: str, load: float, servers: int) -> Queue | ParallelQueues:
        if rule == "common":
            return Queue(arrival_rate=load * servers, service_rate=1, servers=servers)
        return ParallelQueues(arrival_rate=load * servers, service_rate=1, servers=servers, routing=rule)

    def exact(rule: str, load: float, servers: int) -> Result | None:
        with contextlib.suppress(NoFormulaError):  # The shortest of three or more lines.
            return system(rule, load, servers).exact()
        return None

    @functools.cache
    def curve(rule: str, servers: int) -> list[float]:
        return [getattr(exact(rule, load, servers), "mean_wait", np.nan) for load in loads]

    def draw(servers: int, load: float) -> Picture:
        shortest = system("shortest", load, servers)
        simulated = shortest.simulate(**quick_run(shortest, 80_000))
        means = Panel(
            "The mean wait", xlabel="load ρ", ylabel="W (mean service times)", xlim=(0, 1), ylim=(0, 10)
        )
        tails = Panel(
            "How long is the wait?",
            xlabel="t (mean service times)",
            ylabel="P(W > t)",
            xlim=(0, 9),
            ylim=(0, 1),
        )
        waits = {}
        for rule, color in _RULES.items():
            result, label = exact(rule, load, servers), rule.replace("_", " ")
            means.line(loads, curve(rule, servers), label=label, color=color)
            tails.line(times, result.wait_tail(times) if result else times * np.nan, color=color)
            waits[rule] = f"{(result or simulated).mean_wait:.2f}"
        means.points([load], [simulated.mean_wait], color=style.INK).note("W = " + ", ".join(waits.values()))
        dots = np.arange(7) + 0.1
        tails.points(dots, simulated.wait_tail(dots), label="shortest, simulated").note("")
        return Picture(means, tails, alt="The mean wait and the tail of the wait under four ways to line up.")

    return explore(
        draw, servers=slider("servers c", 2, 12, value=2), load=slider("load ρ", 0.3, 0.9, 0.05, value=0.8)
    )


def dedicated_or_pooled() -> Explorer:
    """Two machines and two types of job: a machine for each type, or both behind one line."""
    ratios = (1, 2, 4, 9, 20)

    @functools.cache
    def pooled_waits(short_load: float, long_load: float, ratio: float) -> tuple[float, float]:
        pooled = two_types(short_load, long_load, ratio)[2]
        return pooled.exact().mean_wait, pooled.approximate().mean_wait

    def draw(ratio: float, short_load: float, long_load: float) -> Picture:
        short, long, pooled = two_types(short_load, long_load, ratio)
        along, apart = sorted({*ratios, ratio}), dedicated_sojourn(short, long)
        exact, rough = 1 + np.transpose([pooled_waits(short_load, long_load, x) for x in along])
        means = Panel(
            "All jobs",
            xlabel="size ratio μ₁/μ₂",
            ylabel="S (mean service times)",
            xlim=(0, 20.5),
            ylim=(0, 20),
        )
        means.hline(apart, "exact", label="dedicated", color=style.GREEN).line(along, exact, label="pooled")
        means.line(along, rough, "approximate", label="approximate")
        means.points([ratio], [pooled.simulate(**quick_run(pooled, 250_000)).mean_sojourn], label="simulated")
        wait = pooled_waits(short_load, long_load, ratio)[0]
        means.note(f"dedicated {apart:.2f}, pooled {1 + wait:.2f}")

        names = {0.0: "short jobs", 1.0: "long jobs"}
        types = Panel(
            "Each type",
            ylabel="W (mean service times)",
            xlim=(-0.6, 1.6),
            ylim=(0.03, 300),
            yscale="log",
            xticks=names,
        )
        own = np.array([short.exact().mean_wait, long.exact().mean_wait])
        types.bars([-0.2, 0.8], own - 0.01, width=0.38, bottom=0.01, label="dedicated", color=style.GREEN)
        types.bars([0.2, 1.2], [wait - 0.01] * 2, width=0.38, bottom=0.01, label="pooled")
        types.note(f"dedicated {own[0]:.3g} and {own[1]:.3g}, pooled {wait:.3g}")
        return Picture(means, types, alt="Dedicated against pooled machines, for all jobs and for each type.")

    return explore(
        draw,
        ratio=slider("size ratio μ₁/μ₂", 1.0, 20.0, 0.5, value=2.0),
        short_load=slider("load of short jobs", 0.4, 0.9, 0.05, value=0.8),
        long_load=slider("load of long jobs", 0.4, 0.85, 0.05, value=0.8),
    )
