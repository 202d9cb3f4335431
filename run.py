"""Open the course with `python run.py`; test it with `python run.py test [pytest options]`.

Any other words go to the `queuekit` command, as in `python run.py lecture 02`.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENV = ROOT / ".venv"
PYTHON = str(ENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def succeeds(*arguments: str) -> bool:
    return os.path.exists(PYTHON) and subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT) == 0


def install(extras: str) -> None:
    """Build the environment, unless a stamp, written last, shows that this very install finished."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    fingerprint = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    stamp = ENV / "installed"
    finished = stamp.read_text() if stamp.exists() and os.path.exists(PYTHON) else ""
    if finished.startswith(fingerprint + extras):
        return
    if not finished.startswith(fingerprint):
        stamp.unlink(missing_ok=True)
    print(f"Installing into {ENV}. This needs the network, once.", flush=True)
    unfinished = ENV / "installing"
    if unfinished.exists() or not os.path.exists(PYTHON):
        venv.create(ENV, clear=True, symlinks=os.name != "nt")
    unfinished.touch()
    wanted = ["install", "-q", "-c", "constraints.txt", "-e", f".{extras}"]
    has_uv = succeeds("ensurepip") and succeeds("pip", "install", "-q", "-c", "constraints.txt", "uv")
    # uv is several times quicker, but only pip knows of a mirror that is set in pip's configuration.
    if not (has_uv and succeeds("uv", "pip", *wanted, "--compile-bytecode") or succeeds("pip", *wanted)):
        sys.exit("The install failed; see above. Check the network and run this again.")
    stamp.write_text(fingerprint + extras)
    unfinished.unlink()


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"queuekit needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if words[:1] == ["test"]:
        install("[test,dask,dev]")
        return subprocess.call([PYTHON, "-m", "pytest", "-n2", "--dist=loadscope", *words[1:]], cwd=ROOT)
    install("")
    with subprocess.Popen([PYTHON, "-m", "queuekit", *(words or ["lab"])]) as process:
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:
                continue  # The command gets Ctrl-C too, and decides: Jupyter asks before it stops.
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
