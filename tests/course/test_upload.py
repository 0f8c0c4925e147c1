"""Python's half of the upload button. tests/browser/test_upload.py has the other."""

from pathlib import Path

import numpy as np
import pytest

from afteach.course.upload import PRACTICE, Upload


def text(leads, rows=3000):
    values = np.sin(np.arange(rows) / 7)
    lines = [f"{i / 250:.3f}," + ",".join([f"{x:.3f}"] * len(leads)) for i, x in enumerate(values)]
    return "\n".join(["time (s)," + ",".join(f"{lead} (mV)" for lead in leads), *lines]).encode()


def send(upload, files, piece=10_000, lose=None):
    listed = [{"name": name, "size": len(data)} for name, data in files.items()]
    upload.receive({"do": "begin", "files": listed}, [])
    for index, data in enumerate(files.values()):
        for start in range(0, len(data), piece):
            if start != lose:
                upload.receive({"do": "piece", "index": index}, [data[start : start + piece]])
    return upload.receive({"do": "end"}, [])


@pytest.fixture
def practice(tmp_path):
    (tmp_path / "practice.csv").write_bytes(text(["II"]))
    return tmp_path / "practice.csv"


def test_it_says_whose_file_is_shown(practice):
    upload = Upload()
    assert upload.read(None, practice).name == PRACTICE and PRACTICE in upload.status
    assert send(upload, {"mine.csv": text(["V1"])})
    assert "Received mine.csv" in upload.status and f"Read last: {PRACTICE}" in upload.status
    ecg = upload.read(None, practice)
    assert (ecg.name, list(ecg.leads), len(ecg)) == ("your upload mine.csv", ["V1"], 3000)
    assert upload.status == "Read last: your upload mine.csv."
    assert upload.read(practice, practice).name == "your file practice.csv"
    upload.receive({"do": "forget"}, [])
    assert upload.read(None, practice).name == PRACTICE


def test_an_upload_that_went_wrong_never_gives_way_to_the_practice_file(practice):
    upload = Upload()
    upload.receive({"do": "begin", "files": [{"name": "a.csv", "size": 9}]}, [])
    with pytest.raises(OSError, match="not finished.*Upload it again"):
        upload.read(None, practice)
    assert not send(upload, {"a.csv": text(["V1"])}, lose=10_000)
    with pytest.raises(OSError, match="did not arrive"):
        upload.read(None, practice)
    assert send(upload, {"letter.txt": b"Dear colleague,\nhere it is.\n"})
    with pytest.raises(ValueError):
        upload.read(None, practice)
    assert "Could not read your upload letter.txt" in upload.status


def test_a_name_cannot_leave_the_folder_and_a_new_upload_removes_the_last(practice):
    upload = Upload()
    send(upload, {str(practice): text(["V1"])})
    (stored,) = upload._sizes
    assert stored != practice and practice.read_bytes() == text(["II"])
    send(upload, {r"C:\data\b.csv": text(["V1"])})
    assert upload.read(None, Path()).name == "your upload b.csv" and not stored.exists()
