"""Decide what each file is, whose it is, and which of a student's files counts."""

from __future__ import annotations

import ast
import collections
import hashlib
import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePosixPath

from ...errors import InputError
from .. import cells
from ..cells import Cell
from ..sheet import Sheet
from ..solved import SolvedKey
from ..variants import normal_id
from .platforms import Sender, senders
from .unpack import File

MAX_CELLS = 500


@dataclass
class Submission:
    file: str
    version: str  # Of the content. It starts with a letter, so that a spreadsheet leaves it alone.
    sender: Sender | None = None
    cells: list[Cell] = field(default_factory=list)
    sheet_id: str = ""
    problem: str = ""  # Why it gets no score.
    counts: bool = True  # False if another file of the same student stands in its place.
    late: bool = False
    flags: list[str] = field(default_factory=list)  # What a person should look at.

    @property
    def student(self) -> str:
        return str(self.sender or self.sheet_id or PurePosixPath(self.file).stem)


def version_of(content: bytes) -> str:
    return "v" + hashlib.sha256(content).hexdigest()[:12]


def collect(files: list[File], solved: SolvedKey, due: datetime | None) -> list[Submission]:
    known = senders([file.path for file in files])
    people = collections.defaultdict(list)
    for file in files:
        sender = known.get(file.path)
        if not sender and known and PurePosixPath(file.path).name == "index.html":
            continue  # Brightspace's table of contents.
        submission = _identify(file, sender, solved)
        if sender:
            submission.late = sender.late or bool(due and sender.time and sender.time > due)
        people[(sender.platform, sender.id, sender.name) if sender else file.path].append(submission)
    submissions = [submission for own in people.values() for submission in _choose(own)]
    _flag_shared_ids([s for s in submissions if not s.problem])
    return submissions


def _identify(file: File, sender: Sender | None, solved: SolvedKey) -> Submission:
    submission = Submission(file.path, version_of(file.content), sender, problem=file.problem)
    try:
        submission.cells = [] if file.problem else cells.read_cells(file.content)
    except InputError as error:
        submission.problem = "no file came with it" if sender and sender.is_receipt else str(error)
    if submission.problem:
        return submission
    code = "\n".join(cell.source for cell in submission.cells if cell.kind == "code")
    ids = {
        normal_id(typed): typed
        for line in cells.ID_LINE.finditer(code)
        if (typed := _typed_id(line["value"]))
    }
    submission.sheet_id = next(reversed(ids.values()), "")
    titles = [found["title"] for found in cells.SET_UP.finditer(code)]
    answered = [name for name in solved.questions if re.search(rf"\b{name}\b", code)]
    if titles and solved.title not in titles:
        submission.problem = f"it is the wrong sheet, {titles[0][:60]}"
    elif not titles and not (set(cells.mentioned("question", code)) & {*answered} or ids and answered):
        submission.problem = "it is the wrong sheet, or no sheet at all"
    elif len(submission.cells) > MAX_CELLS:
        submission.problem = f"it has more than {MAX_CELLS} cells"
    elif not ids:
        submission.flags.append("it has no id, and uses the practice numbers")
    elif len(ids) > 1:
        submission.flags.append(f"it gives {len(ids)} different ids, and the last was used")
    if not submission.problem and _has_other_numbers(code, submission.sheet_id, solved):
        submission.flags.append("its numbers are not the key's, so it was edited or is from another release")
    return submission


def _typed_id(text: str) -> str:
    """The id on the right of `STUDENT_ID =`, even without its quotes."""
    try:
        value = ast.literal_eval(text[:300].strip())
    except (ValueError, SyntaxError, TypeError):
        bare = re.fullmatch(r"""\s*["'“‘]?([\w@.-]+)["'”’]?\s*(#.*)?""", text[:300])
        value = bare[1] if bare else ""
    return str(value).encode(errors="replace").decode().strip() if type(value) in (str, int) else ""


def _has_other_numbers(code: str, sheet_id: str, solved: SolvedKey) -> bool:
    if not (data := re.search(r"""\bSheet\([^()]*?["']([A-Za-z0-9+/=]{40,})["']""", code)):
        return False
    solved.key._student = normal_id(sheet_id)
    try:
        theirs = Sheet(solved.title, sheet_id, data[1])
        return any(theirs._numbers(name) != solved.key._numbers(name) for name in solved.questions)
    except Exception:  # The data is the student's, and can be wrong in any way.
        return True


def _choose(own: list[Submission]) -> list[Submission]:
    """Of one student's files, the latest attempt counts, and within it the likeliest notebook."""

    def attempt(s: Submission) -> datetime:
        return s.sender.time if s.sender and s.sender.time else datetime.min

    def rank(s: Submission) -> tuple[object, ...]:
        meant = not s.problem or (not s.cells and s.file.lower().endswith(".ipynb"))
        resubmitted = re.search(r"[-(](\d{1,2})\)?\.ipynb$", s.file)
        order = s.sender.attachment if s.sender else 0
        return attempt(s), meant, order, bool(s.sheet_id), int(resubmitted[1]) if resubmitted else 0

    receipts = [s for s in own if s.sender and s.sender.is_receipt]
    with_files = {attempt(s) for s in own if s not in receipts}
    own = [s for s in own if s not in receipts or attempt(s) not in with_files]
    chosen = max(own, key=rank)
    for other in (s for s in own if s is not chosen):
        earlier = rank(other)[:3] < rank(chosen)[:3]
        if not other.problem:
            if chosen.problem:
                chosen.flags.append(f"the earlier {other.file} could be graded")
            elif not earlier:
                chosen.flags.append(f"it was handed in together with {other.file}")
            elif other.sheet_id and normal_id(other.sheet_id) != normal_id(chosen.sheet_id):
                chosen.flags.append(f"the earlier {other.file} has another id")
        other.counts, other.flags = False, []
        other.problem = (
            f"superseded by {chosen.file}"
            if earlier and not other.problem
            else f"{chosen.file} counts instead"
        )
    return own


def _flag_shared_ids(graded: list[Submission]) -> None:
    users = collections.defaultdict(list)
    for submission in graded:
        if submission.sheet_id:
            users[normal_id(submission.sheet_id)].append(submission)
    for sharing in (group for group in users.values() if len(group) > 1):
        for submission in sharing:
            others = [other.file for other in sharing if other is not submission]
            submission.flags.append(f"duplicate id, the same as in {', '.join(others[:3])}")
