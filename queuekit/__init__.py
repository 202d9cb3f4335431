"""Describe a queueing system once, then get its answer three ways: exact, approximate and simulated.

The names in `__all__` are the public interface. The modules under them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .comparison import compare, sweep
from .distributions import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    PhaseType,
    Uniform,
    from_moments,
)
from .errors import InputError, NoFormulaError, SimulationWarning, UnstableError
from .estimates import Estimate
from .logs import LogWarning
from .markov import MarkovChain
from .models.batch import BatchQueue
from .models.heterogeneous import HeterogeneousQueue, slow_server_load
from .models.markovian import erlang_b, erlang_c
from .models.parallel import ParallelQueues
from .models.priority import PriorityQueue
from .models.queue import Queue
from .models.replay import replay
from .models.skills import Server, SkillLoss, SkillQueue
from .results import Result

if TYPE_CHECKING:
    from .logs.fitting import fit
    from .logs.reading import read_log
    from .logs.staffing import staff
    from .sheets.key import Key
    from .sheets.sheet import Sheet
    from .visual import explorers, plots
    from .visual.animation import animate
    from .visual.explore import explore
    from .visual.panel import Panel
    from .visual.picture import Picture

# Loaded on first use, since most of them bring Matplotlib, ipywidgets or pandas along.
_ON_DEMAND = {
    "fit": "logs.fitting",
    "read_log": "logs.reading",
    "staff": "logs.staffing",
    "Key": "sheets.key",
    "Sheet": "sheets.sheet",
    "explorers": "visual",
    "plots": "visual",
    "animate": "visual.animation",
    "explore": "visual.explore",
    "Panel": "visual.panel",
    "Picture": "visual.picture",
}

__all__ = [
    "BatchQueue", "HeterogeneousQueue", "ParallelQueues", "PriorityQueue", "Queue", "Server", "SkillLoss", "SkillQueue",
    "Deterministic", "Empirical", "Erlang", "Exponential", "Hyperexponential", "Lognormal", "PhaseType", "Uniform",
    "from_moments", "Estimate", "Result", "compare", "sweep",
    "MarkovChain", "erlang_b", "erlang_c", "replay", "slow_server_load",
    "fit", "read_log", "staff",
    "Panel", "Picture", "animate", "explore", "explorers", "plots",
    "Key", "Sheet",
    "InputError", "LogWarning", "NoFormulaError", "SimulationWarning", "UnstableError",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'queuekit' has no attribute {name!r}")
    if _ON_DEMAND[name] == "visual":
        return importlib.import_module(f".visual.{name}", __name__)
    return getattr(importlib.import_module(f".{_ON_DEMAND[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
