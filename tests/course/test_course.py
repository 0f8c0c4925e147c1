import csv
import re
import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from afteach.cli import main
from afteach.course import lab
from afteach.course.exercises import check, exercises, outcomes
from afteach.course.files import lessons

RIGHT = "import numpy as np\nf = lambda rate, share: np.ceil(np.log(share) / np.log(1 - rate))\n"


def test_lab_never_overwrites_and_offers_an_upgrade_once(tmp_path, monkeypatch):
    shipped, home = tmp_path / "02_esaf.ipynb", tmp_path / "home"
    shutil.copy(lessons()[2], shipped)
    monkeypatch.setattr(lab, "lessons", lambda: [shipped])
    assert lab.copy_lessons(home) == ["Added 02_esaf.ipynb."]
    (home / shipped.name).write_text("my work")
    assert lab.copy_lessons(home) == []

    shipped.write_text(shipped.read_text("utf-8").replace("wearable", "portable"), "utf-8")
    assert "updated" in lab.copy_lessons(home)[0] and lab.copy_lessons(home) == []
    (update,) = home.glob("*.updated-*")
    assert update.read_bytes() == shipped.read_bytes()
    assert (home / shipped.name).read_text() == "my work"


def test_student_copies_keep_the_exercises_and_lose_the_answers(tmp_path):
    assert main(["export", str(tmp_path)]) == 0
    text = "".join(path.read_text("utf-8") for path in tmp_path.glob("*.ipynb"))
    assert "Worked answer" not in text and text.count("is not answered yet") == len(exercises())
    (tmp_path / lessons()[0].name).unlink()
    (tmp_path / lessons()[1].name).write_text("edited")
    assert main(["export", str(tmp_path)]) == 1
    assert (tmp_path / lessons()[1].name).read_text() == "edited"


def test_marks(tmp_path):
    handed_in = {
        "=1+1": [RIGHT + "check('2.1', f)", "check('2.2', lambda *a: 1)", "check('2.3', ...)"],
        "forged": ["# check('2.1', f)\nprint('✓ Exercise 2.1 is correct.')"],
        "stuck": ["while True: pass", "1 +", RIGHT + "check('2.1', f)"],
    }
    for name, cells in handed_in.items():
        cells = map(new_code_cell, ["from afteach.course.exercises import check", *cells])
        nbformat.write(new_notebook(cells=list(cells)), tmp_path / f"{name}.ipynb")
    (tmp_path / "torn.ipynb").write_text("{")
    command = ["mark", str(tmp_path), "--out", str(tmp_path / "marks.csv"), "--timeout", "20"]
    assert main(command) == 0
    with open(tmp_path / "marks.csv", encoding="utf-8-sig") as file:
        mixed, forged, stuck, torn = csv.DictReader(file)
    assert list(mixed.values()) == [
        "'=1+1.ipynb",
        "2",
        "1",
        "3",
        "correct",
        "wrong",
        "unanswered",
        "",
    ]
    assert (forged["correct"], forged["2.1"]) == ("0", "not run")
    assert (stuck["correct"], stuck["problem"]) == ("1", "cells failed: time-out, SyntaxError")
    assert "not a readable" in torn["problem"]
    assert main(command) == 1  # the table exists now


def test_the_website_stands_alone(tmp_path):
    assert main(["html", str(tmp_path)]) == 0
    for lesson in lessons():
        page = (tmp_path / f"{lesson.stem}.html").read_text("utf-8")
        assert page.count("<img") == lesson.read_text("utf-8").count('"image/png"') > 0
        for link in re.findall(r'(?:href|src)="(?!data:|#)([^"]*)"', page):
            assert (tmp_path / link).exists(), link
        prose = re.sub(r"<(pre|code|style)\b.*?</\1>", "", page, flags=re.DOTALL)
        assert not re.findall(r"\\[a-zA-Z]+|\$", prose)  # no TeX is left
    assert "<math" in (tmp_path / "02_esaf.html").read_text("utf-8")


@pytest.mark.parametrize("name", exercises())
def test_no_check_is_fooled_or_raises(name, capsys):
    for answer in (0, 1, "yes", lambda *a, **k: 0, lambda *a, **k: a[0], lambda *a, **k: 1 / 0):
        check(name, answer)
        assert outcomes[name] == "wrong" and capsys.readouterr().out.startswith("✗")
    check(name, ...)
    assert outcomes[name] == "unanswered"
