"""`afteach mark`: judge the functions in handed-in notebooks, and report on them.

    hand_ins, students   which files were handed in, and whose each is
    syllabus             which lesson a notebook is, and the steps that mark it
    runner, worker       running those steps, in a process for each notebook; `preload` starts it
    confinement          what that process may read, write and call
    marker               from a notebook and its run to its marks
    feedback             the table, a page for each student, and a summary of the class

Stored outputs count for nothing.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from afteach.course.files import choose, companions, refuse_taken, write_new
from afteach.lecturer.assignment import read_key
from afteach.lecturer.marking import confinement, feedback, hand_ins
from afteach.lecturer.marking.marker import Marked, Marker
from afteach.lecturer.marking.runner import Runner
from afteach.lecturer.marking.syllabus import syllabus
from afteach.lecturer.roster import read_students


def mark(
    folder: Path,
    timeout: float = 120,
    lessons: Sequence[str] = (),
    own: Path | None = None,
    key: Path | None = None,
    students: Sequence[str] = (),
    unconfined: bool = False,
) -> list[Marked]:
    """Mark the notebooks in `folder` and below. The arguments are the command's options."""
    paths = hand_ins.notebooks_in(folder)
    if not unconfined:
        if reason := confinement.obstacle():
            raise OSError(
                f"Students' code cannot be confined here: {reason}. Mark on Linux, or pass "
                "--unconfined in an account that holds nothing of value, such as other marks."
            )
        scratch = Path(tempfile.gettempdir(), "scratch folders")
        confinement.refuse_readable([*paths.values(), scratch, *filter(None, [key])])
    course = choose((), own)
    files = {name: path.read_bytes() for name, path in companions(course, own).items()}
    marker = Marker(syllabus(course), files, read_key(key) if key else None)
    marked = [Marked(name) for name in paths]
    jobs = {one.file: marker.plan(one, paths[one.file]) for one in marked}
    absent = hand_ins.identify(marked, folder, [path.stem for path in course], students)
    hand_ins.compare(marked + absent, folder)

    chosen = {path.stem for path in choose(lessons, own)}
    marked = [one for one in marked if not one.lesson or one.lesson.stem in chosen]
    if not marked:
        raise ValueError(f"No notebook in {folder} belongs to the lessons chosen with --lessons.")
    wanted = [(one, job) for one in marked if (job := jobs[one.file])]
    runs = Runner(timeout, not unconfined).run_all([job for _, job in wanted])
    for (one, job), taken in zip(wanted, runs, strict=True):
        marker.conclude(one, job, taken)
    return marked + absent


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    if arguments.timeout < 1:
        raise ValueError("--timeout must be at least 1 second.")
    out = arguments.out
    names = (f"{out.stem}-feedback" + f"-{n}" * (n > 1) for n in count(1))
    pages = arguments.feedback or next(p for n in names if not (p := out.with_name(n)).exists())
    refuse_taken([out, *(pages / name for name in feedback.NAMES)])
    listed = read_students(arguments.students) if arguments.students else []
    options = {n: getattr(arguments, n) for n in ("timeout", "lessons", "own", "key", "unconfined")}
    marked = mark(arguments.folder, students=listed, **options)
    reports = {pages / name: text for name, text in feedback.reports(marked).items()}
    write_new({out: feedback.marks_table(marked), **reports})
    for line in _who_was_found(marked, bool(listed)):
        print("".join(c if c.isprintable() else "?" for c in line))  # students choose the names
    handed_in = [one for one in marked if one.is_notebook]
    troubled = sum(bool(one.problems) for one in handed_in)
    notebooks = "notebook" if len(handed_in) == 1 else "notebooks"
    print(f"Marked {len(handed_in)} {notebooks} into {out}; {troubled} had a problem.")
    print(f"For the class summary and each student's page, open {pages / feedback.SUMMARY}")
    return 0


def _who_was_found(marked: Sequence[Marked], has_list: bool) -> list[str]:
    found = Counter(one.student for one in marked if one.student and one.is_notebook)
    remedy = "rename them" if has_list else "rename them, or give --students"
    groups = {
        "Students, with their number of notebooks": [f"{s} ({n})" for s, n in found.items()],
        "No notebook from": [o.student for o in marked if o.student and not o.is_notebook],
        f"Unclear whose these are ({remedy})": [one.file for one in marked if not one.student],
    }
    return [f"{head}: {'; '.join(dict.fromkeys(names))}" for head, names in groups.items() if names]
