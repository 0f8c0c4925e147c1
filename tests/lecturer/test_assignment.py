import csv
import shutil

import nbformat
import numpy as np
import pytest

import afteach as af
from afteach.cli import main
from afteach.course.files import as_file, new_cell, read_notebook
from afteach.lecturer.assignment import assign, patient_of, read_key

KEY = bytes(32)


def test_a_patient_depends_on_the_student_and_on_the_key():
    first, again, other, elsewhere = (
        patient_of(*case).truth[:, 0]
        for case in [("Ann", KEY), ("Ann", KEY), ("Bob", KEY), ("Ann", b"\1" * 32)]
    )
    assert np.array_equal(first, again)
    assert max(abs(np.corrcoef(first, x)[0, 1]) for x in (other, elsewhere)) < 0.2


def test_names_stay_inside_the_folder_and_never_share_one(tmp_path):
    names = ["../../up", "Zoë <b>*Ng*", "CON"]
    made = assign(names, tmp_path / "out", KEY)
    assert {path.relative_to(tmp_path).as_posix() for path in made} == {
        "out/up", "out/Zoë_b_Ng", "out/CON_",
    }  # fmt: skip
    notebook = nbformat.read(tmp_path / "out/Zoë_b_Ng/project.ipynb", 4)
    nbformat.validate(notebook)
    assert "<b>" not in notebook.cells[0].source
    assert assign([*names, "Late"], tmp_path / "out", KEY) == [tmp_path / "out/Late"]
    with pytest.raises(FileExistsError):
        assign(names, tmp_path / "out", b"another key")
    with pytest.raises(ValueError, match="would share one folder"):
        assign(["Ann Lee", "ann lee"], tmp_path / "new", KEY)


def test_a_list_that_is_now_read_more_cleanly_gives_nobody_a_second_patient(tmp_path):
    assert len(assign(['"Lee, Ann",', "राम", "रीमा"], tmp_path, KEY)) == 3
    (tmp_path / "राम").rename(tmp_path / "र_म")  # its folder's name in earlier releases
    assert assign(["Lee, Ann", "राम", "रीमा", "Bo"], tmp_path, KEY) == [tmp_path / "Bo"]


def test_a_mistyped_key_is_refused_and_makes_no_second_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.txt").write_text("Ann")
    assert main(["assign", "list.txt", "out", "--key", "course.key"]) == 0
    (tmp_path / "list.txt").write_text("Bob")
    (tmp_path / "old.key").write_text(KEY.hex())
    capsys.readouterr()
    for key, words in [("corse.key", "There is no key corse.key"), ("old.key", "is the wrong key")]:
        assert main(["assign", "list.txt", "out", "--key", key]) == 1
        said = capsys.readouterr()
        assert words in said.err and not said.out
    (tmp_path / "list.txt").write_text("Bob\nbob")
    assert main(["assign", "list.txt", "new", "--key", "unused.key"]) == 1
    assert {path.name for path in tmp_path.glob("*.key")} == {"course.key", "old.key"}
    assert [path.name for path in tmp_path.glob("out/*")] == ["Ann"]


@pytest.mark.slow
def test_from_the_list_to_the_scores(tmp_path, monkeypatch, unconfined):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.txt").write_text("\ufeff=Ann\r\n\nBob\nCy\nEd\n", "utf-8")
    assert main(["assign", "list.txt", "out", "--key", "key"]) == 0
    key, given = read_key(tmp_path / "key"), af.load("out/Ann/patient.csv")
    assert given.truth is None and given.annotations is None
    assert key.hex() not in "".join(p.read_text("utf-8") for p in tmp_path.glob("out/*/*"))
    np.testing.assert_allclose(given.signals, patient_of("=Ann", key).signals, atol=1e-4)

    honest = (
        'def my_method(ecg):\n    """Steps: average the beats, then extract the f-waves."""\n'
        "    return gain * af.extract(ecg, helper, lead='V1').atrial"
    )
    later = ["gain = 0", "def helper(ecg): return np.ones(len(ecg))", "gain = 10"]
    for student, cells in {
        "Bob": ["def my_method(ecg): return af.extract(ecg, 'esn').atrial"],
        "Cy": ["def my_method(ecg): 1 / 0"],
        "Ed": [honest, *later, "af.extract(ecg, 'abs')"],
    }.items():
        path = tmp_path / "out" / student / "project.ipynb"
        notebook = read_notebook(path)
        notebook["cells"] += [new_cell("code", text, f"c{n}") for n, text in enumerate(cells)]
        path.write_text(as_file(notebook), "utf-8")
    shutil.copy("out/Cy/project.ipynb", "out/Fay_project.ipynb")
    shutil.copy("out/Ed/project.ipynb", "out/Ed/project (1).ipynb")
    assign(["Di"], tmp_path / "out", KEY)
    assert main(["mark", "out", "--key", "key", *["--unconfined"] * unconfined]) == 0

    def table(path):
        with open(path, encoding="utf-8-sig") as file:
            return {row["file"].split("/")[0]: row for row in csv.DictReader(file)}

    marks, scores = table("marks.csv"), table("marks-feedback/projects.csv")
    size = 1000 * np.sqrt(np.mean(patient_of("=Ann", key).truth[2500:, 0] ** 2))
    assert float(scores["Ann"]["own patient: handed in"]) == pytest.approx(size, abs=0.06)
    assert scores["Ann"]["student"] == "'=Ann" and marks["Ann"]["problem"] == ""
    for patients in ("own patient", "unseen patients"):
        errors = (float(scores["Bob"][f"{patients}: {name}"]) for name in ("handed in", "esn"))
        assert next(errors) == pytest.approx(next(errors), rel=0.1)
    assert marks["Bob"]["problem"] == "may use the package's methods: extract"
    assert float(scores["Ed"]["own patient: handed in"]) == pytest.approx(10_000, rel=0.01)
    assert marks["Ed"]["problem"] == "also handed in as Ed/project (1).ipynb"
    pages = "".join(p.read_text("utf-8") for p in tmp_path.glob("marks-feedback/students/*"))
    assert "package" not in pages and "same patient" not in pages and "ZeroDivisionError" in pages
    assert scores["Cy"]["own patient: handed in"] == "failed"
    assert (
        "ZeroDivisionError" in marks["Cy"]["problem"] and "same patient" in marks["Cy"]["problem"]
    )
    assert marks["Di"]["problem"] == "it was not assigned with this key" and "Di" not in scores
