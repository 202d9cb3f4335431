"""Run notebooks and store their outputs as they are committed: python tools/refresh.py NOTEBOOK...

The widget view is dropped, since without its kernel it would show "model not found". Its PNG stays.
"""

import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    client = NotebookClient(notebook, kernel_name="python3", resources=resources, record_timing=False)
    client.coalesce_streams, client.extra_arguments = True, ["--log-level=ERROR"]
    client.execute(env=os.environ | {"TQDM_DISABLE": "1"})
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(WIDGET_VIEW, None)
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
    }
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        began = time.perf_counter()
        refresh(Path(name))
        print(f"{name}: {time.perf_counter() - began:.0f} s")
