"""A small key, and students who fill in its sheet."""

import csv
import json
import zipfile

from queuekit.cli import main
from queuekit.sheets import cells
from queuekit.sheets.release import student_cells

KEY = [
    'import random\n\nimport queuekit as qk\n\nSTUDENT_ID = ""\nsheet = qk.Key("quiz", STUDENT_ID, variants=30)',
    "md:## 1. Area",
    """### BEGIN HIDDEN TESTS
def sides(draw):
    return {"a": draw.integer(3, 900), "b": draw.integer(3, 900)}
sheet.add_number("area", numbers=sides, hints=["First hint.", "Second hint."],
                 slips={"That is the perimeter.": lambda g: 2 * (g.a + g.b)})
### END HIDDEN TESTS
given = sheet.question("area")
### BEGIN SOLUTION
area = given.a * given.b
### END SOLUTION""",
    'sheet.check("area", area)',
    "md:## 2. Blocking",
    """### BEGIN HIDDEN TESTS
sheet.add_function("blocked", points=2, practice=[(1.5,)], hidden=[(0.8125,), (7.4375,)])
### END HIDDEN TESTS
sheet.question("blocked")
def blocked(load):
    ### BEGIN SOLUTION
    return load / (1 + load)
    ### END SOLUTION""",
    'sheet.check("blocked", blocked)',
    "md:## 3. Noise",
    """### BEGIN HIDDEN TESTS
sheet.add_simulation("noise", points=4, practice=[(2,)], hidden=[(5,)], slips={"Rate for mean.": lambda m: 1 / m})
### END HIDDEN TESTS
sheet.question("noise")
def noise(mean, seed):
    ### BEGIN SOLUTION
    rng = random.Random(seed)
    return sum(rng.expovariate(1 / mean) for _ in range(200)) / 200
    ### END SOLUTION""",
    'sheet.check("noise", noise)',
    "md:## 4. Shape",
    """### BEGIN HIDDEN TESTS
sheet.add_choice("shape", points=8, numbers=sides, options=["wide", "tall"])
### END HIDDEN TESTS
given = sheet.question("shape")
### BEGIN SOLUTION
shape = "wide" if given.a > given.b else "tall"
### END SOLUTION""",
    'sheet.check("shape", shape)',
    "md:## 5. Why\n<!-- BEGIN SOLUTION -->\nA worked answer.\n<!-- END SOLUTION -->",
    """### BEGIN HIDDEN TESTS
sheet.add_written("why", points=3)
### END HIDDEN TESTS
sheet.question("why")
### BEGIN SOLUTION
why = "Because."
### END SOLUTION""",
    'sheet.check("why", why)',
]
FULL = 15  # The points are powers of two, so a score tells which questions were lost.
RIGHT = {
    "area": "area = given.b * given.a",
    "blocked": "def blocked(x):\n    return 1 - 1 / (1 + x)",
    "noise": "def noise(m, seed):\n    return random.Random(seed).gammavariate(200, m / 200)",
    "shape": 'shape = "Wide" if given.a > given.b else "Tall"',
    "why": 'why = "It is so."',
}


def notebook(sources):
    """As bare as a notebook can be: no metadata, cell ids or outputs."""
    made = [
        {"cell_type": "markdown" if s.startswith("md:") else "code", "source": s.removeprefix("md:")}
        for s in sources
    ]
    return json.dumps({"cells": made}, ensure_ascii=False).encode()


def sources_of(path):
    return ["md:" * (kind == "markdown") + source for kind, source in cells.read_cells(path.read_bytes())]


def filled(blank, student, **answers):
    """The released cells with an id, and the right answers except for those given."""
    done = []
    for source in blank:
        for name in cells.mentioned("question", source):
            source = f"{source.splitlines()[0]}\n{(RIGHT | answers)[name]}"
        done.append(source.replace('STUDENT_ID = ""', f"STUDENT_ID = {student!r}"))
    return done


def solved_sheet(solved, student):
    """The released cells with an id, and with the key's own solutions typed in."""
    answers = {}
    for _, source in solved.cells:
        public = (
            line for region in cells.regions(source) if region.kind != "HIDDEN TESTS" for line in region.lines
        )
        answers |= dict.fromkeys(cells.mentioned("question", source), "\n".join(public))
    done = []
    for kind, source in student_cells(solved):
        source = next((answers[name] for name in cells.mentioned("question", source)), source)
        done.append(
            "md:" * (kind == "markdown") + source.replace('STUDENT_ID = ""', f"STUDENT_ID = {student!r}")
        )
    return done


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else notebook(content))
    return folder


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content if isinstance(content, bytes) else notebook(content))
    return path


def table(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def grade(key, source, out, *options):
    """The rows of grades.csv, by file."""
    assert main(["grade", str(key), str(source), "--out", str(out), *map(str, options)]) == 0
    return {row["file"]: row for row in table(out / "grades.csv")}
