"""Run a key in this process, and ask it what is right for any student."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from ..errors import InputError
from . import cells, probe
from .key import Key
from .questions import Question, Target, Verdict, judge, matches
from .variants import PRACTICE, normal_id


class _NoShell:
    """Stands in for IPython: a key's `%` and `!` lines set up its display, and are skipped."""

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments: None


class SolvedKey:
    """The whole key runs once. After that only its answer cells run again, for each set of numbers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.cells = cells.read_cells(path.read_bytes())
        except (OSError, InputError) as error:
            raise InputError(
                f"Cannot read the key {path}: {getattr(error, 'strerror', None) or error}."
            ) from None
        self._space: dict[str, Any] = {"__name__": "__main__", "get_ipython": _NoShell, "display": print}
        self._answer_cells: list[tuple[int, Any, list[str]]] = []
        self._functions: dict[tuple[str, bool], Target] = {}
        self._first_answers: dict[str, Any] = {}
        for number, (kind, source) in enumerate(self.cells, 1):
            if kind == "code":
                self._first_run(number, source)
        if not isinstance(self._space.get("sheet"), Key):
            raise InputError(f"{path} is not a key: it has no line `sheet = qk.Key(title, STUDENT_ID)`.")
        self.key: Key = self._space["sheet"]
        self.title, self.questions = self.key._title, self.key._questions
        answered = [name for *_, names in self._answer_cells for name in names]
        if not self.questions or sorted(answered) != sorted(self.questions):
            raise InputError(
                f"{path} sets the questions {list(self.questions)}, and has answer cells for {answered}. "
                'Give each question one cell that calls sheet.question("its_name").'
            )

    def _first_run(self, number: int, source: str) -> None:
        names = cells.mentioned("question", source)
        source = cells.ID_LINE.sub('STUDENT_ID = ""', source)
        with self._blaming(number):
            code = compile(TransformerManager().transform_cell(source), f"<cell {number}>", "exec")
            # The key's checks would only repeat work: `verify` makes them, and more.
            if isinstance(sheet := self._space.get("sheet"), Key):
                sheet.check = lambda name, answer: sheet._question(name)  # type: ignore[method-assign,assignment,return-value]
            exec(code, self._space)
        if names:
            self._answer_cells.append((number, code, names))
            self._first_answers |= {name: self._space.get(name) for name in names}

    @contextlib.contextmanager
    def _blaming(self, number: int) -> Any:
        try:
            with contextlib.redirect_stdout(io.StringIO()), contextlib.chdir(self.path.parent):
                yield
        except Exception as error:
            raise InputError(
                f"Cell {number} of {self.path} fails with {type(error).__name__}: {error}"
            ) from error

    def targets(
        self, student_id: str = "", *, hidden: bool = True, variant: int | None = None
    ) -> dict[str, Target]:
        """What is right for a student, or for one variant of every question."""
        return {name: target for name, (target, _) in self._solve(student_id, hidden, variant).items()}

    def _solve(self, student_id: str, hidden: bool, variant: int | None) -> dict[str, tuple[Target, Any]]:
        self.key._student, self.key._forced_variant = normal_id(student_id), variant
        solved = {}
        for number, code, names in self._answer_cells:
            with self._blaming(number):
                exec(code, self._space)
                for name in names:
                    answer = self._space.get(name)
                    target = self._functions.get((name, hidden)) or self.key._target(name, answer, hidden)
                    if target.calls:  # The same for every student, and costly.
                        self._functions[name, hidden] = target
                    solved[name] = target, answer
        self.key._forced_variant = None
        return solved

    def answers(self, student_id: str) -> dict[str, Any]:
        """The key's own answers, on this student's numbers."""
        return {name: answer for name, (_, answer) in self._solve(student_id, True, None).items()}

    def verify(self) -> None:
        """Refuse a key that would not earn full marks on each set of numbers."""
        for hidden in (False, True):
            for name, (target, _) in self._solve("", hidden, PRACTICE).items():
                # Against the first run, so that an answer that changes from run to run shows.
                self._require_right(
                    self.questions[name], target, self._first_answers[name], "the practice numbers"
                )
        for variant in range(1, self.key._variants + 1):
            for name, (target, answer) in self._solve("", True, variant).items():
                if not target.calls:
                    question = self.questions[name]
                    numbers = self.key._draw(question.pool, variant) if question.pool else "any numbers"
                    self._require_right(question, target, answer, numbers)

    def _require_right(self, question: Question, target: Target, answer: Any, numbers: Any) -> None:
        verdict = judge(question, target, probe.observe(answer, target.calls, question.by_hand))
        if question.kind in ("number", "function"):
            for why, slip in target.slips.items():
                if matches(question, slip, target.answer):
                    verdict = Verdict(
                        "wrong", f"The slip {why!r} gives the right answer too; reject such numbers."
                    )
        if verdict.state not in ("right", "written"):
            raise InputError(
                f"{self.path} fails its own question {question.name} on {numbers}. {verdict.reason}"
            )
