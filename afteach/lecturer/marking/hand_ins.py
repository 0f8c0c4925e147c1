"""What a class handed in: the files, whose each is, and what shows only when they are compared."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from afteach.course import progress
from afteach.course.files import read_notebook
from afteach.lecturer.marking.feedback import SUMMARY
from afteach.lecturer.marking.marker import Marked
from afteach.lecturer.marking.students import owners

_NOBODYS = (".", "__MACOSX", "__pycache__")  # how the names of the system's own files start


def notebooks_in(folder: Path) -> dict[str, Path]:
    """By their paths in `folder`. A link is not followed: it could lead to another's work."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Give the one that holds the notebooks.")
    found = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        is_hidden = any(part.startswith(_NOBODYS) for part in name.parts)
        if not is_hidden and not path.is_symlink() and path.is_file() and _is_notebook(path):
            found[name.as_posix()] = path
    if not found:
        raise ValueError(f"There are no notebooks (.ipynb) in {folder}.")
    return found


def identify(
    marked: Sequence[Marked], folder: Path, stems: Sequence[str], listed: Sequence[str]
) -> list[Marked]:
    """Give each notebook its student. Gives a row for each student who handed in none."""
    tops = {one.file.partition("/")[0] for one in marked} | {"manual"}
    # What is handed in for a notebook, in error: an archive, a link, or an export of a lesson.
    instead = rf"(?i)\.(zip|ipynb)$|({'|'.join(map(re.escape, stems))}|project).*\.(pdf|html|py)$"
    others = [
        path.name + "/" * path.is_dir()
        for path in sorted(folder.iterdir())
        if path.name not in tops and not path.name.startswith(_NOBODYS)
        if path.is_dir() and not (path / SUMMARY).exists() or re.search(instead, path.name)
    ]
    students = owners({one.file: one.work for one in marked} | dict.fromkeys(others), stems, listed)
    for one in marked:
        one.student = students[one.file]
    absent = [Marked(name, students[name], is_notebook=False) for name in others]
    absent += [
        Marked("", name, is_notebook=False) for name in listed if name not in students.values()
    ]
    for one in absent:
        one.tell("no notebook", "No notebook of yours was found. Hand in the .ipynb file.")
    present = {one.student for one in marked if one.student}
    return [one for one in absent if one.student not in present]


def compare(marked: Sequence[Marked], folder: Path) -> None:
    """Note second copies and shared patients, and add the picks in a student's own folder."""
    for one in marked:
        if one.student is None:
            one.problems.append("unclear whose it is")
            continue
        home = Path(one.file).parent
        if all(o.student == one.student for o in marked if Path(o.file).parent == home):
            with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
                one.add_picks(
                    dict(json.loads((folder / home / progress.FILE).read_bytes())["picks"])
                )
        same = [o for o in marked if o is not one and one.work and o.work == one.work]
        if copies := ", ".join(o.file for o in same if o.student == one.student):
            remark = f"You also handed this in as {copies}. Each copy is marked by itself."
            one.tell(f"also handed in as {copies}", remark)
        rivals = (o for o in same if o.student not in (one.student, None))
        if shared := ", ".join(
            o.file for o in rivals if one.assigned and o.assigned == one.assigned
        ):
            one.problems.append(f"the same patient as {shared}")


def _is_notebook(path: Path) -> bool:
    """By its name or, since some browsers save one as .json or .txt, by its content."""
    if path.name.lower().endswith((".ipynb", ".ipynb.txt", ".ipynb.json")):
        return True
    with suppress(OSError, ValueError):
        return path.suffix.lower() in (".json", ".txt") and bool(read_notebook(path))
    return False
