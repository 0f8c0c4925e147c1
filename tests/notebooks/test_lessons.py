"""Each lesson is run as a student would: every cell, every control, every worked answer."""

import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from afteach.course.exercises import exercises

HERE = Path(__file__).parent
LESSONS = sorted((HERE.parents[1] / "notebooks").glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)

# The notebook's variables are wiped first, so a widget that leans on them fails.
SWEEP = f"""
get_ipython().reset(new_session=False)
import runpy
tools = runpy.run_path({str(HERE / "sweep.py")!r})
views = tools["live_views"]()
problems = [problem for view in views for problem in tools["sweep"](view)]
assert views and not problems, problems
"""


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def printed(cell, name="stdout"):
    return "".join(output.text for output in cell.get("outputs", []) if output.get("name") == name)


def worked_answers(notebook):
    """For each exercise, a cell with its worked answer and its check."""
    pairs = zip(tagged(notebook, "exercise"), tagged(notebook, "answer"), strict=True)
    for exercise, answer in pairs:
        (code,) = re.findall(r"```python\n(.*?)```", answer.source, re.DOTALL)
        yield nbformat.v4.new_code_cell(code + exercise.source.splitlines()[-1])


def run(path, folder, environment):
    notebook = nbformat.read(path, 4)
    answers = list(worked_answers(notebook))
    notebook.cells += [*answers, nbformat.v4.new_code_cell(SWEEP)]
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute(env=environment)
    for cell in tagged(notebook, "exercise"):
        assert "is not answered yet" in printed(cell)
    for cell in answers:
        assert "✓" in printed(cell), printed(cell)
    for cell in notebook.cells:
        assert "Warning" not in printed(cell, "stderr"), cell.source
    return [cell for cell in notebook.cells if "needs_data():" in cell.source]


@each_lesson
def test_runs_without_data(path, tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "AFTEACH_DATA"}
    for cell in run(path, tmp_path, environment):
        assert re.fullmatch(r"Skipped: [^\n]*AFTEACH_DATA[^\n]*\n", printed(cell)), printed(cell)


@each_lesson
def test_runs_with_data(path, tmp_path, physionet):
    for cell in run(path, tmp_path, dict(os.environ)):
        assert cell.outputs and not printed(cell).startswith("Skipped:"), cell.source


@each_lesson
def test_stored_outputs_are_whole_and_small(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert path.stat().st_size < 1_500_000
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        assert not printed(cell).startswith("Skipped:") and not printed(cell, "stderr")
        if "@widget" in cell.source or "af.explore(" in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)


@each_lesson
def test_every_check_of_the_lesson_is_set_as_an_exercise(path):
    cells = tagged(nbformat.read(path, 4), "exercise")
    asked = [re.findall(r'check\("([\d.]+)"', cell.source)[0] for cell in cells]
    lesson = int(path.name[:2])
    assert asked == [name for name in exercises() if name.startswith(f"{lesson}.")]
    assert len(asked) >= 3 or lesson == 0
