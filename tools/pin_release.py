"""Record what a release offers and stores, for the tests in tests/release to hold later ones to.

Run it with that release installed:  python tools/pin_release.py CHECKOUT FOLDER
"""

import ast
import inspect
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

import afteach as af
from afteach.cli import main
from afteach.course.lesson import Steps
from afteach.course.progress import remember

PLAIN = (type(None), bool, int, float, str, tuple)  # defaults that read the same in any process
EVERY = 97  # of a project's patient, one row in this many is kept: enough to know it again


def arguments(function: Any) -> list[list[Any]] | None:
    """The name, the kind and the default of each argument."""
    try:
        found = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in found]


def _default(value: Any) -> str | None:
    if value is inspect.Parameter.empty:
        return None
    return repr(value) if isinstance(value, PLAIN) and " at 0x" not in repr(value) else "..."


def offered(path: Path) -> Iterator[str]:
    """The public names that a module defines or, if it is a folder's, gathers."""
    gathers = path.stem in ("__init__", "lesson")
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (n.id for n in ast.walk(target) if isinstance(n, ast.Name))
        elif gathers and re.match("afteach|data_fetch", getattr(node, "module", "")):
            yield from (alias.asname or alias.name for alias in node.names)


def interface(checkout: Path) -> Iterator[tuple[str, Any]]:
    """Each public name as "module:name", with its arguments if it takes any."""
    yield "afteach:explore", arguments(af.explore)
    for path in sorted([*checkout.glob("afteach/**/*.py"), *checkout.glob("data_fetch/*.py")]):
        parts = [p for p in path.relative_to(checkout).with_suffix("").parts if p != "__init__"]
        if any(part.startswith("_") for part in parts):
            continue
        module = import_module(".".join(parts))
        yield f"{module.__name__}:", None
        for name in (name for name in offered(path) if not name.startswith("_")):
            thing = getattr(module, name)
            ours = str(getattr(thing, "__module__", "")).startswith(("afteach", "data_fetch"))
            yield f"{module.__name__}:{name}", arguments(thing) if ours else None
            if ours and inspect.isclass(thing) and thing.__module__ == module.__name__:
                for member, value in vars(thing).items():
                    if not member.startswith("_"):
                        taken = arguments(value) if inspect.isfunction(value) else None
                        yield f"{module.__name__}:{name}.{member}", taken


def student_copy(path: Path) -> str:
    """A lesson's code, with each exercise followed by its worked answer and the check again."""
    cells: list[str] = []
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            cells.append(cell.source)
        elif "answer" in cell.metadata.get("tags", []):
            (code,) = re.findall(r"```python\n(.*?)```", cell.source, re.DOTALL)
            cells.append(code + cells[-1].splitlines()[-1])
    return "".join(f"# %%\n{cell}\n" for cell in cells)


def pin_results(folder: Path) -> None:
    """One result in each format, and the values that it holds."""
    result = af.extract(af.simulate(5, fs=100, ectopics=0.3, seed=3))
    result.rhythms = [af.Rhythm("AFIB", 0, 2), af.Rhythm("NOISE", 2, 3), af.Rhythm("N", 3, 5)]
    for ending in ("csv", "edf", "hea"):
        result.save(folder / f"saved_{ending}.{ending}")
    columns = ("atrial", "ventricular", "preprocessed", "uncertainty")
    values = {name: np.round(getattr(result, name), 5).tolist() for name in columns}
    values |= {"beats": result.beats.samples.tolist(), "labels": result.beats.labels.tolist()}
    (folder / "saved_values.json").write_text(json.dumps(values | {"rhythms": result.rhythms}))


def pin_course(folder: Path, scratch: Path) -> None:
    """What a student and a lecturer keep: receipts, a scoreboard, a key and its project."""
    main(["lab", "--copy-only", "--folder", str(scratch)])
    shutil.copy(scratch / ".afteach-lessons", folder / "receipts.txt")
    os.environ["AFTEACH_SCOREBOARD"] = str(folder / "scoreboard.json")
    Steps(1).scoreboard({"my ABS": lambda ecg: ecg.signals[:, 0] / 100, "abs": "abs"})
    remember("picks", "9.day_long", "dozens of false alarms")
    (scratch / "class.txt").write_text("Student 1")
    main(["assign", str(scratch / "class.txt"), str(scratch / "out"), f"--key={folder}/key.txt"])
    shutil.copy(scratch / "out/Student_1/project.ipynb", folder / "project.json")
    rows = (scratch / "out/Student_1/patient.csv").read_text().splitlines(keepends=True)
    (folder / "patient.csv").write_text("".join(rows[:1] + rows[1::EVERY]))


if __name__ == "__main__":
    checkout, folder = map(Path, sys.argv[1:])
    lines = (f"{json.dumps(name)}: {json.dumps(taken)}" for name, taken in interface(checkout))
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    for lesson in sorted(checkout.glob("notebooks/*.ipynb")):
        (folder / f"{lesson.stem}.txt").write_text(student_copy(lesson), "utf-8")
    pin_results(folder)
    with tempfile.TemporaryDirectory() as scratch:
        pin_course(folder, Path(scratch))
