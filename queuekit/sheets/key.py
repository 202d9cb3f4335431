"""A sheet as its author writes it. The answers are whatever the notebook's solution cells compute."""

from __future__ import annotations

import json
import keyword
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .. import checks
from ..errors import InputError
from . import probe
from .questions import Question, Target, judge
from .sheet import FORMAT, Given, Sheet
from .variants import Draw, numbers_of

Numbers = Callable[[Draw], dict[str, Any] | None]
Slips = Mapping[str, Callable[..., Any]]
Inputs = Sequence[Sequence[Any]]

_RESERVED = ("sheet", "given", "STUDENT_ID", "student", "file", "score", "max_score", "status")
_KEY_RUNS = 3  # The key runs this many times as many seeds as a student's simulation does.


class Key(Sheet):
    """The solutions notebook's sheet. Each `add_…` method sets a question, named after its answer's variable.

    `numbers(draw)` returns a dict of a student's numbers, or None to draw again. Questions that name the
    same function share its numbers. There are `variants` sets of each, all checked on release.
    `slips` maps what to tell a student to a function that makes that mistake.
    """

    def __init__(self, title: str, student_id: Any = "", *, variants: int = 200, format: int = 1) -> None:
        if checks.whole("format", format) > FORMAT:
            raise InputError(
                f"This key has format {format}, and this queuekit reads {FORMAT}. Upgrade queuekit."
            )
        self._start(str(title), student_id, checks.whole("variants", variants, most=5000))
        self._pools: dict[str, Numbers] = {}
        self._drawn: dict[tuple[str, int], str] = {}
        self._slips: dict[str, Slips] = {}
        self._inputs: dict[str, tuple[Inputs, Inputs, int]] = {}
        self._forced_variant: int | None = None

    def add_number(
        self,
        name: str,
        *,
        points: float = 1,
        numbers: Numbers | None = None,
        tolerance: float = 0.002,
        hints: Sequence[str] = (),
        slips: Slips | None = None,
    ) -> None:
        """A number, right within a relative `tolerance`. Each slip is a function of the given numbers."""
        self._add(
            name,
            "number",
            points,
            hints,
            slips,
            numbers,
            tolerance=checks.nonnegative("tolerance", tolerance),
        )

    def add_choice(
        self,
        name: str,
        *,
        options: Sequence[str] | Mapping[str, str],
        points: float = 1,
        numbers: Numbers | None = None,
        hints: Sequence[str] = (),
    ) -> None:
        """One of `options`. As a dict, it also gives what to tell a student who picks each wrongly."""
        replies = options.items() if isinstance(options, Mapping) else ()
        slips = {reply: (lambda given, option=option: option) for option, reply in replies if reply}
        self._add(name, "choice", points, hints, slips, numbers, options=[str(option) for option in options])

    def add_function(
        self,
        name: str,
        *,
        practice: Inputs,
        hidden: Inputs,
        points: float = 1,
        tolerance: float = 1e-6,
        by_hand: bool = True,
        hints: Sequence[str] = (),
        slips: Slips | None = None,
    ) -> None:
        """A function, checked on the `practice` tuples of arguments and graded on the `hidden` ones.

        With `by_hand`, it may not call the library's solvers. Each slip takes the function's arguments.
        """
        tolerance = checks.nonnegative("tolerance", tolerance)
        self._add(name, "function", points, hints, slips, tolerance=tolerance, by_hand=by_hand)
        self._inputs[name] = _calls("practice", practice), _calls("hidden", hidden), 0

    def add_simulation(
        self,
        name: str,
        *,
        practice: Inputs,
        hidden: Inputs,
        points: float = 1,
        runs: int = 10,
        by_hand: bool = True,
        hints: Sequence[str] = (),
        slips: Slips | None = None,
    ) -> None:
        """A function that takes the arguments and then a seed, and returns the number from one run.

        Over `runs` seeds, its mean and spread must agree with the key's. Each slip takes the arguments
        without the seed, and returns the mean that the mistake would give.
        """
        self._add(name, "simulation", points, hints, slips, by_hand=by_hand)
        self._inputs[name] = (
            _calls("practice", practice),
            _calls("hidden", hidden),
            checks.whole("runs", runs, 8),
        )

    def add_written(
        self, name: str, *, points: float = 1, numbers: Numbers | None = None, hints: Sequence[str] = ()
    ) -> None:
        """Text that a person marks."""
        self._add(name, "written", points, hints, None, numbers)

    def _add(
        self,
        name: str,
        kind: str,
        points: float,
        hints: Sequence[str],
        slips: Slips | None,
        numbers: Numbers | None = None,
        **details: Any,
    ) -> None:
        if (
            not (isinstance(name, str) and name.isidentifier())
            or keyword.iskeyword(name)
            or name in _RESERVED
        ):
            raise InputError(f"{name!r} cannot name a question. Use a variable name other than {_RESERVED}.")
        pool = numbers.__name__ if numbers else None
        if numbers and pool:
            if not pool.isidentifier():
                raise InputError(
                    f"The numbers of {name} need a named function: write it with def, not lambda."
                )
            self._pools[pool], self._drawn = numbers, {}
        hints = [hints] if isinstance(hints, str) else list(hints)
        self._questions[name] = Question(
            name, kind, checks.positive("points", points), hints, pool, **details
        )
        self._slips[name] = slips or {}

    def _draw(self, pool: str, variant: int) -> dict[str, Any]:
        variant = variant if self._forced_variant is None else self._forced_variant
        if (pool, variant) not in self._drawn:
            self._drawn[pool, variant] = json.dumps(numbers_of(self._pools[pool], self._title, variant))
        return json.loads(self._drawn[pool, variant])

    def _practice_target(self, name: str, answer: Any) -> Target:
        return self._target(name, answer, hidden=False)

    def _target(self, name: str, answer: Any, hidden: bool) -> Target:
        """What is right for the present numbers, given the key's own `answer`."""
        question, slips = self._question(name), self._slips[name]
        if name not in self._inputs:
            given = Given(**self._numbers(name))
            return Target(probe.plain(answer), {why: probe.plain(slip(given)) for why, slip in slips.items()})
        practice, secret, runs = self._inputs[name]
        inputs = [list(arguments) for arguments in (secret if hidden else practice)]
        wrong = {why: [_slipped(slip, arguments) for arguments in inputs] for why, slip in slips.items()}
        if not runs:
            return Target(self._returns(question, answer, inputs), wrong, inputs)
        first_seed, key_runs = 1000 * (1 + hidden), _KEY_RUNS * runs
        summaries = []
        for arguments in inputs:
            results = self._returns(question, answer, [[*arguments, seed] for seed in range(key_runs)])
            summaries.append([statistics.fmean(results), statistics.stdev(results), key_runs])
        return Target(summaries, wrong, [[*args, first_seed + run] for args in inputs for run in range(runs)])

    def _returns(self, question: Question, function: Any, calls: list[list[Any]]) -> list[Any]:
        seen = probe.observe(function, calls, by_hand=False)
        if (verdict := judge(question, None, seen)).state != "right":
            raise InputError(
                f"The key's own {question.name} fails. {verdict.reason} {seen.get('message', '')}"
            )
        return seen["returns"]


def _slipped(slip: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        return probe.plain(slip(*arguments))
    except (ArithmeticError, ValueError):  # A mistaken formula need not be defined everywhere.
        return math.nan


def _calls(name: str, inputs: Inputs) -> Inputs:
    try:
        calls = json.loads(json.dumps(list(inputs), default=lambda value: value.tolist()))
    except (TypeError, AttributeError):
        calls = None
    if not calls or not all(isinstance(call, list) for call in calls):
        raise InputError(
            f"{name} must be a list of tuples of plain arguments, like [(2, 1.5)], not {inputs!r}."
        )
    return calls
