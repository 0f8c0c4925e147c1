"""What users stored with a release opens whole: results, notebooks and receipts."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import afteach as af
from afteach.cli import main

RELEASE = Path(__file__).parent / "2862a91"
LESSONS = sorted(RELEASE.glob("0*.txt"))


@pytest.mark.parametrize("ending", ["csv", "edf", "hea"])
def test_a_result_in_format_1_opens_whole(ending):
    wanted = json.loads((RELEASE / "saved_values.json").read_text())
    saved = af.load(RELEASE / f"saved_{ending}.{ending}")
    assert saved.leads == ["atrial", "ventricular", "preprocessed", "uncertainty"]
    assert saved.fs == 100
    for name in saved.leads:
        np.testing.assert_allclose(saved.lead(name), wanted[name], atol=1e-4)
    assert saved.annotations.samples.tolist() == wanted["beats"]
    assert saved.annotations.labels.tolist() == wanted["labels"]
    assert {"method=bayes", "lead=V1", "parameter.rounds=4"} <= set(saved.notes)


@pytest.mark.notebook
@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_students_copy_runs_and_its_answers_are_still_right(path, tmp_path):
    sources = path.read_text("utf-8").split("# %%\n")[1:]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)
    names = set(re.findall(r'check\("([\d.]+)"', "".join(sources)))
    assert names
    for name in names:
        assert f"Exercise {name} is not answered yet" in printed
        assert f"✓ Exercise {name} is correct" in printed
    assert "could not be drawn" not in str(notebook.cells)


def test_receipts_keep_a_students_edits(tmp_path):
    shutil.copy(RELEASE / "receipts.txt", tmp_path / ".afteach-lessons")
    for path in LESSONS:
        (tmp_path / f"{path.stem}.ipynb").write_text("edited")
    assert main(["lab", "--copy-only", "--folder", str(tmp_path)]) == 0
    for path in LESSONS:
        assert (tmp_path / f"{path.stem}.ipynb").read_text() == "edited"
    receipts = (tmp_path / ".afteach-lessons").read_text()
    assert receipts.startswith((RELEASE / "receipts.txt").read_text())
