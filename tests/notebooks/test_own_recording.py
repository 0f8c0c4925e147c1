"""The first half of lesson 08, with recordings that a student might bring."""

import os
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import wfdb
from nbclient import NotebookClient

import afteach as af

LESSON = Path(__file__).parents[2] / "notebooks" / "08_your_own_method.ipynb"

UPLOAD = """
from pathlib import Path
paths = sorted(Path({!r}).glob({!r}))
files = [dict(name=path.name, size=path.stat().st_size) for path in paths]
upload.receive(dict(do="begin", files=files), [])
for index, path in enumerate(paths):
    upload.receive(dict(do="piece", index=index), [path.read_bytes()])
upload.receive(dict(do="end"), [])
"""
WIDGETS_WORK = "assert choosing.error is None"


@pytest.mark.slow
def test_an_upload_outlives_run_all_and_a_named_file_goes_first(tmp_path):
    strip = af.simulate(10, fs=500, leads=12)
    wfdb.wrsamp(
        "strip", 500, ["mV"] * 12, list(strip.leads), strip.signals, fmt=["16"] * 12,
        write_dir=str(tmp_path),
    )  # fmt: skip
    patch = af.simulate(40, fs=128, leads=1)
    patch.signals[1000:1400] = np.nan
    named = tmp_path / "patch.csv"
    pd.DataFrame({"time": patch.time, "ECG": patch.lead(0)}).to_csv(named, index=False)

    code = [cell.source for cell in nbformat.read(LESSON, 4).cells if cell.cell_type == "code"]
    half = code[: next(i for i, source in enumerate(code) if "def nearest" in source)]
    until_button = half[
        : 1 + next(i for i, source in enumerate(half) if "upload_button()" in source)
    ]
    by_name = [source.replace("FILE = None", f"FILE = {str(named)!r}") for source in half]
    sources = [*until_button, UPLOAD.format(str(tmp_path), "strip.*"), *half, WIDGETS_WORK]
    sources += [*by_name, WIDGETS_WORK]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    folder = tmp_path / "lessons"
    folder.mkdir()
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()

    printed = "".join(output.get("text", "") for cell in notebook.cells for output in cell.outputs)
    assert "your upload strip.hea: 5000 samples at 500 Hz" in printed
    assert "your file patch.csv: 5120 samples at 128 Hz" in printed
    assert "f-waves of your upload strip.hea" in printed and "of your file patch.csv" in printed
    assert "practice" not in printed
    assert "Warning" not in printed and os.listdir(folder) == []


def test_the_files_of_devices(physionet, tmp_path):
    folder = Path(physionet).parent / "devices"
    if not folder.is_dir():
        pytest.skip("needs the folder devices beside AFTEACH_DATA")
    for module in ("bioread", "ecgdatakit", "openpyxl", "pymatreader"):
        pytest.importorskip(module)
    cells = [cell for cell in nbformat.read(LESSON, 4).cells if cell.cell_type == "code"]
    code = [cell.source for cell in cells if "check(" not in cell.source]
    first, last = (
        next(i for i, s in enumerate(code) if f"{v} = None" in s) for v in ("FILE", "OUT")
    )
    signal_files = {"iso_date.mat", "loose_header.dat", "prucka.txt"}  # they go with their headers
    names = sorted({path.name for path in folder.iterdir()} - {"README.md", *signal_files})
    asked = {"rounded_time.csv": '"fs": 500, ', "mixed_rows.csv": '"fs": 130, "units": "uV", '}
    asked["movesense.csv"] = '"fs": 200, "units": "uV", '
    asked["fitbit_reading.csv"] = '"fs": 250, "units": "0.1uV", '
    sources = [code[0], code[first - 1]]
    for name in names:
        sources.append(UPLOAD.format(str(folder), name.replace(".hea", ".*").replace(".inf", ".*")))
        options = "OPTIONS = {" + asked.get(name, "")
        sources += [source.replace("OPTIONS = {", options) for source in code[first : last + 1]]
        sources.append(WIDGETS_WORK)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    printed = "".join(output.get("text", "") for cell in notebook.cells for output in cell.outputs)
    assert all(f"Saved the f-waves of your upload {name}" in printed for name in names)
    assert "Warning" not in printed and "PRIVATE" not in printed
