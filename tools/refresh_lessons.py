"""Run lessons from top to bottom and store their outputs, ready to commit.

python tools/refresh_lessons.py [NOTEBOOK ...]

Lessons named together share one scoreboard, as they do for a student who takes them in turn.
"""

import base64
import io
import json
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

from afteach.course.real_data import LABEL, stored_file

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
WIDGET = "application/vnd.jupyter.widget-view+json"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def refresh(path: Path) -> None:
    """Run one notebook. It is rewritten only if every cell ran, with its data."""
    notebook = nbformat.read(path, 4)
    began = time.perf_counter()
    NotebookClient(
        notebook,
        kernel_name="python3",
        resources={"metadata": {"path": path.parent}},
        record_timing=False,
        coalesce_streams=True,
    ).execute()
    notebook.metadata = nbformat.from_dict(METADATA)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    printed = "".join(output.get("text", "") for cell in code for output in cell.outputs)
    if lacking := re.search(f"^(Skipped:|{LABEL}).*", printed, re.MULTILINE):
        sys.exit(f"{path.name} needs its data: go online, or set AFTEACH_DATA. {lacking[0]}")
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict(
            {key: cell.metadata[key] for key in ("alt", "tags", "website") if key in cell.metadata}
        )
    for cell in code:
        tidy(cell)
        store(cell)
    nbformat.write(notebook, path)
    print(f"{path.name}: {time.perf_counter() - began:.0f} s, {path.stat().st_size / 1e6:.2f} MB")


def store(cell: NotebookNode) -> None:
    """Keep the outputs of a cell that needs data in the package, for students who lack it."""
    if named := re.search(r'needs_data\("([\w.]+)"\)', cell.source):
        outputs = [{key: o[key] for key in ("text", "data") if key in o} for o in cell.outputs]
        stored_file(named[1]).parent.mkdir(exist_ok=True)
        text = json.dumps(outputs, indent=1, ensure_ascii=False) + "\n"
        stored_file(named[1]).write_text(text, "utf-8")


def tidy(cell: NotebookNode) -> None:
    """Fold and tag the cell, keep each widget's still picture, and drop progress bars."""
    if "folded" in cell.metadata.get("tags", []):
        cell.metadata.jupyter = nbformat.from_dict({"source_hidden": True})
    if "with needs_data(" in cell.source:
        cell.metadata.tags = sorted({*cell.metadata.get("tags", []), "nbval-ignore-output"})
    cell.outputs = [
        output
        for output in cell.outputs
        if WIDGET not in output.get("data", {})
        and not (output.get("name") == "stderr" and "Warning" not in output.text)
    ]
    for data in (output.data for output in cell.outputs if "text/html" in output.get("data", {})):
        data["text/html"] = re.sub(r" afteach-still-\w+", "", data["text/html"])
    for data in (output.data for output in cell.outputs if "image/png" in output.get("data", {})):
        data.pop("text/html", None)
        picture = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
        smaller = io.BytesIO()
        picture.quantize(255, Image.Quantize.MAXCOVERAGE).save(smaller, "png", optimize=True)
        data["image/png"] = base64.b64encode(smaller.getvalue()).decode()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["AFTEACH_SCOREBOARD"] = os.path.join(folder, "scoreboard.json")
        for name in sys.argv[1:] or sorted(NOTEBOOKS.glob("*.ipynb")):
            refresh(Path(name))
