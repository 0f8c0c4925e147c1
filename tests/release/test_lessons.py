"""The lessons of the last release run as students saved them.

Each file holds a lesson's code cells, with every task followed by its worked answer.
"""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

LESSONS = sorted((Path(__file__).parent / "248b2db").glob("[0-9][0-9]_*.txt"))


def test_every_lesson_of_the_release_is_here():
    assert [int(path.name[:2]) for path in LESSONS] == [*range(11)]


@pytest.mark.slow
@pytest.mark.notebook
@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_students_copy_runs_and_its_answers_are_still_right(path, tmp_path):
    sources = path.read_text("utf-8").split("# %%\n")[1:]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)
    names = set(re.findall(r'check\("([\w.]+)"', "".join(sources)))
    assert names
    for name in names:
        assert f"✓ Task {name} is correct" in printed
    assert "Skipped:" not in printed  # its stored results are still there
    assert "could not be drawn" not in str(notebook.cells)
