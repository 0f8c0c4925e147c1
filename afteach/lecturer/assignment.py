"""`afteach assign`: a patient for each student, whose truth only the lecturer's key gives.

The patients are simulated throughout. A recorded heartbeat could be looked up and subtracted.
"""

import argparse
import hmac
import io
import os
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from afteach.core import Signal
from afteach.course.figures import quietly
from afteach.course.files import (
    ASSIGNED,
    Notebook,
    as_file,
    file_name,
    new_cell,
    read_notebook,
    write_new,
)
from afteach.course.patient import SETTLING, settled_error
from afteach.evaluation.contest import BASELINES
from afteach.extraction.registry import MethodLike
from afteach.lecturer.handout import check_colab, fit_for_colab
from afteach.lecturer.roster import read_students, words
from afteach.recording import Recording
from afteach.simulation import simulate

METHOD = "my_method"  # the function that is handed in
RIVALS: dict[str, Any] = {**BASELINES, "esn": "esn", "bayes": "bayes"}
SCORED = ["handed in", *RIVALS]
PATIENTS = ("own patient", "unseen patients")
_LEADS = ("V1", "II", "V6")  # scored in the first; the last is the reference
_SECONDS = 90
_UNSEEN = ("irregular", "noise", "sawtooth")  # the f-waves of the patients whom nobody gets
_OWN = "patient.csv"
_KEY_BYTES = 32
_BRIEF = """# Term project

For {student}. `patient.csv` is your patient and nobody else's: {seconds} s of simulated AF with
ectopic beats, in leads V1, II and V6. Only your lecturer can see the true f-waves.

Write `my_method`, which returns the f-waves of V1. Hand in this notebook. All of it is run, and
then the function, on your patient and on {unseen} that nobody has seen. Its score is the RMS error
from {settling} s on, beside that of {rivals}.

Use the package's beats, filters and indices as you like, but not its extraction methods. Your
function may use whatever this notebook defines, and no file but `patient.csv`."""
_CELLS = [
    (
        "code",
        'import numpy as np\n\nimport afteach as af\n\necg = af.load("patient.csv")\n'
        "ecg.plot(duration=8)",
    ),
    (
        "markdown",
        "## Your method\n\nWhat does it assume about the beats, and about the f-waves? "
        "*Write it here.*",
    ),
    (
        "code",
        f"def {METHOD}(ecg, beats):\n"
        '    """Return the f-waves of ecg.lead("V1"), in mV. beats.samples has the beats."""\n'
        "    return np.zeros(len(ecg))  # the first baseline: replace it\n\n\n"
        f'af.extract(ecg, {METHOD}, lead="V1").plot(start=20, duration=8)',
    ),
    (
        "markdown",
        "## Evidence\n\nYour patient has no truth to tune on, so make patients that have one. "
        "Tune on some seeds, and test on others.",
    ),
    (
        "code",
        'practice = [af.simulate(60, leads=["V1", "II", "V6"], ectopics=0.15, seed=s) '
        "for s in range(3)]\n"
        f'af.compare(practice, [{METHOD}, "abs"])[["recording", "method", "rms_error"]]',
    ),
    ("markdown", "## Where it loses\n\nShow a case on which your method fails, and say why."),
]


def assign(
    students: Sequence[str], folder: Path, key: bytes, colab: str | None = None
) -> list[Path]:
    """Write a folder for each student, with a patient and a notebook. Returns the new folders.

    A student whose patient is there already is passed over, so the list may grow.
    """
    check_colab(colab)
    homes: dict[str, str] = {}
    files: dict[Path, str | bytes] = {}
    # By their words: a list may since have lost its quotes, or a name gained another folder.
    earlier = {words(label["student"]) for label in _labels(folder) if is_sealed(label, key)}
    for student in students:
        home = folder / file_name(student)
        if home.name.casefold() in homes:
            raise ValueError(
                f"{homes[home.name.casefold()]!r} and {student!r} would share one folder. "
                "Make the names differ, as by a student number."
            )
        homes[home.name.casefold()] = student
        if words(student) in earlier:
            continue
        data, table = home / _OWN, _table(*_cases(student, key)[_OWN])
        if not (data.is_file() and data.read_bytes() == table):
            notebook = _notebook(student, key)
            if colab:
                fit_for_colab(notebook, colab, {data.name: data})
            files |= {data: table, home / "project.ipynb": as_file(notebook)}
    write_new(files)
    return sorted({path.parent for path in files})


def patient_of(student: str, key: bytes) -> Recording:
    """A student's patient, with its truth."""
    return _patient(*_cases(student, key)[_OWN])


def extract_from(ecg: Recording, method: MethodLike) -> Signal:
    """What a method finds in a project's patient."""
    return quietly(ecg, method, _LEADS[0], _LEADS[-1]).atrial


def is_sealed(label: Any, key: bytes) -> bool:
    """Whether a notebook's label was written by `assign`, with this key."""
    student = label.get("student") if isinstance(label, dict) else None
    return isinstance(student, str) and label == _label(student, key)


def trial_files(student: str, key: bytes) -> dict[str, bytes]:
    """What a project's method is given: the student's patient and the unseen, without the truth."""
    return {name: _table(*case) for name, case in _cases(student, key).items()}


def trial_scores(
    student: str, key: bytes, found: Mapping[str, Sequence[str]]
) -> dict[str, list[float | str]]:
    """For each of `SCORED`, the RMS error in µV on each of `PATIENTS`, or "failed".

    `found` has the f-waves that the project's method found in each of the `trial_files`.
    """
    rows = []
    for name, case in _cases(student, key).items():
        try:
            error = _error(np.array(found[name], float), _patient(*case))
        except (KeyError, ValueError):
            error = np.nan
        rows.append([error, *_rivals(*case)])
    return {
        method: [round(float(error), 1) if np.isfinite(error) else "failed" for error in errors]
        for method, *errors in zip(SCORED, rows[0], np.mean(rows[1:], axis=0), strict=True)
    }


def read_key(path: Path) -> bytes:
    """The secret in a key file."""
    if not path.is_file():
        raise FileNotFoundError(
            f"There is no key {path}. Give the file that 'afteach assign' made."
        )
    text = path.read_text("ascii", "replace").strip()
    if not re.fullmatch(f"[0-9a-f]{{{2 * _KEY_BYTES}}}", text):
        raise ValueError(f"{path} is not a key. 'afteach assign' makes one if the name is free.")
    return bytes.fromhex(text)


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    key, folder = arguments.key, arguments.folder
    students = read_students(arguments.students)
    if key.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"Keep the key outside {folder}, which goes to the students.")
    is_new = not os.path.lexists(key)
    if any(is_new or not is_sealed(label, read_key(key)) for label in _labels(folder)):
        fault = f"There is no key {key}" if is_new else f"{key} is the wrong key"
        raise ValueError(
            f"{fault}: the projects in {folder} were assigned with another key. "
            "Give that one with --key, or choose another folder."
        )
    if is_new:
        key.parent.mkdir(parents=True, exist_ok=True)
        with open(key, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            print(secrets.token_hex(_KEY_BYTES), file=file)
    try:
        new = len(assign(students, folder, read_key(key), arguments.colab))
    except BaseException:
        if is_new:  # no patient was drawn from it
            key.unlink()
        raise
    if is_new:
        print(f"Made a new key, {key}. Keep it safe and secret: marking needs it.")
    earlier = f"; {len(students) - new} had one already" if new < len(students) else ""
    print(f"Gave a patient to {new} of the {len(students)} on the list, in {folder}{earlier}.")
    return 0


def _labels(folder: Path) -> Iterator[Any]:
    for path in folder.glob("*/project.ipynb"):
        with suppress(OSError, ValueError, KeyError):
            yield read_notebook(path)["metadata"][ASSIGNED]


def _secret(key: bytes, purpose: str, name: str) -> int:
    return int.from_bytes(hmac.digest(key, f"{purpose} {name}".encode(errors="replace"), "sha256"))


def _cases(student: str, key: bytes) -> dict[str, tuple[int, str]]:
    """By file name, the secret that a patient is drawn from, and the shape of the f-waves."""
    unseen = {f"unseen-{n}.csv": (_secret(key, "unseen", s), s) for n, s in enumerate(_UNSEEN)}
    return {_OWN: (_secret(key, "patient", student), "irregular"), **unseen}


def _label(student: str, key: bytes) -> dict[str, str]:
    return {"student": student, "seal": f"{_secret(key, 'seal', student):064x}"[:16]}


def _patient(secret: int, shape: Any) -> Recording:
    """The ranges are those of everyday AF, and narrow enough for patients of like difficulty."""
    rng = np.random.default_rng(secret)
    return simulate(
        _SECONDS,
        leads=_LEADS,
        heart_rate=rng.uniform(70, 100),
        f_amplitude=rng.uniform(0.04, 0.06),
        f_frequency=rng.uniform(5, 8),
        f_shape=shape,
        ectopics=rng.uniform(0.08, 0.15),
        breathing=rng.uniform(1, 2),
        seed=int(rng.integers(2**62)),
    )


@lru_cache(maxsize=2 * len(_UNSEEN))
def _rivals(secret: int, shape: str) -> list[float]:
    ecg = _patient(secret, shape)
    return [_error(extract_from(ecg, method), ecg) for method in RIVALS.values()]


def _error(atrial: Signal, ecg: Recording) -> float:
    assert ecg.truth is not None
    return settled_error(atrial, ecg.truth[:, 0], ecg.fs)


@lru_cache(maxsize=2 * len(_UNSEEN))
def _table(secret: int, shape: str) -> bytes:
    ecg = _patient(secret, shape)
    text, header = io.StringIO(), ",".join(["time (s)", *(f"{lead} (mV)" for lead in ecg.leads)])
    np.savetxt(
        text, np.column_stack([ecg.time, ecg.signals]), "%.4f", ",", header=header, comments=""
    )
    return text.getvalue().encode()


def _notebook(student: str, key: bytes) -> Notebook:
    brief = _BRIEF.format(
        student=re.sub(r"[^\w ]|_", lambda match: f"&#{ord(match[0])};", student),
        seconds=_SECONDS,
        settling=SETTLING,
        unseen=len(_UNSEEN),
        rivals=", ".join(f"`{name}`" for name in RIVALS),
    )
    cells = [("markdown", brief), *_CELLS]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {
        "cells": [new_cell(kind, text, f"cell-{n}") for n, (kind, text) in enumerate(cells)],
        "metadata": {"kernelspec": kernel, ASSIGNED: _label(student, key)},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
