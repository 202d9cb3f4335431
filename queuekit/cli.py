"""The `queuekit` command. Each action imports what it needs, so that `--help` is immediate."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from .errors import InputError, NoFormulaError, UnstableError


def main(words: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, unknown = parser.parse_known_args(words)
    if unknown and not hasattr(options, "passed_on"):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    options.passed_on = unknown
    try:
        return options.action(options) or 0
    except (InputError, NoFormulaError, UnstableError, OSError) as error:
        print(f"queuekit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("queuekit: interrupted.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="queuekit", description="A course on multi-server queues.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    lab = commands.add_parser(
        "lab",
        help="open the course in JupyterLab",
        epilog="Other options, such as --port=9000, go to Jupyter.",
    )
    lab.add_argument("--dir", type=Path, help="your copy of the course (default: here, or ./queuekit-course)")
    lab.set_defaults(action=_lab, passed_on=[])

    course = commands.add_parser("course", help="copy the course into a folder, overwriting nothing")
    course.add_argument("folder", type=Path, metavar="DIR")
    course.add_argument("--solutions", action="store_true", help="add the keys to the sheets")
    course.set_defaults(action=_course)

    release = commands.add_parser("release", help="make students' sheets from keys")
    release.add_argument("solutions", type=Path, help="a key, or a folder of keys")
    release.add_argument("exercises", type=Path, help="the folder to write to")
    release.set_defaults(action=_release)
    return parser


def _lab(options: argparse.Namespace) -> None:
    from .launch.lab import open_lab

    open_lab(options.dir, options.passed_on)


def _course(options: argparse.Namespace) -> None:
    from .launch.course import copy

    copied, kept = copy(options.folder, options.solutions)
    for path in kept:
        print(f"Kept your {path}, which differs from the course's.")
    print(
        f"Copied {len(copied)} notebooks to {options.folder}. Open them with: queuekit lab --dir {options.folder}"
    )


def _release(options: argparse.Namespace) -> None:
    from .sheets.release import release

    for path in release(options.solutions, options.exercises):
        print(f"Wrote {path}")
