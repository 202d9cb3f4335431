"""Run one notebook, find each answer by its question, and judge it here, outside the student's kernel."""

from __future__ import annotations

import builtins
import json
import re
from dataclasses import dataclass
from typing import Any

from .. import cells, probe
from ..cells import Cell
from ..questions import Question, Target, Verdict, judge
from .by_hand import uses_library
from .kernel import Kernel, Stopped

_PASSES = 4  # Cells that fail are tried again, in case what they need was moved below them.
_MAX_RESTARTS = 12
# Lines that install packages or set up a display, neither of which a graded notebook can do.
_SET_UP_LINE = re.compile(
    r"(?m)^([ \t]*)(?:[%!].*\b(?:pip3?|conda|mamba|apt\S*) |pip3? install |%(?:matplotlib|config|load_ext)\b).*$"
)


@dataclass(frozen=True)
class Step:
    """A code cell, and its place in the sheet."""

    number: int
    source: str
    answers: list[str]  # The questions whose answer cell it is.
    checks: list[str]
    section: list[
        str
    ]  # The questions whose answer cell came last, unless a heading or a check has come since.


@dataclass(frozen=True)
class Sighting:
    """An answer's value just after a cell."""

    step: Step
    seen: dict[str, Any]
    verdict: Verdict


def steps_of(notebook: list[Cell], id_line: str) -> list[Step]:
    steps: list[Step] = []
    section: list[str] = []
    for number, (kind, source) in enumerate(notebook, 1):
        if kind == "code" and source.strip():
            answers, checks = cells.mentioned("question", source), cells.mentioned("check", source)
            source = _SET_UP_LINE.sub(r"\1pass", cells.ID_LINE.sub(lambda _: id_line, source))
            steps.append(Step(number, source, answers, checks, answers or section))
            section = [] if checks else answers or section
        elif source.lstrip().startswith("#"):
            section = []
    return steps


class Marking:
    def __init__(
        self, kernel: Kernel, set_up: list[Cell], questions: dict[str, Question], targets: dict[str, Target]
    ) -> None:
        self._kernel, self._opening, self._questions, self._targets = kernel, set_up, questions, targets
        self._sightings: dict[str, dict[int, Sighting]] = {name: {} for name in questions}
        self._troubles: dict[int, str] = {}  # By cell: how it failed.
        self._stops: list[str] = []
        self._done: list[Step] = []

    async def mark(self, notebook: list[Cell], sheet_id: str) -> dict[str, Any]:
        """Plain data: for each question its state, reason and answer; and notes and flags for the status."""
        id_line = f"STUDENT_ID = {sheet_id!r}"
        self._set_up = "\n".join(step.source for step in steps_of(self._opening, id_line))
        self._steps = waiting = steps_of(notebook, id_line)
        try:
            await self._kernel.start(self._set_up)
            for _ in range(_PASSES):
                failed = [step for step in waiting if not await self._run(step)]
                settled = all(self._answer(name)["state"] in ("right", "written") for name in self._questions)
                if settled or len(failed) == len(waiting):
                    break
                waiting = failed
        finally:
            await self._kernel.stop()
        answers = {name: self._answer(name) for name in self._questions}
        flags = [flag for answer in answers.values() if (flag := answer.pop("flag"))]
        return {"answers": answers, "notes": self._stops, "flags": flags}

    async def _run(self, step: Step) -> bool:
        """Run a cell and look at the answers that it names. False if it is worth another try."""
        try:
            error = await self._kernel.run(step.source)
        except Stopped as why:
            self._troubles[step.number] = f"Cell {step.number} {why}."
            await self._restart(f"cell {step.number} {why}")
            return True
        self._done.append(step)
        self._troubles.pop(step.number, None)
        if error:
            self._troubles[step.number] = f"Cell {step.number} stopped with {_error_name(error)}."
        named = [name for name in self._questions if re.search(rf"\b{name}\b", step.source)]
        return all([await self._look(name, step) for name in named]) and not error

    async def _look(self, name: str, step: Step) -> bool:
        question, target, sightings = self._questions[name], self._targets[name], self._sightings[name]
        last = next(reversed(sightings.values()), None)
        if last and target.calls and name not in step.answers and not cells.binds(name, step.source):
            # The same function as before. Only a check gives reason to try a wrong one again.
            final = last.verdict.state == "right" or "stopped" in last.seen
            if final or name not in step.checks:
                sightings[step.number] = Sighting(step, last.seen, last.verdict)
                return True
        try:
            seen = _cleaned(await self._kernel.observe(name, target.calls, question.by_hand))
        except Stopped as why:
            sightings[step.number] = Sighting(
                step, {"stopped": True}, Verdict("wrong", f"Reading or calling it {why}.")
            )
            if not target.calls or "unable" in str(why):
                self._done = [done for done in self._done if done is not step]
            await self._restart(f"{name} {why}")
            return True
        if question.by_hand and not seen["library"]:
            seen["library"] = uses_library(name, [done.source for done in self._done])
        sightings.pop(step.number, None)
        sightings[step.number] = Sighting(step, seen, judge(question, target, seen))
        return "error" not in seen

    async def _restart(self, why: str) -> None:
        """A new kernel, brought to where the old one was before the cell at fault."""
        self._stops.append(why)
        if len(self._stops) > _MAX_RESTARTS:
            raise Stopped(f"had to be restarted more than {_MAX_RESTARTS} times")
        await self._kernel.start(self._set_up)
        for step in self._done:
            try:
                await self._kernel.run(step.source)
            except Stopped as again:
                self._done.remove(step)
                return await self._restart(f"cell {step.number} {again}")

    def _answer(self, name: str) -> dict[str, Any]:
        given = [s for _, s in sorted(self._sightings[name].items()) if s.verdict.state != "blank"]
        chosen = _meant(name, given)
        state, reason, _ = chosen.verdict if chosen else Verdict("blank", "Not answered.")
        working = (
            step for step in self._steps if name in step.section and not step.source.startswith("sheet.check")
        )
        own = {step.number for step in (*working, *(s for s in self._steps if cells.binds(name, s.source)))}
        troubles = [trouble for number, trouble in sorted(self._troubles.items()) if number in own]
        if state in ("blank", "wrong") and troubles:
            reason = " ".join([reason, *troubles[:3]] if chosen else troubles[:3])
        right = next((s for s in given if s.verdict.state == "right"), None)
        flag = ""
        if chosen and right and state != "right":
            flag = f"{name} is right after cell {right.step.number}, but cell {chosen.step.number} counted"
        return {
            "state": state,
            "reason": reason,
            "value": chosen.seen.get("value") if chosen else None,
            "flag": flag,
        }


def _meant(name: str, given: list[Sighting]) -> Sighting | None:
    """The value that the student meant as the answer. Whether it is right plays no part in the choice.

    That is the last one at its answer cell or its check; failing that, the last in its section, or else the
    first anywhere. A value that another question's answer cell left in the variable is scratch work.
    """
    own, before, borrowed = [], None, False
    for sighting in given:
        step, value = sighting.step, json.dumps(sighting.seen)
        if value != before or name in step.answers:
            borrowed = bool(step.answers) and name not in step.answers
        before = value
        if not borrowed:
            own.append(sighting)
    marked = [s for s in own if name in s.step.answers + s.step.checks]
    in_section = [s for s in own if name in s.step.section]
    return next(iter(marked[-1:] or in_section[-1:] or own or given), None)


def _cleaned(raw: Any) -> dict[str, Any]:
    """Only the shapes that `judge` expects, with no text that could carry a hidden input to the student."""
    raw = raw if isinstance(raw, dict) else {}
    seen = {"value": _plain(raw.get("value")), "library": bool(raw.get("library"))}
    if isinstance(raw.get("returns"), list):
        seen["returns"] = [_plain(value) for value in raw["returns"]]
    if "error" in raw:
        seen["error"] = _error_name(str(raw["error"]))
    return seen


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {"type": re.sub(r"[^A-Za-z]", "", str(value.get("type")))[:40]}
    return value.encode(errors="replace").decode()[:20_000] if isinstance(value, str) else probe.plain(value)


def _error_name(name: str) -> str:
    if name == "StdinNotImplementedError":
        return "a call to input(), which nobody can answer"
    return name if hasattr(builtins, name) else "an error"
