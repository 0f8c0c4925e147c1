"""`afteach mark`: run handed-in notebooks, and ask their kernels how the exercises went."""

from __future__ import annotations

import argparse
import csv
import io
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from tqdm import tqdm

from afteach.course.exercises import exercises
from afteach.course.files import write_new
from afteach.io.spreadsheet import as_text
from afteach.io.staging import refuse_existing

_REPORT = """from IPython.display import display
from afteach.course.exercises import outcomes
display({"application/json": dict(outcomes)}, raw=True)"""


def mark_notebook(path: Path, timeout: int = 120) -> dict[str, Any]:
    """Run a copy of one notebook in an empty folder; stored outputs count for nothing.

    This runs the student's code with your rights. Cells that fail or time out are passed over.
    """
    try:
        notebook = nbformat.reads(path.read_text("utf-8-sig"), 4)
        code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    except Exception:
        return {"problem": "not a readable notebook"}
    lessons = Counter(re.findall(r"""check\(\s*["'](\d+)\.\d+["']""", code))
    if not lessons:
        return {"problem": "no exercise of the course in it"}
    lesson = lessons.most_common(1)[0][0]
    names = [name for name in exercises() if name.startswith(f"{lesson}.")]
    row: dict[str, Any] = {"lesson": int(lesson), "out of": len(names)}

    notebook.cells.append(nbformat.v4.new_code_cell(_REPORT))
    try:
        with tempfile.TemporaryDirectory() as folder:
            NotebookClient(
                notebook,
                kernel_name="python3",
                timeout=timeout,
                interrupt_on_timeout=True,
                allow_errors=True,
                resources={"metadata": {"path": folder}},
            ).execute()
        outcomes = notebook.cells[-1].outputs[-1].data["application/json"]
    except Exception as error:
        return row | {"problem": f"could not be run: {type(error).__name__}"}
    marks = {name: outcomes.get(name, "not run") for name in names}
    errors = [
        "time-out" if output.ename == "KeyboardInterrupt" else output.ename
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]
    problem = f"cells failed: {', '.join(errors)}" if errors else ""
    return row | marks | {"correct": list(marks.values()).count("correct"), "problem": problem}


def mark_folder(folder: Path, timeout: int = 120) -> list[dict[str, Any]]:
    """One row of marks for each notebook in `folder` and below."""
    paths = [
        path
        for path in sorted(folder.rglob("*.ipynb"))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not paths:
        raise ValueError(f"There are no notebooks (.ipynb) in {folder}.")
    return [
        {"file": path.relative_to(folder).as_posix(), **mark_notebook(path, timeout)}
        for path in tqdm(paths, unit="notebook", disable=None)
    ]


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    if arguments.timeout < 1:
        raise ValueError("--timeout must be at least 1 second.")
    refuse_existing([arguments.out], overwrite=False)
    rows = mark_folder(arguments.folder, arguments.timeout)
    marked = [name for name in exercises() if any(name in row for row in rows)]
    table = io.StringIO()
    writer = csv.DictWriter(table, ["file", "lesson", "correct", "out of", *marked, "problem"])
    writer.writeheader()
    writer.writerows({key: as_text(value) for key, value in row.items()} for row in rows)
    write_new({arguments.out: "\ufeff" + table.getvalue()})  # the mark tells Excel the encoding
    troubled = sum(bool(row["problem"]) for row in rows)
    print(f"Marked {len(rows)} notebooks into {arguments.out}; {troubled} had a problem.")
    return 0
