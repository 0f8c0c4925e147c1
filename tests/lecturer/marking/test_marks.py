import csv
import json
import re

import pytest
from bs4 import BeautifulSoup

from afteach.cli import main
from afteach.course.files import as_file, lessons, read_notebook
from afteach.lecturer.marking import mark_folder, mark_notebook, runner

pytestmark = pytest.mark.slow

OLD = "import numpy as np\nf = lambda rate, share: np.ceil(np.log(share) / np.log(1 - rate))\n"
RATE = (
    "import numpy as np\ndef heart_rate(beats, fs):\n    return {} * fs / np.diff(beats).mean()\n"
)
CHECK = "check('lab1.heart_rate', heart_rate)"
SCRIPT = "<script>alert(1)</script>"


def without_checks(text):
    return re.sub(r"(?m)^check\(.*", "", text)


@pytest.fixture(scope="module")
def marked(tmp_path_factory, own, write_notebook):
    """A class that did all that students do. Gives the table's rows, and the feedback folder."""
    folder = tmp_path_factory.mktemp("class")
    handed_in = {
        "=1+1": [OLD + "check('2.1', f)", "check('2.2', lambda *a: 1)", "check('2.3', ...)"],
        "forged": ["# check('2.1', f)\nprint('✓ Exercise 2.1 is correct.')"],
        "stuck": ["while True: np = 0", "1 +", OLD + "check('2.1', f)"],
        "other": ["print('hello')"],
        "unknown": ["check('lab9.x', x)"],
        "ann/lab1": [RATE.format(60) + CHECK],
        "bob/work": [RATE.format(60)],
        "cy/lab1": [RATE.format(1) + CHECK],
        "di/lab1": [RATE.format(1) + CHECK, RATE.format(60)],
        "crash": ["import os\ndef heart_rate(*_): os._exit(1)\n" + CHECK],
        "asks": ["def heart_rate(*_): print('{}'); return input()\n" + CHECK],
        "copied": ["from lab1_tasks import heart_rate\n" + CHECK],
        "typo": ["def heart_rate(beats, fs)\n    return 1\n" + CHECK],
        "vandal": ["import numpy as np\ndef heart_rate(*_):\n    np.diff = None\n" + CHECK],
        "x&amp;y": [f"def heart_rate(*_): raise ValueError('{SCRIPT}')"],
        "slow": ["def heart_rate(*_):\n    while True: pass\n" + CHECK],
        "late": [RATE.format("sixty()") + CHECK, "def sixty(): return 60"],
        "magic": ["%matplotlib inline\n%pip list\n!ls\nlen?", "%%writefile k.py\nK = 60"]
        + ["%time from k import K", "%%time\n" + RATE.format("K") + CHECK],
        "ann/lab1-Copy1": [RATE.format(1) + CHECK],
        "zed": [RATE.format(60) + CHECK],
    }
    picks = {"ann/lab1": "all alike", "di/lab1": "irregular", "x&amp;y": SCRIPT}
    for name, cells in handed_in.items():
        write_notebook(folder / f"{name}.ipynb", *cells, pick=picks.get(name))
    (folder / "cy/lab1_tasks.py").write_text("raise SystemExit")
    for place in (folder, folder / "cy"):
        saved = {"format": 1, "picks": {"lab1.irregular": "all alike"}}
        (place / "afteach-scoreboard.json").write_text(json.dumps(saved))
    (folder / "torn.ipynb").write_text("{")
    out = folder / "marks.csv"
    command = ["mark", str(folder), "--out", str(out), "--timeout", "5", "--from", str(own)]
    assert main(command) == 0
    assert main(command) == 1  # the table exists now
    with open(out, encoding="utf-8-sig") as file:
        rows = {row["file"].removesuffix(".ipynb"): row for row in csv.DictReader(file)}
    return rows, folder / "marks-feedback"


def read(page):
    return BeautifulSoup(page.read_text("utf-8"), "html.parser")


def test_the_table_keeps_its_columns(marked):
    assert marked[0]["'=1+1"] == {
        "file": "'=1+1.ipynb", "lesson": "2", "correct": "1", "out of": "3", "2.1": "correct",
        "2.2": "wrong", "2.3": "unanswered", "lab1.heart_rate": "", "problem": "",
    }  # fmt: skip
    assert [*marked[0]["zed"]][:5] == ["file", "lesson", "correct", "out of", "2.1"]


def test_the_functions_are_marked_and_nothing_else(marked):
    rows, _ = marked
    outcomes = {name: row["lab1.heart_rate"] for name, row in rows.items()}
    assert {n for n, o in outcomes.items() if o == "correct"} == {
        "ann/lab1", "bob/work", "di/lab1", "zed", "magic",
    }  # fmt: skip
    assert {n for n, o in outcomes.items() if o == "wrong"} == {
        "cy/lab1", "crash", "asks", "copied", "vandal", "x&amp;y", "slow", "late", "ann/lab1-Copy1",
    }  # fmt: skip
    assert (rows["forged"]["correct"], rows["forged"]["2.1"]) == ("0", "not run")


def test_trouble_is_named_and_the_rest_still_counts(marked):
    rows, _ = marked
    assert rows["stuck"]["correct"] == "1"
    assert rows["stuck"]["problem"] == "cells failed: SyntaxError, time-out"
    assert rows["slow"]["problem"] == "time-out in task lab1.heart_rate"
    assert rows["crash"]["problem"] == "crash in task lab1.heart_rate"
    assert rows["late"]["problem"] == "lab1.heart_rate passes only after later cells"
    assert rows["ann/lab1"]["problem"] == "also handed in as ann/lab1-Copy1.ipynb"
    assert rows["magic"]["problem"] == ""
    assert rows["torn"]["problem"] == "not a readable notebook"
    assert rows["other"]["problem"] == "no exercise of the course in it"
    assert rows["unknown"]["problem"] == "not in the course (see --from): lab9.x"


def test_each_student_is_told_why(marked):
    pages = marked[1] / "students"
    assert "That is per second." in read(pages / "cy.html").text
    assert [line.text for line in read(pages / "cy.html").select(".prediction p")] == [
        "The intervals are…",
        "✗ You picked: all alike. That is sinus rhythm.",
        "✓ The answer is: irregular. At random.",
    ]
    assert "✗" not in read(pages / "di.html").select_one(".prediction").text
    assert "You also handed this in as ann/lab1-Copy1" in read(pages / "ann.html").text
    assert [page.name for page in pages.glob("ann*")] == ["ann.html"]
    assert "def heart_rate(beats, fs)" in read(pages / "typo.html").text
    assert "2.3 is not answered yet." in read(pages / "1+1.html").text
    assert SCRIPT in read(pages / "x_amp_y.html").text
    assert not any(read(page).script for page in marked[1].rglob("*.html"))


def test_the_summary_counts_the_class(marked):
    page = read(marked[1] / "class.html")
    rows = [[cell.text for cell in row("td")] for row in page("tr")]
    assert ["lab1.heart_rate", "5", "8", "0", "1"] in [row[:5] for row in rows]
    assert ["The intervals are…", "2", "3", "2 × all alike"] in rows
    assert [row[0] for row in rows if row and row[0].startswith("2.")] == ["2.2", "2.3", "2.1"]
    assert "x&amp;y" in [link.text for link in page("a")]
    assert all((marked[1] / link["href"].replace("%2B", "+")).is_file() for link in page("a"))


def test_every_lesson_of_today_and_of_the_release_is_marked_without_check_lines(
    tmp_path, write_notebook
):
    for path in lessons():
        notebook = read_notebook(path)
        for cell in notebook["cells"]:
            if "answer" in cell["metadata"].get("tags", []):
                code = re.findall(r"```python\n(.*?)```", cell["source"], re.DOTALL)
                cell |= {"cell_type": "code", "source": "".join(code)}
            cell["source"] = without_checks(cell["source"])
        (tmp_path / f"new {path.stem[:2]}.ipynb").write_text(as_file(notebook), "utf-8")
    rows = mark_folder(tmp_path)
    assert len(rows) == len(lessons())
    for row in rows:
        assert row["lesson"] == int(row["file"][4:6]), row
        assert row["correct"] == row["out of"] and not row["problem"], row


def test_an_untouched_lesson_is_unanswered_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(runner, "FORKS", False)
    row = mark_notebook(lessons()[2])
    assert row["out of"] == [*row.values()].count("unanswered") >= 3 and not row["problem"]


def test_only_the_chosen_lessons_are_marked(tmp_path, write_notebook):
    write_notebook(tmp_path / "a.ipynb", "check('2.1', ...)")
    with pytest.raises(ValueError, match="belongs to the lessons chosen"):
        mark_folder(tmp_path, lessons=["3-8"])
