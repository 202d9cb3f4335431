"""`queuekit grade`, from the submissions to the files in the grading folder."""

from datetime import datetime
from pathlib import Path

from ...errors import InputError
from ..solved import SolvedKey
from . import pages
from .collect import collect
from .folder import Folder
from .gradebook import Gradebook
from .marks import TOTAL, Grade, Marks
from .runs import Runner, Settings
from .spreadsheets import to_csv
from .unpack import files_in


def grade(
    key: Path,
    source: Path,
    out: Path,
    settings: Settings,
    *,
    gradebook: Path | None = None,
    column: str | None = None,
    due: datetime | None = None,
) -> list[str]:
    """Returns what to tell the instructor. Whatever can be refused is refused before any notebook runs."""
    if out.resolve() == source.resolve():
        raise InputError(f"--out {out} is the folder of submissions. Give a folder of its own.")
    solved = SolvedKey(key)
    title, questions = solved.title, solved.questions
    folder = Folder(out, title)
    book = Gradebook(gradebook, title, column) if gradebook else None
    book_name = f"gradebook{gradebook.suffix}" if gradebook else ""
    if gradebook and gradebook.resolve() == (out / book_name).resolve():
        raise InputError(f"{gradebook} is where the filled gradebook goes. Keep your export outside {out}.")
    Marks(folder, questions)
    own = [key, out, *filter(None, [gradebook])]
    if not (submissions := collect(files_in(source, own), solved, due)):
        raise InputError(f"{source} holds no files. Give the folder of submissions, or the platform's zip.")
    folder.save()

    grades = Runner(solved, settings, folder, [*own, source]).grades(submissions)
    marks = Marks(folder, questions)  # Read again, as someone may have been marking meanwhile.
    warnings = marks.apply(grades)
    marks.write(grades)

    counted = [grade for grade in grades if grade.submission.counts]
    if unmarked := sum(len(g.answers.keys() - g.marks.keys()) for g in counted if TOTAL not in g.marks):
        warnings.append(
            f"{unmarked} written answers are not in the scores yet. Mark them in marks.csv, and run this again."
        )
    files = {pages.feedback_path(grade): pages.feedback(title, questions, grade) for grade in counted}
    told = [
        f"{sum(g.score is not None for g in counted)} of {len(counted)} submissions have a score: {out / 'grades.csv'}"
    ]
    told += [_line(g.submission.file, g.status) for g in counted if _needs_a_look(g)]
    if book:
        filled = book.fill(grades, sum(question.points for question in questions.values()))
        files |= {
            book_name: filled.content,
            "unmatched.csv": to_csv(("student", "file", "problem"), filled.unmatched),
        }
        told.append(
            f"{filled.marks} marks are in {out / book_name}, and {len(filled.unmatched)} students are unmatched."
        )
        told += [_line(row["student"], row["problem"]) for row in filled.unmatched]
        warnings += filled.warnings
    files["report.html"] = pages.report(title, questions, grades, warnings)
    # What an earlier run wrote and this one does not is out of date, and must not be uploaded by mistake.
    for name in (folder.state["written"].keys() | files.keys()) - {"grades.csv", "marks.csv"}:
        folder.write(name, files.get(name))
    folder.save()
    return told + [_printable(warning) for warning in warnings]


def _needs_a_look(grade: Grade) -> bool:
    return bool(grade.submission.problem or grade.submission.flags or grade.notes)


def _line(who: str, what: str) -> str:
    return _printable(f"  {who}: {what}")


def _printable(text: str) -> str:
    """A student's file name must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
