"""The last task of a lesson: the method itself, which is judged by how well it works."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Mask
from afteach.course import _ward
from afteach.course.tasks._draw import curves
from afteach.course.tasks._task import Function, Step, task
from afteach.course.tasks._verdict import Mistake, _Known, answered, expect
from afteach.result import Result

_SEED = 1  # another patient than the one on the scoreboard
_SLACK = 1.2  # times the error of the worked answer: there is more than one good way
_SAME = 1e-4  # of their size: two outputs that differ by less are the same
_MOST = 0.75  # of the samples; the window of a close neighbour may cover the rest
_SHOWN = 4  # s, at the end
_PARTS = {"in the QRS": (-0.06, 0.06), "in the T wave": (0.1, 0.4)}  # s from a beat


def whole(
    name: str,
    patient: str,
    remark: str,
    mistakes: Mapping[str, Step] = {},
    demand: Callable[[Step], object] | None = None,
) -> Callable[[Function], Function]:
    """Declare a method, as `af.extract` takes it, as the model answer for a kind of `patient`.

    An answer that gives what one of the `mistakes` gives is refused, however small its error.
    `demand(answer)` raises `Mistake`, for what this one patient cannot show.
    """

    def declare(step: Function) -> Function:
        verify = partial(_verify, step, patient, mistakes, demand)
        return task(name, verify=verify, draw=partial(_draw, step, patient), remark=remark)(step)

    return declare


@cache
def _model(step: Step, patient: str) -> Result:
    return _ward.run(step, patient, _SEED)


def _result(answer: Step, patient: str) -> Result:
    return _ward.run(answer, patient, _SEED)


def _verify(
    step: Step, patient: str, mistakes: Mapping[str, Step], demand: Step | None, answer: Any
) -> None:
    names = getattr(getattr(answer.__wrapped__, "__code__", None), "co_names", ())
    expect("extract" not in names, "Join your own steps; `af.extract` would do it for you.")
    got, wanted = _result(answer, patient), _model(step, patient)
    error, aim = answered(_ward.error_of(got)), _ward.error_of(wanted)
    for message, mistaken in mistakes.items():
        if np.std(got.atrial - _model(mistaken, patient).atrial) < _SAME * got.atrial.std():
            raise _Known(message)
    if demand:
        demand(answer)
    if not error <= _SLACK * aim:
        raise Mistake(
            f"On the patient '{patient}' the error is {np.round(error):.4g} µV, and about "
            f"{aim:.0f} can be had. {_where(got, wanted)}"
        )


def _where(got: Result, wanted: Result) -> str:
    """What can be seen of the error. It names no cause that the output does not prove."""
    if np.allclose(got.atrial, got.preprocessed):
        return "The lead comes back as it went in: nothing is subtracted."
    if np.std(got.atrial - wanted.ventricular) < 0.2 * wanted.ventricular.std():
        return "What comes back is the beats. The f-waves are what is left without them."
    factor = got.atrial @ wanted.atrial / (wanted.atrial @ wanted.atrial)
    if np.std(got.atrial - factor * wanted.atrial) < 0.2 * got.atrial.std():
        return f"The waves are right, but {factor:.3g} times as large as they should be."
    if abs(got.atrial).max() > 100 * abs(got.preprocessed).max():
        return "The output runs away, far beyond the lead itself, as with too long a learning step."
    if got.atrial.std() < 0.2 * wanted.atrial.std():
        return "Next to nothing is left: the f-waves are taken away along with the beats."
    if left := _untouched(got):
        return left
    truth = np.asarray(got.truth)
    excess = (got.atrial - truth) ** 2 - (wanted.atrial - truth) ** 2
    parts = {name: _near(got, got.beats.samples, *span) for name, span in _PARTS.items()}
    parts["between the beats"] = ~np.any([*parts.values()], axis=0)
    worst = max(parts, key=lambda name: excess[parts[name]].sum())
    ectopic = _near(got, got.beats.samples[got.beats.labels == "V"], -0.1, 0.45)
    whose = ", at the ectopic beats" if excess[ectopic].sum() > 0.7 * excess.sum() else ""
    return f"Most of the extra error lies {worst}{whose}."


def _untouched(got: Result) -> str | None:
    """Which beats, or which part of every beat, the method hands back as they came."""
    same, beats = np.isclose(got.atrial, got.preprocessed), got.beats.samples

    def is_left(these: Any, start: float, end: float) -> bool:
        return len(these) > 2 and same[_near(got, these, start, end)].mean() > _MOST

    ectopic = got.beats.labels == "V"
    for kind, these in (("normal", beats[~ectopic]), ("ectopic", beats[ectopic])):
        if is_left(these, *_PARTS["in the QRS"]):
            return f"The {kind} beats come back as they went in: nothing is subtracted there."
    if is_left(beats, -0.04, -0.01):
        return "The start of each QRS is untouched. A window must start before the beat's mark."
    if is_left(beats, 0.2, 0.3):
        return "The T waves are untouched. The window ends too soon."
    return None


def _near(result: Result, beats: Any, start: float, end: float) -> Mask:
    near = np.zeros(len(result.atrial), bool)
    rows = beats[:, None] + np.arange(round(start * result.fs), round(end * result.fs))
    near[rows.clip(0, len(near) - 1)] = True
    return near


def _draw(step: Step, patient: str, ax: Axes, answer: Step | None) -> None:
    model = _model(step, patient)
    shown = slice(-round((_SHOWN + 1) * model.fs), -round(model.fs))

    def waves(method: Step) -> Any:
        return 1000 * (model if method is step else _result(method, patient)).atrial[shown]

    curves(ax, model.time[shown], waves, answer, step)
    ax.set(xlabel="time (s)", ylabel="f-waves (µV)", title=f"The patient '{patient}'")
