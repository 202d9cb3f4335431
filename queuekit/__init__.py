"""Describe a queueing system once, then get its answer three ways: exact, approximate and simulated.

The names in `__all__` are the public interface. The modules under them are not.
"""

import importlib
from typing import Any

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
from .markov import MarkovChain
from .models.markovian import erlang_b, erlang_c
from .models.queue import Queue
from .models.replay import replay
from .results import Result

# Loaded on first use, since they bring Matplotlib, ipywidgets or pandas with them.
_ON_DEMAND = {
    "BatchQueue": "models.batch",
    "HeterogeneousQueue": "models.heterogeneous",
    "ParallelQueues": "models.parallel",
    "PriorityQueue": "models.priority",
    "Server": "models.skills",
    "SkillLoss": "models.skills",
    "SkillQueue": "models.skills",
    "fit": "logs.fitting",
    "read_log": "logs.reading",
    "slow_server_load": "models.heterogeneous",
    "staff": "logs.staffing",
    "LogWarning": "logs",
    "Panel": "visual.panel",
    "Picture": "visual.picture",
    "animate": "visual.animation",
    "explore": "visual.explore",
    "explorers": "visual",
    "plots": "visual",
    "Key": "sheets.key",
    "Sheet": "sheets.sheet",
}

__all__ = [
    "Deterministic",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Hyperexponential",
    "InputError",
    "Lognormal",
    "MarkovChain",
    "NoFormulaError",
    "PhaseType",
    "Queue",
    "Result",
    "SimulationWarning",
    "Uniform",
    "UnstableError",
    "compare",
    "erlang_b",
    "erlang_c",
    "from_moments",
    "replay",
    "sweep",
]
__all__ += _ON_DEMAND


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'queuekit' has no attribute {name!r}")
    if _ON_DEMAND[name] == "visual":
        return importlib.import_module(f".visual.{name}", __name__)
    return getattr(importlib.import_module(f".{_ON_DEMAND[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
