"""A feedback page for each student, and the class report. Jinja escapes everything that they wrote."""

import collections
import re
import statistics
from typing import Any

import jinja2

from ..questions import Question
from .collect import version_of
from .marks import Grade
from .spreadsheets import number

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters["number"] = number
_BARS = 20


def feedback_path(grade: Grade) -> str:
    """Safe on every system, and different for each file."""
    readable = re.sub(r"\W+", "-", grade.submission.student).strip("-")[:40] or "student"
    return f"feedback/{readable}-{version_of(grade.submission.file.encode())[1:9]}.html"


def feedback(title: str, questions: dict[str, Question], grade: Grade) -> bytes:
    return _render(
        "feedback.html", title=title, questions=questions, grade=grade, submission=grade.submission
    )


def report(title: str, questions: dict[str, Question], grades: list[Grade], warnings: list[str]) -> bytes:
    grades = [grade for grade in grades if grade.submission.counts]
    scores = [grade.score for grade in grades if grade.score is not None]
    most = max((grade.max_score or 0 for grade in grades), default=0)
    width = max(1, -(-most // _BARS))
    counts = collections.Counter(score // width for score in scores)
    bars = [(k * width, counts[k]) for k in range(int(most // width) + 1)]
    rows = []
    for name, question in questions.items():
        marks = [grade.marks[name] for grade in grades if name in grade.marks]
        lost = (g.answers[name]["reason"] for g in grades if g.answers and g.marks.get(name) == 0)
        slips = collections.Counter(re.sub(r"Cell \d+", "A cell", reason) for reason in lost if reason)
        rows.append((question, len(marks), statistics.fmean(marks) if marks else None, slips.most_common()))
    middle = (statistics.fmean(scores), statistics.median(scores)) if scores else None
    values = {"grades": grades, "scored": len(scores), "middle": middle, "bars": bars, "rows": rows}
    return _render("report.html", title=title, warnings=warnings, feedback_path=feedback_path, **values)


def _render(template: str, **values: Any) -> bytes:
    return _TEMPLATES.get_template(template).render(**values).encode(errors="replace")
