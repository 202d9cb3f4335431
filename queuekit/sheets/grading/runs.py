"""Run the notebooks that have not been run yet, several at a time, saving each result as it comes."""

from __future__ import annotations

import asyncio
import concurrent.futures
import dataclasses
import itertools
import json
import sys
import threading
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...errors import InputError
from .. import cells
from ..cells import Cell
from ..questions import Target
from ..release import student_cells
from ..solved import SolvedKey
from .collect import Submission, version_of
from .folder import Folder
from .kernel import Kernel, Stopped
from .marking import Marking
from .marks import Grade
from .sandbox import UNPROTECTED, Sandbox

_TRIAL_ID = "trial"


@dataclasses.dataclass(frozen=True)
class Settings:
    timeout: float  # Seconds for each cell, and for all the calls of each function.
    memory: int  # Bytes.
    workers: int
    files: tuple[Path, ...] = ()  # Put beside each notebook.


class Runner:
    def __init__(self, solved: SolvedKey, settings: Settings, folder: Folder, secrets: list[Path]) -> None:
        self._solved, self._settings, self._folder, self._secrets = solved, settings, folder, secrets
        self._cancel = threading.Event()
        public = student_cells(solved)
        self._opening = list(
            itertools.takewhile(lambda cell: not cells.mentioned("question", cell.source), public)
        )
        files = [version_of(file.read_bytes()) for file in settings.files]
        self._circumstances = json.dumps([solved.cells, files, version("queuekit")])

    def grades(self, submissions: list[Submission]) -> list[Grade]:
        names = {
            s.file: version_of((self._circumstances + s.version).encode())
            for s in submissions
            if not s.problem
        }
        limits = [self._settings.timeout, self._settings.memory]
        # A notebook that hit a limit gets another run if the limits have changed.
        results = {
            n: r
            for n in names.values()
            if (r := self._folder.recall(n)) and r.get("limits", limits) == limits
        }
        todo = {names[s.file]: s for s in submissions if s.file in names and names[s.file] not in results}
        if todo:
            for name, result in self._run_all(todo):
                results[name] = result
                if "problem" not in result:
                    self._folder.remember(name, result | ({"limits": limits} if result["notes"] else {}))
        grades = []
        for submission in submissions:
            result = results.get(names.get(submission.file, ""), {})
            submission.problem = result.get("problem", submission.problem)
            submission.flags += result.get("flags", [])
            grades.append(Grade(submission, result.get("answers", {}), result.get("notes", [])))
        return grades

    def _run_all(self, todo: dict[str, Submission]) -> Any:
        self._sandbox = Sandbox(self._settings.memory, self._secrets, self._settings.files)
        if not self._sandbox.isolates:
            print(UNPROTECTED, file=sys.stderr, flush=True)
        pool = concurrent.futures.ThreadPoolExecutor(self._settings.workers)
        try:
            self._try_the_key(pool)
            futures = {
                pool.submit(self._run, s.cells, s.sheet_id, *self._truth(s.sheet_id)): n
                for n, s in todo.items()
            }
            for future in tqdm(
                concurrent.futures.as_completed(futures), "Grading", len(futures), unit=" notebooks"
            ):
                yield futures[future], future.result()
        finally:
            self._cancel.set()
            pool.shutdown(cancel_futures=True)
            self._sandbox.close()

    def _try_the_key(self, pool: concurrent.futures.Executor) -> None:
        """If the key cannot earn full marks here, no student could. This also fills the compilers' caches."""
        truth = self._truth(_TRIAL_ID)
        result = pool.submit(self._run, self._solved.cells, _TRIAL_ID, *truth, warming=True).result()
        failures = [
            f"{n}: {a['reason']}"
            for n, a in result.get("answers", {}).items()
            if a["state"] in ("wrong", "blank")
        ]
        if failures or "problem" in result:
            raise InputError(
                f"Nothing was graded, because the key does not earn full marks when it is run as a submission. "
                f"{' '.join(failures) or result['problem']} If it reads a data file, name that with --file."
            )

    def _truth(self, sheet_id: str) -> tuple[dict[str, Target], dict[str, Any]]:
        targets = self._solved.targets(sheet_id)
        return targets, {name: self._solved.key._numbers(name) for name in targets}

    def _run(
        self,
        notebook: list[Cell],
        sheet_id: str,
        targets: dict[str, Target],
        numbers: dict[str, Any],
        warming: bool = False,
    ) -> dict[str, Any]:
        questions = self._solved.questions
        timeout = self._settings.timeout + 120 * warming  # The key has to compile what it uses.
        try:
            with self._sandbox.room(warming) as home:
                marking = Marking(
                    Kernel(self._sandbox, home, timeout, self._cancel), self._opening, questions, targets
                )
                result = asyncio.run(marking.mark(notebook, sheet_id))
        except Stopped as why:
            return {"problem": f"its kernel {why}"}
        except Exception as error:  # Whatever one notebook brings about, the others must still be graded.
            return {"problem": f"the grader failed on it ({type(error).__name__}: {error})"}
        for name, answer in result["answers"].items():
            right = targets[name].answer if questions[name].kind in ("number", "choice") else ""
            answer |= {
                "numbers": numbers[name],
                "expected": f"{right:.6g}" if isinstance(right, float) else right,
            }
        return result
