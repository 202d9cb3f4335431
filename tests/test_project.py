"""The project's own rules: its layers, its manual and its packaging."""

import ast
import doctest
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import queuekit as qk

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
CHAPTERS = sorted(ROOT.glob("notebooks/*.ipynb"))
ABOVE = {"models", "logs", "visual", "sheets", "launch", "comparison"}


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, queuekit as qk; qk.Queue(arrival_rate=1, service_rate=2).exact(); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numba", "matplotlib", "ipywidgets", "IPython", "pandas", "simpy", "scipy.stats"}


@pytest.mark.parametrize(
    ("layer", "barred"),
    [
        ("theory", ABOVE | {"simulation"}),
        ("simulation", ABOVE | {"theory"}),
        ("models", ABOVE - {"models"}),
        ("sheets", ABOVE - {"sheets"} | {"theory", "simulation"}),
    ],
)
def test_imports_point_one_way(layer, barred):
    for path in (ROOT / "queuekit" / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT / "queuekit").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                names = {node.module.split(".")[0]} if node.module else {alias.name for alias in node.names}
                assert not names & barred, f"{path.name} imports {names}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"(?s)```.*?```|`[^`]*`", "", text)):
        assert (page.parent / link).exists(), link
    monkeypatch.chdir(tmp_path)
    examples = "\n\n".join(re.findall(r"(?s)```pycon\n(.*?)```", text))
    test = doctest.DocTestParser().get_doctest(examples, {"qk": qk}, page.name, str(page), 0)
    assert (
        not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
        .run(test)
        .failed
    )


def test_the_reference_has_every_public_name():
    pages = [ROOT / "docs" / "reference.md", ROOT / "docs" / "logs.md", *ROOT.glob("docs/models/*.md")]
    reference = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert all(getattr(qk, name) for name in qk.__all__)
    names = [*qk.__all__, *qk.plots.__all__, *qk.explorers.__all__]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", reference)] == []


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_reads_without_a_kernel(path):
    cells = json.loads(path.read_bytes())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)
    assert "widget-view" not in json.dumps(outputs)
    assert all(o["metadata"]["image/png"]["alt"] for o in outputs if "image/png" in o.get("data", {}))
    prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert all((path.parent / link).exists() for link in re.findall(r"\]\(([^)#\s:]+\.\w+)\)", prose))


@pytest.mark.slow
def test_nbval_fails_on_a_stale_number(tmp_path):
    notebook = json.loads((ROOT / "notebooks" / "02-mmc.ipynb").read_bytes())
    notebook["cells"] = notebook["cells"][:2]
    notebook["cells"][1]["outputs"][0]["text"] = ["load ρ = 0.8\n"]
    (tmp_path / "stale.ipynb").write_text(json.dumps(notebook))
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", tmp_path / "stale.ipynb"]
    assert b"Cell outputs differ" in subprocess.run(command, capture_output=True).stdout


def test_the_conda_environment_and_the_pins_are_in_step():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = set(re.findall(r"(?m)^  - (\S+>=\S+)", (ROOT / "environment.yml").read_text()))
    assert listed == {
        f"python{wanted['requires-python']}",
        *(line.split(";")[0] for line in wanted["dependencies"]),
    }
    pins = (ROOT / "constraints.txt").read_text()
    assert "://" not in pins
    assert all(re.search(rf"(?m)^{line.split('>=')[0]}[=>]=", pins) for line in wanted["dependencies"])
