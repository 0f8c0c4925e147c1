import json
import re
from pathlib import Path

import pytest

from afteach.course.files import PREDICTION, as_file, new_cell

GUIDE = Path(__file__).parents[2] / "docs" / "own-lessons.md"


def _write(path, *cells, pick=None, asks=False):
    """A notebook of code cells; one that starts with "# " and a capital is Markdown."""
    made = [
        new_cell("markdown" if re.match("# [A-Z]", text) else "code", text, f"c{number}")
        for number, text in enumerate(cells)
    ]
    if asks or pick:
        choices = {"all alike": "That is sinus rhythm.", "irregular": "At *random*."}
        asked = {"name": "lab1.irregular", "question": "The intervals are…", "choices": choices}
        asked |= {"right": "irregular", "notice": "", "pick": pick}
        data = {"text/plain": "Predict."}
        output = {"output_type": "display_data", "data": data, "metadata": {PREDICTION: asked}}
        made[-1]["outputs"] = [output]
    path.parent.mkdir(parents=True, exist_ok=True)
    notebook = {"cells": made, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    path.write_text(as_file(notebook), "utf-8")
    return json.loads(path.read_text("utf-8"))


@pytest.fixture(scope="session")
def write_notebook():
    return _write


@pytest.fixture(scope="session")
def unconfined():
    """True where students' code cannot be confined, so that the marks are tested there too."""
    from afteach.lecturer.marking.confinement import obstacle

    return bool(obstacle())


@pytest.fixture(scope="session")
def own(tmp_path_factory):
    """A lecturer's folder, made by following the guide."""
    folder = tmp_path_factory.mktemp("mine")
    module, *cells = re.findall(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
    (folder / "lab1_tasks.py").write_text(module, "utf-8")
    (folder / "exam.txt").write_text("private")
    prose = (
        "# Lab 1\n\nSee [files](manual/files.md#x), [ESAF](02_esaf.ipynb), [web](https://a.b/c.md)."
    )
    _write(folder / "lab1.ipynb", prose, *cells, pick="all alike")
    return folder
