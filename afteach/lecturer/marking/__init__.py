"""`afteach mark`: judge the functions in handed-in notebooks, and report on them.

    syllabus         which lessons there are, and which of them a notebook is
    program, _ours   a notebook's statements, and which of our own can be left out
    runner, worker   running the rest in a process of its own, with a time limit
    _borrowing       whether a term project calls the package's methods
    _students        whose each file is
    marker           from a notebook to its marks
    feedback         the table, a page for each student, and a summary of the class

Marking runs the students' code with your rights. Stored outputs count for nothing.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from tqdm import tqdm

from afteach.course.files import refuse_taken, write_new
from afteach.lecturer.marking import feedback
from afteach.lecturer.marking.marker import Marked, Marker


def mark_notebook(path: Path, timeout: int = 120) -> dict[str, Any]:
    """One notebook's row of marks. What fails or takes too long is passed over."""
    with Marker(timeout=timeout) as marker:
        return marker.mark(path).row()


def mark_folder(
    folder: Path,
    timeout: int = 120,
    lessons: Sequence[str] = (),
    own: Path | None = None,
    key: Path | None = None,
) -> list[dict[str, Any]]:
    """One row of marks for each notebook in `folder` and below.

    `lessons` and `own` are as `files.choose` takes them, and `key` is that of `afteach assign`.
    """
    marked = _mark_all(folder, Marker(lessons, own, key, timeout))
    return [{"file": name, **one.row()} for name, one in marked.items()]


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    if arguments.timeout < 1:
        raise ValueError("--timeout must be at least 1 second.")
    out, given = arguments.out, vars(arguments).get
    refuse_taken([out])
    names = (f"{out.stem}-feedback" + f"-{n}" * (n > 1) for n in count(1))
    pages = given("feedback") or next(p for n in names if not (p := out.with_name(n)).exists())
    refuse_taken([pages / name for name in feedback.NAMES])
    marker = Marker(given("lessons", ()), given("own"), given("key"), arguments.timeout)
    marked = _mark_all(arguments.folder, marker)
    reports = {pages / name: text for name, text in feedback.reports(marked).items()}
    write_new({out: feedback.marks_table(marked), **reports})
    troubled = sum(bool(one.problems) for one in marked.values())
    notebooks = "notebook" if len(marked) == 1 else "notebooks"
    print(f"Marked {len(marked)} {notebooks} into {out}; {troubled} had a problem.")
    print(f"For the class summary and each student's page, open {pages / feedback.SUMMARY}")
    return 0


def _mark_all(folder: Path, marker: Marker) -> dict[str, Marked]:
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Give the one that holds the notebooks.")
    found = {path.relative_to(folder): path for path in sorted(folder.rglob("*.ipynb"))}
    paths = {n.as_posix(): p for n, p in found.items() if not any(s[0] == "." for s in n.parts)}
    if not paths:
        raise ValueError(f"There are no notebooks (.ipynb) in {folder}.")
    paths = {name: path for name, path in paths.items() if marker.is_wanted(path)}
    if not paths:
        raise ValueError(f"No notebook in {folder} belongs to the lessons chosen with --lessons.")
    with marker:
        progress = tqdm(paths.items(), unit="notebook", disable=None)
        marked = {name: marker.mark(path) for name, path in progress}
    marker.compare(marked, folder)
    return marked
