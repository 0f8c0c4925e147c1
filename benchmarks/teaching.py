"""The lecturer's commands: the speed of marking, and the time and size of the website.

python -m benchmarks.teaching marking [LESSON ...]
python -m benchmarks.teaching website FOLDER [LESSON ...]
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from afteach.course.files import as_file, choose, read_notebook
from afteach.lecturer.marking import mark_folder
from afteach.lecturer.website import build_website

STUDENTS = 3  # a real class is larger, and so spreads the start-up more thinly


def answered(lesson: Path) -> str:
    """The lesson with each worked answer as a cell of code."""
    notebook = read_notebook(lesson)
    for cell in notebook["cells"]:
        if "answer" in cell["metadata"].get("tags", []):
            code = "".join(re.findall(r"```python\n(.*?)```", cell["source"], re.DOTALL))
            cell |= {"cell_type": "code", "source": code, "outputs": [], "execution_count": None}
    return as_file(notebook)


def marking(lessons: list[str]) -> None:
    notebooks = [answered(lesson) for lesson in choose(lessons)]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["AFTEACH_SCOREBOARD"] = os.path.join(folder, "scoreboard.json")
        began = time.perf_counter()
        for text in notebooks:
            where = {"metadata": {"path": folder}}
            NotebookClient(nbformat.reads(text, 4), resources=where).execute()
        whole = (time.perf_counter() - began) / len(notebooks)
        for number, text in enumerate(STUDENTS * notebooks):
            Path(folder, f"{number}.ipynb").write_text(text, "utf-8")
        began = time.perf_counter()
        rows = mark_folder(Path(folder))
        marked = (time.perf_counter() - began) / len(rows)
    assert all(row["correct"] == row["out of"] for row in rows), rows
    print(f"A notebook: {whole:.1f} s to run, {marked:.2f} s to mark.")
    print(f"Ratio: {whole / marked:.1f} (target 3)")


def website(folder: Path, lessons: list[str]) -> None:
    began = time.perf_counter()
    build_website(folder, lessons)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    frames = len([*folder.glob("pictures/*.webp")])
    print(f"{(time.perf_counter() - began) / 60:.1f} min (target 15), with {frames} frames")
    print(f"{size / 1e6:.0f} MB (target 100)")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["marking", *lessons]:
            marking(lessons)
        case ["website", folder, *lessons]:
            website(Path(folder), lessons)
        case _:
            sys.exit(__doc__)
