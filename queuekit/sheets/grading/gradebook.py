"""Fill in one column of the instructor's own export, and leave every other byte as it is."""

from __future__ import annotations

import collections
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...textfiles import byte_order_mark, decode
from .collect import Submission
from .marks import Grade
from .spreadsheets import DELIMITERS, number

MAX_BYTES = 50_000_000
_ID_COLUMNS = (
    "id",
    "sisuserid",
    "sisloginid",
    "username",
    "studentid",
    "orgdefinedid",
    "idnumber",
    "emailaddress",
    "email",
)
_NAME_COLUMNS = ("student", "fullname", "firstname", "lastname")
_GRADE_COLUMN = re.compile(r"(?is)(.+)\(\d+\)|(.+?)(?:\[.*\])?\s*\|\s*\d+|(.+)[ _]points[ _]grade.*|(grade)")
_PARTICIPANT = re.compile(r"[^\W\d]\D*(\d+)")
_STATED_POINTS = re.compile(r"(?i)(?:total pts|maxpoints):\s*(\d+(?:[.,]\d+)?)")


class Field(NamedTuple):
    text: str
    start: int
    end: int


class Filled(NamedTuple):
    content: bytes
    marks: int
    unmatched: list[dict[str, str]]
    warnings: list[str]


class Gradebook:
    def __init__(self, path: Path, title: str, column: str | None) -> None:
        self.path = path
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than {MAX_BYTES // 10**6} MB. Export just this assignment.")
        content = path.read_bytes()
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError(f"{path} is an Excel workbook. Export the gradebook as CSV.")
        self._mark = byte_order_mark(content)
        self._text, self._encoding = decode(content)
        as_utf8 = content.decode(errors="replace")
        if self._encoding in ("cp1252", "latin-1") and as_utf8.count("\ufffd") < len(
            re.findall("[\xa0-\ufffc]", as_utf8)
        ):
            self._text, self._encoding = decode(content, "utf-8")  # Damaged UTF-8: this names the line.
        self._delimiter, self._header, self._rows = self._table()
        self._keys = [_key(name) for name in self._header]
        self._column = self._find_column(title, column)

    def _table(self) -> tuple[str, list[str], list[list[Field]]]:
        for delimiter in DELIMITERS + "|":
            rows = [row for row in _split(self._text, delimiter) if any(field.text for field in row)]
            for at, row in enumerate(rows[:20]):
                below = [line[0].text for line in rows[at + 1 :]]
                # Moodle translates its headers, but always starts a row with "Participant 123" or the like.
                moodle = (
                    below and all(map(_PARTICIPANT.fullmatch, below)) and sum(bool(f.text) for f in row) > 2
                )
                if len(row) > 1 and (moodle or {_key(f.text) for f in row} & {*_ID_COLUMNS, "identifier"}):
                    return delimiter, [field.text for field in row], rows[at + 1 :]
        raise InputError(
            f"{self.path} has no column that names students (ID, Identifier, Username or OrgDefinedId). "
            "Give the CSV that the platform exported."
        )

    def _find_column(self, title: str, wanted: str | None) -> int:
        items = {
            k: _key("".join(m.groups("")))
            for k, name in enumerate(self._header)
            if (m := _GRADE_COLUMN.fullmatch(unicodedata.normalize("NFKC", name)))
        }
        if wanted:
            found = [k for k, key in enumerate(self._keys) if key == _key(wanted)]
            found = found or [k for k, item in items.items() if item == _key(wanted)]
        else:
            found = (
                list(items) if len(items) == 1 else [k for k, item in items.items() if item == _key(title)]
            )
        if len(found) != 1 or self._keys[found[0]] in _ID_COLUMNS + _NAME_COLUMNS:
            choices = ", ".join(repr(self._header[k]) for k in items or range(len(self._header)))
            asked = (
                f"--column {wanted!r} is not one grade column"
                if wanted
                else "It is not clear which column to fill"
            )
            raise InputError(f"{asked} in {self.path}. Choose with --column from: {choices}.")
        return found[0]

    def _cells(self, row: list[Field], *keys: str) -> list[str]:
        return [field.text for key, field in zip(self._keys, row) if key in keys and field.text]

    def _rows_of(self, submission: Submission) -> list[int]:
        """By what the platform knows of the sender. The id that a student typed is the last resort."""

        def having(wanted: str, *keys: str) -> list[int]:
            return [r for r, row in enumerate(self._rows) if _id(wanted) in map(_id, self._cells(row, *keys))]

        sender = submission.sender
        by_typed_id = having(submission.sheet_id, *_ID_COLUMNS) if submission.sheet_id else []
        if sender is None:
            return by_typed_id
        if sender.platform == "Moodle":
            at = self._keys.index("identifier") if "identifier" in self._keys else 0
            numbers = (_PARTICIPANT.fullmatch(row[at].text) if at < len(row) else None for row in self._rows)
            return [r for r, found in enumerate(numbers) if found and found[1] == sender.id]
        if sender.platform != "Brightspace":
            return having(sender.id, "id" if sender.platform == "Canvas" else "username")
        names = [_words(" ".join(self._cells(row, *_NAME_COLUMNS))) for row in self._rows]
        by_name = [r for r, name in enumerate(names) if name == _words(sender.name)]
        if not any(names):
            return by_typed_id
        return by_name if len(by_name) < 2 else [r for r in by_name if r in by_typed_id] or by_name

    def fill(self, grades: list[Grade], total_points: float) -> Filled:
        claims, unmatched = collections.defaultdict(list), []

        def leave(grade: Grade, problem: str) -> None:
            unmatched.append(
                {"student": grade.submission.student, "file": grade.submission.file, "problem": problem}
            )

        for grade in (grade for grade in grades if grade.submission.counts):
            if len(rows := self._rows_of(grade.submission)) == 1:
                claims[rows[0]].append(grade)
            else:
                leave(grade, "fits several rows of the gradebook" if rows else "is not in the gradebook")

        commas = (
            self._delimiter != ","
            and re.search(r"\d,\d", self._text)
            and not re.search(r"\d\.\d", self._text)
        )
        edits, warnings = [], self._scale_warnings(total_points)
        for r, row in enumerate(self._rows):
            scored = [grade for grade in claims[r] if grade.score is not None]
            if len(scored) != 1:
                for grade in claims[r]:
                    leave(grade, "shares its row with another submission" if scored else "has no score")
                ids = self._cells(row, *_ID_COLUMNS) or _PARTICIPANT.findall(row[0].text)
                if ids and not claims[r]:
                    who = " ".join([*self._cells(row, *_NAME_COLUMNS), f"({ids[0]})"])
                    unmatched.append({"student": who, "problem": "has no submission"})
                continue
            mark = number(scored[0].score).replace(".", "," if commas else ".")
            missing = self._column + 1 - len(row)  # A spreadsheet may drop the empty fields at a row's end.
            if missing > 0:
                edits.append((row[-1].end, row[-1].end, self._delimiter * missing + mark))
                continue
            old = row[self._column]
            if old.text and _amount(old.text) != scored[0].score:
                warnings.append(
                    f"{scored[0].submission.student} had {old.text!r} in the gradebook, and now has {mark}."
                )
            edits.append((old.start, old.end, f'"{mark}"' if self._text.startswith('"', old.start) else mark))
        text = self._text
        for start, end, mark in reversed(edits):
            text = text[:start] + mark + text[end:]
        return Filled(self._mark + text.encode(self._encoding), len(edits), unmatched, warnings)

    def _scale_warnings(self, total_points: float) -> list[str]:
        stated = _STATED_POINTS.findall(self._header[self._column])
        stated += [
            row[self._column].text for row in self._rows if _is_points_row(row) and self._column < len(row)
        ]
        stated += [text for row in self._rows[:1] for text in self._cells(row, "maximumgrade")]
        return [
            f"The gradebook's column is out of {text}, and the sheet is out of {total_points:g}. Marks are not scaled."
            for text in stated[:1]
            if _amount(text) not in (None, total_points)
        ]


def _split(text: str, delimiter: str) -> list[list[Field]]:
    """Like `csv.reader`, but it tells where each field stands."""
    stop = re.escape(delimiter)
    rows: list[list[Field]] = [[]]
    for found in re.finditer(rf'( *"((?:[^"]|"")*+)" *|[^{stop}\r\n]*)({stop}|\r\n|\n|\r|\Z)', text):
        value = found[1] if found[2] is None else found[2].replace('""', '"')
        rows[-1].append(Field(value.strip(), *found.span(1)))
        if found[3] != delimiter:
            rows.append([])
    return rows


def _is_points_row(row: list[Field]) -> bool:
    return any(_key(field.text) == "pointspossible" for field in row)


def _amount(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else None


def _words(text: str) -> list[str]:
    return sorted(re.findall(r"\w+", unicodedata.normalize("NFKC", text).casefold()))


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _id(text: str) -> str:
    """Without Brightspace's #, and without what a spreadsheet does to a number."""
    text = "".join(unicodedata.normalize("NFKC", text).casefold().split()).lstrip("#'")
    if found := re.fullmatch(r"(\d+)(?:[.,]0+)?|(\d{1,3}(?:[,.'’]\d{3})+)", text):
        return re.sub(r"\D", "", found[2] or found[1]).lstrip("0")
    return text
