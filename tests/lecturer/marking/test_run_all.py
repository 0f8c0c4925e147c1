"""`mark` against a real kernel, on answers that are moved, split, redefined and entangled."""

import ast
import random
import re
import shutil
from collections import Counter
from itertools import count

import nbformat
import pytest
from nbclient import NotebookClient

from afteach.course.files import choose, read_notebook
from afteach.lecturer.marking import confinement, mark

pytestmark = pytest.mark.slow

START = "import numpy as np\nimport lab1_tasks\nfrom afteach.course.lesson import check"
NO_DRAWING = "from afteach.display.widgets.canvas import Canvas\nCanvas.render = lambda *_: b''"
SHIPPED = [  # the answer is right when its factor is 60
    "values, scale, gain = [1, 60], np.array([1.0, 1.0]), 60",
    "view = scale[:1]",
    "print(values, gain)",
    "view[:] = 60",
    "values.reverse()",
    "def reset():\n    global gain\n    gain = 61 - gain",
    "done = reset()",
    "for step in (0, 1):\n    scale[step] = 61 - scale[step]",
]
FACTORS = ["values[-1]", "values[0]", "scale[0]", "scale[1]", "gain", "eval('gain')", "helper()"]
MEDDLING = [
    "spare = values.pop() if len(values) > 1 else None",
    "[values.append(v) for v in (1, 60)]",
    "print(values.insert(0, 60))",
    "alias = values\nalias[-1] = 60",
    "%time gain = 60",
    "%%capture\ngain = 1",
    "  scale = scale[::-1]",
    "def helper():\n    return gain",
    "helper = lambda: values[0]",
    "undefined",
]


def run_all(notebooks, folder):
    """What each notebook's last checks say, in one kernel that is reset between them."""
    cells = [cell for sources in notebooks for cell in ["%reset -f\nprint('NEXT')", *sources]]
    cells.insert(0, NO_DRAWING)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, allow_errors=True, resources={"metadata": {"path": folder}}).execute()
    printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)
    outcomes = {"✓ ": "correct", "✗ ": "wrong", "": "unanswered"}
    return [
        {task: outcomes[sign] for sign, task in re.findall(r"(?m)^(✓ |✗ |)Task ([\w.]+)", part)}
        for part in printed.split("NEXT")[1:]
    ]


def marks(notebooks, folder, write_notebook, **options):
    for number, cells in enumerate(notebooks):
        write_notebook(folder / f"in/{number:03}.ipynb", *(f"\n{cell}" for cell in cells))
    return [
        one.row() for one in mark(folder / "in", unconfined=bool(confinement.obstacle()), **options)
    ]


def untidy(rng):
    cells = SHIPPED[1:]
    for cell in rng.sample(MEDDLING, rng.randrange(4)):
        cells.insert(rng.randrange(len(cells) + 1), cell)
    place = 0
    for _ in range(rng.randint(1, 2)):
        place = rng.randint(place, len(cells))
        body = f"{rng.choice(FACTORS)} * fs / np.diff(beats).mean()"
        cells.insert(place, f"def heart_rate(beats, fs):\n    return {body}")
        place += 1
    cells.insert(rng.randint(place, len(cells)), "check('lab1.heart_rate', heart_rate)")
    return [START, SHIPPED[0], *cells]


def test_forty_untidy_notebooks(own, tmp_path, write_notebook):
    notebooks = [untidy(random.Random(seed)) for seed in range(40)]
    shutil.copy(own / "lab1_tasks.py", tmp_path)
    wanted = [said["lab1.heart_rate"] for said in run_all(notebooks, tmp_path)]
    rows = marks(notebooks, tmp_path, write_notebook, own=own)
    assert [row["lab1.heart_rate"] for row in rows] == wanted
    assert min(Counter(wanted)[outcome] for outcome in ("correct", "wrong")) >= 10


def test_a_lesson_whose_answers_lean_on_its_own_cells(tmp_path, write_notebook, monkeypatch):
    monkeypatch.delenv("AFTEACH_DATA", raising=False)  # the kernel would spend long on them
    rng, cells, variables, checks = random.Random(22), [], [], []
    turns = count()
    for cell in read_notebook(choose(["1"])[0])["cells"]:
        source = cell["source"]
        if "answer" in cell["metadata"].get("tags", []):
            code = "".join(re.findall(r"```python\n(.*?)```", source, re.DOTALL))
            for line, function in checks:
                cells.append(f"{code}\nworked_{function} = {function}")
                gate = f"gate_{function}"
                cells.append(f"{gate} = [{rng.choice(variables)}, None]")
                cells.append(
                    f"def {function}(*given, **named):\n"
                    f"    if {gate}[-1] is not None:\n"
                    f"        return worked_{function}(*given, **named)"
                )
                opened = [f"spare = {gate}.pop()", f"[{gate}.append(n) for n in [1]]", "pass"]
                cells += [opened[next(turns) % len(opened)], line]
            checks = []
        elif cell["cell_type"] == "code":
            cells.append(source)
            checks += re.findall(r"(?m)^(check\(.*, (\w+)\))$", source)
            assigned = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
            variables += [
                t.id for node in assigned for t in node.targets if isinstance(t, ast.Name)
            ]
    (wanted,) = run_all([cells], tmp_path)
    (row,) = marks([cells], tmp_path, write_notebook)
    assert {task: row[task] for task in wanted} == wanted and len(wanted) == row["out of"]
    assert "correct" in wanted.values() and set(wanted.values()) != {"correct"}
