"""The board on which methods gather from lesson to lesson, scored on the running patient."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from afteach.core import Signal
from afteach.core.leadwise import rms
from afteach.core.warning import unwarned
from afteach.course import progress
from afteach.course.patient import LEAD, REFERENCE, patient
from afteach.display.style import COLORS
from afteach.extraction import extract
from afteach.extraction.registry import MethodLike

SETTLING = 10  # s left out of the score, while adaptive methods learn
_WHOSE = {
    "yours": ("yours", COLORS["atrial"]),
    "borrowed": ("with steps that you have yet to build", COLORS["other"]),
    "package": ("the package's", COLORS["muted"]),
}
_WIDEST = 4  # times the error of all zeros; a bar stops there, so that the others stay readable


def score(method: MethodLike, leads: int | Sequence[str] = 2) -> float:
    """The RMS error of a method on the running patient, in µV."""
    ecg = patient(leads)
    with unwarned():
        result = extract(ecg, method, LEAD, REFERENCE if REFERENCE in ecg.leads else None)
    assert ecg.truth is not None
    return settled_error(result.atrial, ecg.truth[:, ecg.index(LEAD)], ecg.fs)


def settled_error(atrial: Signal, truth: Signal, fs: float) -> float:
    """The RMS error in µV, after the first `SETTLING` seconds."""
    return 1000 * float(rms((atrial - truth)[round(SETTLING * fs) :]))


@cache
def all_zeros() -> float:
    """The score of a method that returns nothing: the size of the f-waves themselves."""
    return score(lambda ecg: np.zeros(len(ecg)), 1)


def enter(label: str, error: float, lesson: int | str, whose: str) -> None:
    """Put a score on the board. One earned with the student's own steps yields only to another."""
    print(f"{label}: {error:.0f} µV")
    name = label if whose == "package" else f"{lesson}: {label}"
    earlier = entries().get(name, {})
    if whose == "yours" or earlier.get("whose") != "yours":
        entry = {"label": label, "error": error, "lesson": lesson, "whose": whose}
        progress.remember("scores", name, entry)


def entries() -> dict[str, dict[str, Any]]:
    """The board, best first, without any entry that makes no sense."""
    sound = {
        name: entry
        for name, entry in progress.recall("scores").items()
        if isinstance(entry, dict)
        and {"label", "lesson"} <= set(entry)
        and str(entry.get("whose")) in _WHOSE
        and isinstance(entry.get("error"), int | float)
        and 0 <= entry["error"] < math.inf
    }
    return dict(sorted(sound.items(), key=lambda item: item[1]["error"]))


def show() -> None:
    """Draw the board."""
    print(f"all zeros: {all_zeros():.0f} µV")
    rows = list(entries().values())
    _, ax = plt.subplots(figsize=(9, 1.5 + 0.26 * len(rows)))
    _draw(ax, rows)
    plt.show()


def _draw(ax: Axes, rows: list[dict[str, Any]]) -> None:
    zeros = all_zeros()
    lengths = [min(row["error"], _WIDEST * zeros) for row in rows]
    bars = ax.barh(range(len(rows)), lengths, color=[_WHOSE[row["whose"]][1] for row in rows])
    plate = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    ax.bar_label(bars, [f"{row['error']:.0f}" for row in rows], padding=4, bbox=plate)
    labels = [f"{row['label']} (lesson {row['lesson']})" for row in rows]
    ax.set_yticks(range(len(rows)), labels, parse_math=False)
    line = ax.axvline(zeros, color=COLORS["ecg"], linestyle="--", label=f"all zeros: {zeros:.0f}")
    present = {row["whose"] for row in rows}
    keys = [Patch(color=color, label=text) for k, (text, color) in _WHOSE.items() if k in present]
    ax.figure.legend(handles=[*keys, line], loc="outside lower right", ncols=4)
    ax.set(xlim=(0, 1.1 * max([zeros, *lengths])), ylim=(max(len(rows), 1) - 0.4, -0.6))
    ax.set(title="Scoreboard of the running patient", xlabel=f"RMS error in lead {LEAD} (µV)")
    ax.grid(False, axis="y")
