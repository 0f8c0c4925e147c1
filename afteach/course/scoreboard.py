"""The scoreboard of the ward: a row for each method, and a column for each patient."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

from afteach.course import progress, ward_patients

_WHOSE = {"yours": "{}, yours", "borrowed": "{}, with our steps", "package": "the package's"}
_SHADES = LogNorm(1 / 12, 12)  # of the error over that of all zeros: blue is better, red worse


@cache
def _all_zeros() -> dict[str, float | str | None]:
    return ward_patients.errors(lambda ecg: np.zeros(len(ecg)))


def enter(label: str, errors: Mapping[str, Any], lesson: int | str, whose: str) -> None:
    """Put a row on the board. One earned with the student's own steps yields only to another."""
    told = [f"{name} {error:.0f}" for name, error in errors.items() if isinstance(error, float)]
    print(f"{label}: {', '.join(told)} µV" if told else f"{label}: no score")
    for patient, error in errors.items():
        if isinstance(error, str):
            print(f"  On `ward({patient!r})` it {error}")
    name = label if whose == "package" else f"{lesson}: {label}"
    if whose == "yours" or entries().get(name, {}).get("whose") != "yours":
        row = {"label": label, "errors": dict(errors), "lesson": lesson, "whose": whose}
        progress.remember("ward", name, row)


def entries() -> dict[str, dict[str, Any]]:
    """The rows, in the order of their lessons, without any that makes no sense."""
    sound = {
        name: row
        for name, row in progress.recall("ward").items()
        if isinstance(row, dict)
        and {"label", "lesson"} <= set(row)
        and str(row.get("whose")) in _WHOSE
        and isinstance(row.get("errors"), dict)
    }
    return dict(sorted(sound.items(), key=lambda item: (f"{item[1]['lesson']:0>2}", item[0])))


def show() -> None:
    """Draw the board. The best of each column is in bold."""
    for row in progress.recall("scores").values():  # from before there was a ward
        with suppress(TypeError, KeyError, ValueError):
            print(f"Earlier, on the running patient: {row['label']} {row['error']:.0f} µV")
    rows = entries().values()
    labels = [
        "all zeros",
        *(f"{r['label']} ({_WHOSE[r['whose']].format(r['lesson'])})" for r in rows),
    ]
    each = [_all_zeros(), *(row["errors"] for row in rows)]
    table = np.array(
        [[_number(errors.get(name)) for name in ward_patients.PATIENTS] for errors in each]
    )
    _, ax = plt.subplots(figsize=(9, 0.95 + 0.28 * len(table)))
    ax.imshow(table / table[0], cmap="RdBu_r", norm=_SHADES, aspect="auto", alpha=0.6)
    for (row, column), error in np.ndenumerate(table):
        weight = "bold" if error == np.nanmin(table[:, column]) else "normal"
        why = (
            "too few leads"
            if each[row].get([*ward_patients.PATIENTS][column]) is None
            else "failed"
        )
        words = why if np.isnan(error) else f"{error:.0f}"
        ax.text(column, row, words, ha="center", va="center", weight=weight)
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_xticks(range(table.shape[1]), ward_patients.PATIENTS)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.set_xlabel("RMS error in V1 (µV). Blue is better than all zeros, and red is worse.")
    ax.spines[:].set_visible(False)
    ax.grid(False)
    plt.show()


def _number(error: object) -> float:
    return error if isinstance(error, int | float) and 0 <= error < math.inf else math.nan
