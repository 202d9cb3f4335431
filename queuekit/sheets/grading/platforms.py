"""Who handed a file in, and when, from the name that a learning platform gave it."""

import re
from dataclasses import dataclass
from datetime import datetime

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MOODLE = re.compile(r"(?P<name>.+)_(?P<id>\d+)_assignsubmission_[a-z]+.*")
_BLACKBOARD = re.compile(r"(?P<who>.+_.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?P<rest>.*)")
_BRIGHTSPACE = re.compile(
    r"(?P<id>\d+-\d+) - (?P<name>.+?) ?- (?P<time>(?:[^\W\d]{3,9}\.? \d\d?|\d\d? [^\W\d]{3,9}\.?),? \d{4}"
    r" \d\d?[:_]?\d\d(?:\s?[AaPp][Mm])?)(?: - .*)?"
)
_CANVAS = re.compile(r"(?:LATE_)?(?P<name>[^_\s]+?)(?:_LATE|_late)?_(?P<id>\w+?)_(?P<attachment>[1-9]\d*)_.+")


@dataclass(frozen=True)
class Sender:
    platform: str
    id: str
    name: str = ""
    time: datetime | None = None
    attachment: int = 0  # Canvas numbers its files in order of upload.
    late: bool = False
    is_receipt: bool = False  # Blackboard's own note beside each attempt.

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.name else self.id


def senders(paths: list[str]) -> dict[str, Sender]:
    """The sender of each path that shows one."""
    parts = {path: path.split("/") for path in paths}
    whos = {
        found["who"] for names in parts.values() for name in names if (found := _BLACKBOARD.fullmatch(name))
    }
    title_words = _shared_words(whos)
    known = {}
    for path, names in parts.items():
        # An outer name is the platform's, and an inner one may be anything that a student chose.
        if sender := next(filter(None, (_sender(name, title_words) for name in names)), None):
            known[path] = sender
    return known


def _shared_words(whos: set[str]) -> int:
    """How many leading words are Blackboard's assignment title. Titles and user names can both hold a _."""
    split = [who.split("_")[:-1] for who in whos]
    shared = next((n for n, words in enumerate(zip(*split)) if len(set(words)) > 1), None)
    return shared or min(map(len, split), default=1)


def _sender(name: str, title_words: int) -> Sender | None:
    try:
        if found := _BLACKBOARD.fullmatch(name):
            time = datetime.strptime(found["time"], "%Y-%m-%d-%H-%M-%S")
            user = found["who"].split("_", title_words)[-1]
            return Sender("Blackboard", user, time=time, is_receipt=found["rest"] == ".txt")
        if found := _BRIGHTSPACE.fullmatch(name):
            return Sender("Brightspace", found["id"], found["name"], _brightspace_time(found["time"]))
    except ValueError:
        return None
    if found := _MOODLE.fullmatch(name):
        return Sender("Moodle", found["id"], found["name"])
    if (found := _CANVAS.fullmatch(name)) and (found["id"].isdigit() or found["name"] == "anon"):
        late = "late" in name[: found.start("id")].lower().replace(found["name"].lower(), "", 1)
        return Sender("Canvas", found["id"], found["name"], attachment=int(found["attachment"]), late=late)
    return None


def _brightspace_time(text: str) -> datetime:
    """Such as "Mar 29, 2018 237 PM". By hand, since `strptime` goes by the machine's language."""
    month, *half = re.findall(r"[^\W\d]+", text.lower())
    day, year, *clock = re.findall(r"\d+", text)
    hour, minute = divmod(int("".join(clock)), 100)
    if half:
        hour = hour % 12 + 12 * (half[0] == "pm")
    return datetime(int(year), _MONTHS.index(month[:3]) + 1, int(day), hour, minute)
