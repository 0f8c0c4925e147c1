"""What users stored with a release opens whole: results, receipts, scores, keys."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import afteach as af
from afteach.cli import main
from afteach.course import progress, scoreboard
from afteach.course.lesson import Steps
from afteach.lecturer.assignment import is_sealed, patient_of, read_key

FIRST, SECOND = (Path(__file__).parent / commit for commit in ("2862a91", "26370e4"))
each_release = pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)


@each_release
@pytest.mark.parametrize("ending", ["csv", "edf", "hea"])
def test_a_saved_result_opens_whole(release, ending):
    wanted = json.loads((release / "saved_values.json").read_text())
    saved = af.load(release / f"saved_{ending}.{ending}")
    assert saved.leads == ["atrial", "ventricular", "preprocessed", "uncertainty"]
    assert saved.fs == 100
    for name in saved.leads:
        np.testing.assert_allclose(saved.lead(name), wanted[name], atol=1e-4)
    assert saved.annotations.samples.tolist() == wanted["beats"]
    assert saved.annotations.labels.tolist() == wanted["labels"]
    assert {"method=bayes", "lead=V1", "parameter.rounds=4"} <= set(saved.notes)
    assert [list(episode) for episode in saved.rhythms or ()] == wanted.get("rhythms", [])


@each_release
def test_receipts_keep_a_students_edits(release, tmp_path):
    shutil.copy(release / "receipts.txt", tmp_path / ".afteach-lessons")
    names = re.findall(r"\d\d_\w+\.ipynb", (release / "receipts.txt").read_text())
    assert len(names) >= 9
    for name in names:
        (tmp_path / name).write_text("edited")
    assert main(["lab", "--copy-only", "--folder", str(tmp_path)]) == 0
    for name in names:
        assert (tmp_path / name).read_text() == "edited"
    receipts = (tmp_path / ".afteach-lessons").read_text()
    assert receipts.startswith((release / "receipts.txt").read_text())


@pytest.mark.parametrize("release", ["26370e4", "248b2db"])
def test_a_scoreboard_keeps_its_scores_and_picks(release, tmp_path, monkeypatch, capsys):
    file = Path(shutil.copy(SECOND.with_name(release) / "scoreboard.json", tmp_path))
    monkeypatch.setenv("AFTEACH_SCOREBOARD", str(file))
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    wanted = json.loads(file.read_text())
    Steps(3).scoreboard({"silence": lambda ecg: np.zeros(len(ecg))}, ward=True)
    for kind in wanted.keys() - {"format"}:
        assert wanted[kind].items() <= progress.recall(kind).items()
    assert set(scoreboard.entries()) == {*wanted.get("ward", ()), "3: silence"}
    said = capsys.readouterr().out
    assert wanted["scores"]
    for row in wanted["scores"].values():
        assert f"{row['label']} {row['error']:.0f} µV" in said
    assert [path.name for path in tmp_path.iterdir()] == ["scoreboard.json"]


def test_a_key_gives_the_same_patient_and_knows_its_notebook():
    key = read_key(SECOND / "key.txt")
    label = json.loads((SECOND / "project.json").read_text())["metadata"]["afteach.assigned"]
    assert is_sealed(label, key)
    rows = np.loadtxt(SECOND / "patient.csv", delimiter=",", skiprows=1)
    ecg = patient_of(label["student"], key)
    samples = np.round(rows[:, 0] * ecg.fs).astype(int)
    np.testing.assert_allclose(ecg.signals[samples], rows[:, 1:], atol=1e-4)
