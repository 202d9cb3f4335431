"""Marks that a person enters, in marks.csv or straight into grades.csv. None is ever dropped."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError
from ..questions import Question
from .collect import Submission, version_of
from .folder import Folder
from .spreadsheets import from_csv, number, to_csv

_COLUMNS = ("student", "file", "question", "points", "answer", "mark", "comment", "version")
TOTAL = "score"  # In place of a question: a mark for the whole sheet.


@dataclass
class Grade:
    """A submission with its marks. A question that is not in `marks` has not been marked."""

    submission: Submission
    answers: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    marks: dict[str, float] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)  # For each mark that a person gave.
    score: float | None = None
    max_score: float | None = None

    @property
    def status(self) -> str:
        s = self.submission
        parts = [f"not graded: {s.problem}"] * bool(s.problem) + [f"check: {flag}" for flag in s.flags]
        by_hand = ["marked by hand"] * bool(s.problem and self.comments)
        return "; ".join([*(parts or ["ok"]), *by_hand, *["late"] * s.late, *self.notes])

    def version(self, question: Question | None) -> str:
        """What a person's mark was given for: a written answer's text, or else the whole file."""
        if question and question.kind == "written" and self.answers:
            return version_of(self.text(question.name).encode())
        return self.submission.version

    def text(self, name: str) -> str:
        value = self.answers.get(name, {}).get("value")
        return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value).strip()


class Marks:
    def __init__(self, folder: Folder, questions: dict[str, Question]) -> None:
        self._folder, self._questions = folder, questions
        self._points = {name: q.points for name, q in questions.items()}
        self._points[TOTAL] = sum(self._points.values())
        path = folder.path / "marks.csv"
        rows = from_csv(path, ("file", "question", "mark")) if path.exists() else []
        self._columns = list(dict.fromkeys([*_COLUMNS, *(rows[0] if rows else ())]))
        typed = [name for name in self._columns if name in ("mark", "comment") or name not in _COLUMNS]
        self._rows = [
            dict.fromkeys(_COLUMNS, "") | row
            for row in rows
            if any(row.get(name, "").strip() for name in typed)
        ]
        seen: dict[tuple[str, ...], float] = {}
        for row in self._rows:
            row["file"], row["question"] = row["file"].strip(), row["question"].strip()
            mark = self._mark(row["mark"], row["question"], row["file"], "marks.csv")
            if (
                mark is not None
                and seen.setdefault((row["file"], row["question"], row["version"]), mark) != mark
            ):
                raise InputError(
                    f"marks.csv has two marks for {row['question']} of {row['file']}. Delete one."
                )
        self._take_edits_of_grades()

    def _mark(self, text: str, question: str, file: str, where: str) -> float | None:
        if not text.strip():
            return None
        if question not in self._points:
            raise InputError(f"{where} marks {question!r} for {file}. Name one of {', '.join(self._points)}.")
        try:
            mark = float(text.replace(",", "."))
        except ValueError:
            mark = math.nan
        if not 0 <= mark <= self._points[question]:
            raise InputError(
                f"{where} gives {text!r} for {question} of {file}. Give a number from 0 to {self._points[question]:g}."
            )
        return mark

    def _take_edits_of_grades(self) -> None:
        path, written = self._folder.path / "grades.csv", self._folder.state["grades"]
        for row in from_csv(path, ("file", "score")) if path.exists() else ():
            if not (was := written.get(row["file"])):
                continue
            changed = [n for n in self._points if n in row and not _same(row[n], was["marks"].get(n))]
            edits = {
                n: m for n in changed if (m := self._mark(row[n], n, row["file"], "grades.csv")) is not None
            }
            parts = {n: mark for n, mark in (was["marks"] | edits).items() if n != TOTAL and mark is not None}
            if len(edits) > 1 and math.isclose(edits.get(TOTAL, -1), sum(parts.values())):
                del edits[
                    TOTAL
                ]  # Only added up again. Fixing it would shut out marks that are entered later.
            for name, mark in edits.items():
                key = {"file": row["file"], "question": name, "version": was["versions"].get(name, "")}
                entry = next((r for r in self._rows if key.items() <= r.items()), None)
                if entry is None:
                    self._rows.append(entry := dict.fromkeys(_COLUMNS, "") | key)
                if not (
                    _same(entry["mark"], mark)
                    or _same(entry["mark"], was["marks"].get(name))
                    or not entry["mark"]
                ):
                    raise InputError(
                        f"grades.csv and marks.csv give {name} of {row['file']} different marks. Make them agree."
                    )
                entry["mark"] = number(mark)

    def apply(self, grades: list[Grade]) -> list[str]:
        """Give each grade its marks and its score. Returns a warning for each entered mark that fits nothing."""
        by_file = {grade.submission.file: grade for grade in grades}
        by_student = {grade.submission.student: grade for grade in grades if grade.submission.counts}
        for grade in grades:
            for name, answer in grade.answers.items():
                if self._questions[name].kind != "written":
                    grade.marks[name] = self._points[name] * (answer["state"] == "right")
        warnings, self._covered = [], set()
        for row in self._rows:
            name, question = row["question"], self._questions.get(row["question"])
            owners = [g for g in (by_file.get(row["file"]), by_student.get(row["student"])) if g]
            owners.sort(key=lambda g: not g.submission.counts)
            fits = next((g for g in owners if row["version"] in ("", g.version(question))), None)
            mark = self._mark(row["mark"], name, row["file"], "marks.csv")
            if fits:
                file = fits.submission.file
                row |= {"student": fits.submission.student, "file": file, "version": fits.version(question)}
                self._covered.add((file, name))
                if mark is not None:
                    fits.marks[name], fits.comments[name] = mark, row["comment"]
            if mark is not None and not (fits and fits.submission.counts):
                warnings.append(
                    f"The mark entered for {name} of {row['file']} is for work that was replaced or is gone."
                )
                if owners and name not in owners[0].comments:
                    owners[0].submission.flags.append(f"a mark for {name} was entered for an earlier version")
        for grade in (grade for grade in grades if grade.marks):
            marked = [TOTAL] if TOTAL in grade.marks else list(grade.marks)
            grade.score = sum(grade.marks[name] for name in marked)
            grade.max_score = sum(self._points[name] for name in marked)
        return warnings

    def write(self, grades: list[Grade]) -> None:
        """marks.csv, a question at a time as people mark, and then grades.csv."""
        rows: list[dict[str, Any]] = list(self._rows)
        for name, question in self._questions.items():
            for grade in grades:
                s = grade.submission
                if question.kind == "written" and grade.answers and (s.file, name) not in self._covered:
                    row = {"student": s.student, "file": s.file, "question": name, "points": question.points}
                    rows.append(row | {"answer": grade.text(name), "version": grade.version(question)})
        rows.sort(key=lambda row: (row["question"], row["file"]))
        self._folder.write("marks.csv", to_csv(self._columns, rows))

        table, state = [], {}
        for grade in grades:
            s, marks = grade.submission, grade.marks | {TOTAL: grade.score}
            table.append(
                {
                    "student": s.student,
                    "file": s.file,
                    "max_score": grade.max_score,
                    "status": grade.status,
                    **marks,
                }
            )
            state[s.file] = {
                "marks": marks,
                "versions": {n: grade.version(self._questions.get(n)) for n in self._points},
            }
        self._folder.write(
            "grades.csv", to_csv(["student", "file", "score", "max_score", "status", *self._questions], table)
        )
        self._folder.state["grades"] = state
        self._folder.save()


def _same(text: str, mark: float | None) -> bool:
    try:
        return mark is not None and math.isclose(float(text.replace(",", ".")), mark, abs_tol=1e-9)
    except ValueError:
        return mark is None and not text.strip()
