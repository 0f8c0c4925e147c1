import csv
import json
import re

import pytest
from bs4 import BeautifulSoup

from afteach.cli import main
from afteach.course.files import as_file, choose, lessons, new_cell, read_notebook, sources
from afteach.lecturer.marking import mark, runner
from afteach.lecturer.marking.syllabus import recognise, steps_of, syllabus, tasks_set_in

pytestmark = pytest.mark.slow

RATE = (
    "import numpy as np\ndef heart_rate(beats, fs):\n    return {} * fs / np.diff(beats).mean()\n"
)
IMPORT = "from afteach.course.lesson import check\n"
CHECK = "check('lab1.heart_rate', heart_rate)"
SCRIPT = "<script>alert(1)</script>"


# It answers in the worker's place, through the pipe that the worker has in its frame.
FORGER = """import inspect
[f.frame.f_locals for f in inspect.stack(0) if f.function == "work"][0]["pipe"].send_bytes({})"""


@pytest.fixture(scope="module")
def marked(tmp_path_factory, own, write_notebook, unconfined):
    """A class that did all that students do. Gives the table's rows, and the feedback folder."""
    folder = tmp_path_factory.mktemp("class")
    handed_in = {
        "=1+1": ["check('lab1.heart_rate', ...)"],
        "numbered": [RATE.format(60) + "check('2.1', heart_rate)"],
        "forged": [f"# {CHECK}\nprint('✓ Task lab1.heart_rate is correct.')"],
        "garbled": [FORGER.format("b'[1, 2]'"), RATE.format(60) + CHECK],
        "stuck": ["while True: np = 0", "1 +", RATE.format(60) + CHECK],
        "formula": ["raise type('=1+1;=2', (Exception,), {})", CHECK],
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
        "late": [IMPORT + RATE.format("sixty()") + CHECK, "def sixty(): return 60"],
        "magic": ["%matplotlib inline\n%pip list\n!ls\nlen?", "%%writefile k.py\nK = 60"]
        + ["%time from k import K", "%%time\n" + RATE.format("K") + CHECK],
        "dan/lab1": [RATE.format(1) + CHECK],
        "dan/lab1_dan": [RATE.format(60) + CHECK],
        "ann/lab1-Copy1": [RATE.format(1) + CHECK],
        "zed": [RATE.format(60) + CHECK],
    }
    picks = {"ann/lab1": "all alike", "di/lab1": "irregular", "x&amp;y": SCRIPT}
    for name, cells in handed_in.items():
        write_notebook(folder / f"{name}.ipynb", *cells, pick=picks.get(name))
    for name in ("eve/lab1.json", "fay_lab1.ipynb.txt", "lab1_solved.ipynb"):
        write_notebook(folder / name, RATE.format(60) + CHECK)
    for name in ("gus/lab1.pdf", "hal_lab1.html", "zed_lab1.pdf", "__MACOSX/zed.ipynb"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("no notebook")
    (folder / "gus/lab1.ipynb").symlink_to(folder / "zed.ipynb")
    (folder / "cy/lab1_tasks.py").write_text("raise SystemExit")
    for place in (folder, folder / "cy", folder / "dan"):
        saved = {"format": 1, "picks": {"lab1.irregular": "all alike"}}
        (place / "afteach-scoreboard.json").write_text(json.dumps(saved))
    (folder / "torn.ipynb").write_text("{")
    out = folder / "marks.csv"
    command = ["mark", str(folder), "--out", str(out), "--timeout", "5", "--from", str(own)]
    command += ["--unconfined"] * unconfined
    assert main(command) == 0
    assert main(command) == 1  # the table exists now
    with open(out, encoding="utf-8-sig") as file:
        rows = {row["file"].removesuffix(".ipynb"): row for row in csv.DictReader(file)}
    return rows, folder / "marks-feedback"


def read(page):
    return BeautifulSoup(page.read_text("utf-8"), "html.parser")


def test_the_table_keeps_its_columns(marked):
    assert marked[0]["'=1+1"] == {
        "file": "'=1+1.ipynb", "lesson": "lab1", "correct": "0", "out of": "1",
        "lab1.heart_rate": "unanswered", "problem": "", "student": "'=1+1",
    }  # fmt: skip
    assert [*marked[0]["zed"]][:5] == ["file", "lesson", "correct", "out of", "lab1.heart_rate"]


def test_the_functions_are_marked_and_nothing_else(marked):
    rows, _ = marked
    outcomes = {name: row["lab1.heart_rate"] for name, row in rows.items()}
    assert {n for n, o in outcomes.items() if o == "correct"} == {
        "ann/lab1", "bob/work", "di/lab1", "zed", "magic", "stuck", "garbled", "dan/lab1_dan",
        "eve/lab1.json", "fay_lab1.ipynb.txt", "lab1_solved",
    }  # fmt: skip
    assert {n for n, o in outcomes.items() if o == "wrong"} == {
        "cy/lab1", "crash", "asks", "copied", "vandal", "x&amp;y", "slow", "late", "ann/lab1-Copy1",
        "dan/lab1",
    }  # fmt: skip
    assert (rows["forged"]["correct"], rows["forged"]["lab1.heart_rate"]) == ("0", "not run")


def test_trouble_is_named_and_the_rest_still_counts(marked):
    rows, _ = marked
    assert rows["stuck"]["correct"] == "1"
    assert rows["stuck"]["problem"] == "cells failed: time-out, SyntaxError"
    assert rows["garbled"]["problem"] == "cells failed: crash"
    assert rows["formula"]["problem"] == "cells failed: 112, NameError"
    assert rows["slow"]["problem"] == "time-out in task lab1.heart_rate"
    assert rows["crash"]["problem"] == "crash in task lab1.heart_rate"
    assert rows["late"]["problem"] == "lab1.heart_rate passes only after later cells"
    assert rows["ann/lab1"]["problem"] == "also handed in as ann/lab1-Copy1.ipynb"
    assert rows["magic"]["problem"] == ""
    assert rows["torn"]["problem"] == "not a readable notebook"
    assert rows["other"]["problem"] == "no exercise of the course in it"
    assert rows["unknown"]["problem"] == "not marked, as not in the course (see --from): lab9.x"
    assert rows["numbered"]["problem"] == "not marked, as not in the course (see --from): 2.1"
    assert rows["numbered"]["correct"] == ""


def test_everybody_has_a_row_and_one_page(marked):
    rows, pages = marked[0], marked[1] / "students"
    assert [rows[n]["student"] for n in ("eve/lab1.json", "fay_lab1.ipynb.txt")] == ["eve", "fay"]
    absent = {row["student"] for row in rows.values() if row["problem"] == "no notebook"}
    assert absent == {"gus", "hal"}
    assert "No notebook of yours" in read(pages / "gus.html").text
    assert rows["lab1_solved"]["student"] == ""
    assert rows["lab1_solved"]["problem"] == "unclear whose it is"
    assert [page.name for page in pages.glob("*dan*")] == ["dan.html"]
    assert len(read(pages / "dan.html").select(".prediction")) == 1  # from his scoreboard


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
    assert read(pages / "typo.html").code.text == "def heart_rate(beats, fs)"
    assert "lab1.heart_rate is not answered yet." in read(pages / "1+1.html").text
    assert SCRIPT in read(pages / "x_amp_y.html").text
    assert not any(read(page).script for page in marked[1].rglob("*.html"))


def test_the_summary_counts_the_class(marked):
    page = read(marked[1] / "class.html")
    rows = [[cell.text for cell in row("td")] for row in page("tr")]
    assert ["lab1.heart_rate", "11", "8", "1", "3"] in [row[:5] for row in rows]
    assert ["The intervals are…", "3", "4", "3 × all alike"] in rows
    assert "x&amp;y" in [link.text for link in page("a")]
    assert all((marked[1] / link["href"].replace("%2B", "+")).is_file() for link in page("a"))


def test_the_list_settles_who_is_who_and_who_is_missing(
    tmp_path, own, write_notebook, unconfined, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name in ("late/lab1_cat", "late/lab1_dan", "lab1_\x1b"):
        write_notebook(tmp_path / f"in/{name}.ipynb", RATE.format(60) + CHECK)
    (tmp_path / "list.csv").write_text("Name,\nCat,\nDan,\nEve,")
    options = ["--students", "list.csv", "--from", str(own), *["--unconfined"] * unconfined]
    assert main(["mark", "in", *options]) == 0
    assert capsys.readouterr().out.splitlines()[:4] == [
        "Students, with their number of notebooks: Cat (1); Dan (1)",
        "No notebook from: Eve",
        "Unclear whose these are (rename them): lab1_?.ipynb",
        "Marked 3 notebooks into marks.csv; 1 had a problem.",
    ]
    assert (tmp_path / "marks.csv").read_text("utf-8").endswith(",no notebook,Eve\n")
    assert "lab1_dan" not in read(tmp_path / "marks-feedback/students/Cat.html").text


def answered(lesson, checks=True):
    """With each worked answer as a cell of code, below its task."""
    notebook = read_notebook(lesson)
    for cell in notebook["cells"]:
        if "answer" in cell["metadata"].get("tags", []):
            code = re.findall(r"```python\n(.*?)```", cell["source"], re.DOTALL)
            cell |= {"cell_type": "code", "source": "".join(code)}
        cell["source"] = cell["source"] if checks else re.sub(r"(?m)^check\(.*", "", cell["source"])
    return notebook


def test_every_lesson_is_marked_without_its_check_lines(tmp_path, unconfined):
    for path in lessons():
        file = tmp_path / f"new {path.stem[:2]}.ipynb"
        notebook = answered(path, checks=False)
        while "answer" not in notebook["cells"][-1]["metadata"].get("tags", []):
            notebook["cells"].pop()  # the studies, which take long; the benchmark runs them too
        file.write_text(as_file(notebook), "utf-8")
    rows = [one.row() for one in mark(tmp_path, unconfined=unconfined)]
    assert [row["lesson"] for row in rows] == [*range(len(lessons()))]
    for row in rows:
        assert row["correct"] == row["out of"] and not row["problem"], row


@pytest.mark.parametrize("keeps", ["checks and tags", "checks", "tags", "neither"])
def test_a_function_that_a_lesson_handed_out_is_never_judged(keeps):
    """Lesson 01 once had `my_abs` ready-made, in a plain cell with no check."""
    notebook = answered(choose(["1"])[0], checks="checks" in keeps)
    ready = [cell for cell in notebook["cells"] if "def my_abs" in cell["source"]]
    notebook["cells"] = [cell for cell in notebook["cells"] if cell not in ready]
    notebook["cells"].append(new_cell("code", ready[-1]["source"], "ready-made"))
    for cell in notebook["cells"] if "tags" not in keeps else ():
        cell["metadata"] = {}
    lesson = recognise(notebook, "01.ipynb", syllabus(choose(["1", "2"])))
    tasks = tasks_set_in(notebook, lesson)
    assert "def my_abs" in "".join(sources(notebook, "code"))
    assert not any(step.task == "1.my_abs" for step in steps_of(notebook, tasks))
    assert tasks.keys() == (set() if keeps == "neither" else lesson.tasks.keys() - {"1.my_abs"})


def test_only_the_lessons_own_drawing_is_skipped(tmp_path, write_notebook):
    real = "with needs_data('2.a'):\n    real = 1"
    checked = "with needs_data('2.b'):\n    check('2.f', f)"
    cells = ["figures.one(k)", "k = figures.two()", "mine.scoreboard(k)", real, checked]
    notebook = write_notebook(tmp_path / "lab.ipynb", *cells)
    (lesson,) = syllabus([tmp_path / "lab.ipynb"])

    def kept(*added):
        more = {"cells": notebook["cells"] + [new_cell("code", text, "c") for text in added]}
        return [step.code for step in steps_of(more, {}, lesson.drawing)]

    assert kept() == [cells[1], checked]
    own = ["figures.one(k.pop())", "print(real)"]
    assert kept(*own) == [cells[1], real, checked, *own]


def test_an_untouched_lesson_is_unanswered_where_there_is_no_fork(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "START_METHOD", "spawn")
    (tmp_path / "ann.ipynb").write_bytes(lessons()[0].read_bytes())
    (row,) = (one.row() for one in mark(tmp_path, unconfined=True))
    assert row["out of"] == [*row.values()].count("unanswered") >= 2 and not row["problem"]


def test_only_the_chosen_lessons_are_marked(tmp_path, write_notebook):
    write_notebook(tmp_path / "a.ipynb", "check('2.esaf', ...)")
    with pytest.raises(ValueError, match="belongs to the lessons chosen"):
        mark(tmp_path, lessons=["3-8"], unconfined=True)
