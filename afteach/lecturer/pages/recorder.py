"""Running lessons, each in a process of its own, to draw their widgets' frames."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from afteach.course.files import Cell, child_environment, predictions_in, read_notebook

_STILL = "A still picture"  # how the text of a widget's stored output begins
_RESULT = "cells.json"
_MOST_PROCESSES = 4  # each holds up to a gigabyte


@dataclass
class Recorded:
    """What running a lesson gave.

    Attributes
    ----------
    cells
        By a cell's number: its "widgets", as `frames.record` gives them, its "figures" in words,
        and any "error".
    pictures
        The frames, by file name.
    """

    cells: dict[int, dict[str, Any]] = field(default_factory=dict)
    pictures: dict[str, bytes] = field(default_factory=dict)


def record_lessons(
    lessons: Sequence[Path], beside: Mapping[str, Path], frames: int
) -> list[Recorded]:
    """Run the lessons side by side, each in a scratch folder that holds the files `beside`."""
    if frames < 0:
        raise ValueError(f"--frames must be 0 or more, not {frames}.")
    if not frames:
        return [Recorded() for _ in lessons]
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES))
    try:
        results = pool.map(lambda lesson: _in_a_process(lesson, beside, frames), lessons)
        return list(tqdm(results, "Drawing frames", len(lessons), unit="lesson", disable=None))
    finally:
        pool.shutdown(cancel_futures=True)


def is_still(output: dict[str, Any]) -> bool:
    """Whether a stored output is the picture that stands for a widget."""
    return output.get("data", {}).get("text/plain", "").startswith(_STILL)


def _is_wanted(cell: Cell) -> bool:
    """Whether it has a widget, or a figure that nobody has put into words."""
    outputs = cell.get("outputs", [])
    has_figure = any("image/png" in output.get("data", {}) for output in outputs)
    return any(map(is_still, outputs)) or (has_figure and not cell["metadata"].get("alt"))


def _in_a_process(lesson: Path, beside: Mapping[str, Path], frames: int) -> Recorded:
    if not any(map(_is_wanted, read_notebook(lesson)["cells"])):
        return Recorded()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        work, out = Path(scratch, "work"), Path(scratch, "out")
        for folder in (work, out, *((work / name).parent for name in beside)):
            folder.mkdir(parents=True, exist_ok=True)
        for name, path in beside.items():
            shutil.copyfile(path, work / name)
        ended = subprocess.run(
            [sys.executable, "-m", __name__, lesson.resolve(), out, str(frames)],
            cwd=work,
            env=child_environment(work) | {"IPYTHONDIR": scratch},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if not (out / _RESULT).exists():
            last = ["It was stopped.", *ended.stderr.decode(errors="replace").splitlines()][-1]
            raise OSError(f"{lesson.name} could not be run: {last} --frames 0 runs nothing.")
        cells = {int(n): cell for n, cell in json.loads((out / _RESULT).read_bytes()).items()}
        return Recorded(cells, {path.name: path.read_bytes() for path in out.glob("*.webp")})


def _run(lesson: Path, out: Path, frames: int) -> None:
    """Run the cells as a student who answers nothing would, as far as the last that is wanted."""
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell

    from afteach.display.widgets.canvas import Canvas
    from afteach.display.widgets.view import View
    from afteach.lecturer.pages.frames import record

    views: list[View] = []
    figures: list[str] = []
    render = Canvas.render

    def render_and_describe(canvas: Canvas, draw: Any) -> bytes:
        png = render(canvas, draw)
        figures.append(_in_words(canvas.figure))
        return png

    def show(*_: object, **__: object) -> None:
        figures.extend(_in_words(plt.figure(number)) for number in plt.get_fignums())
        plt.close("all")

    View.show = lambda self: views.append(self)  # type: ignore[method-assign]
    Canvas.render, plt.show = render_and_describe, show  # type: ignore[method-assign, assignment]
    shell = InteractiveShell.instance()
    shell.register_magic_function(lambda line: None, magic_name="matplotlib")
    cells, found = read_notebook(lesson)["cells"], {}
    last = max(number for number, cell in enumerate(cells) if _is_wanted(cell))
    for number, cell in enumerate(cells[: last + 1]):
        stands_alone = "with needs_data(" in cell["source"]  # no other cell uses its variables
        if cell["cell_type"] == "code" and (_is_wanted(cell) or not stands_alone):
            result = shell.run_cell(cell["source"], store_history=False)
            show()
            error = result.error_before_exec or result.error_in_exec
            found[number] = {"figures": [*figures], "error": error and repr(error)}
            found[number]["widgets"] = [
                record(view, frames, out, _named(cells, number)) for view in views
            ]
            views.clear()
            figures.clear()
    (out / _RESULT).write_text(json.dumps(found), "ascii")


def _named(cells: Sequence[Cell], number: int) -> list[float]:
    """The numbers in the prediction that leads up to a cell, and in the prose on both sides."""
    asked = predictions_in({"cells": cells[max(0, number - 2) : number]}).values()
    near = cells[max(0, number - 1) : number + 2]
    texts = [str(one.get(part, "")) for one in asked for part in ("notice", "question")]
    texts += [
        cell["source"].partition("\n#")[0] for cell in near if cell["cell_type"] == "markdown"
    ]
    return [float(word) for word in re.findall(r"(?<![\w.])\d+(?:\.\d+)?", " ".join(texts))]


def _in_words(figure: Any) -> str:
    """A figure's titles, axes and legends as sentences."""
    sentences = []
    for ax in figure.axes:
        title = ax.get_title("left") or ax.get_title()
        axes = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
        keys = ", ".join(text.get_text() for text in (ax.legend_.texts if ax.legend_ else []))
        sentences.append("; ".join(filter(None, [title, axes, keys and f"showing {keys}"])))
    words = " ".join(f"{text}." for text in sentences if text)
    return " ".join(re.sub(r"[$\\{}]", "", words).split())  # TeX's signs would be read out


if __name__ == "__main__":
    _run(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
