"""The last task of a lesson: the method itself, which is judged by how well it works."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cache, partial, wraps
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Indices, Mask, Signal
from afteach.core.leadwise import rms
from afteach.course import ward_patients
from afteach.course.tasks.declaration import Function, Step, task
from afteach.course.tasks.draw import curves
from afteach.course.tasks.verdict import Mistake, _Known, expect
from afteach.result import Result

_SEED = 1  # another patient than the one on the scoreboard
_SLACK = 1.2  # times the error of the worked answer: there is more than one good way
_SAME = 1e-4  # of their size: two outputs that differ by less are the same
_MOST = 0.75  # of the samples; the window of a close neighbour may cover the rest
_END = 1  # s at the end, which hold the last beat
_BLANK = 0.1  # of the samples: more zeros than skipped beats at the ends would leave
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
        draw, screen = partial(_draw, step, patient), partial(_is_close, step, patient)
        return task(name, verify=verify, draw=draw, remark=remark, _screen=screen)(step)

    return declare


@cache
def _model(step: Step, patient: str) -> Result:
    return ward_patients.run(step, patient, _SEED)


def _result(answer: Step, patient: str) -> Result:
    return ward_patients.run(answer, patient, _SEED)


@cache
def _given(step: Step, patient: str) -> tuple[Any, Any]:
    """The arguments that `af.extract` hands to the method."""
    calls = []

    @wraps(step)
    def spy(*arguments: Any, **named: Any) -> Any:
        calls.append(deepcopy((arguments, named)))
        return np.zeros(len(arguments[0]))

    _result(spy, patient)
    return calls[0]


def _is_close(step: Step, patient: str, answer: Step) -> bool:
    """Whether the error is small, and not because the f-waves have shrunk along with the rest."""
    (arguments, named), wanted = deepcopy(_given(step, patient)), _model(step, patient)
    atrial = answer(*arguments, **named)
    kept, aim = atrial @ wanted.truth, wanted.atrial @ np.asarray(wanted.truth)
    return _is_good(atrial, wanted) and bool(_SLACK * kept > aim)


def _error(atrial: Signal, wanted: Result) -> float:
    """RMS in µV. The end is left out, since a method may skip a beat whose window does not fit."""
    judged = slice(ward_patients.settled(wanted), -round(_END * wanted.fs))
    return 1000 * float(rms((atrial - np.asarray(wanted.truth))[judged]))


def _is_good(atrial: Signal, wanted: Result) -> bool:
    return _error(atrial, wanted) <= _SLACK * _error(wanted.atrial, wanted)


def _verify(
    step: Step, patient: str, mistakes: Mapping[str, Step], demand: Step | None, answer: Any
) -> None:
    code = getattr(answer.__wrapped__, "__code__", None)
    names, constants = getattr(code, "co_names", ()), getattr(code, "co_consts", ())
    expect("extract" not in names, "Join your own steps; `af.extract` would do it for you.")
    got, wanted = _result(answer, patient), _model(step, patient)
    for message, mistaken in mistakes.items():
        if np.std(got.atrial - _model(mistaken, patient).atrial) < _SAME * got.atrial.std():
            raise _Known(message)
    if demand and not np.allclose(got.atrial, got.preprocessed):
        demand(answer)
    blank, qrs = got.atrial == 0, _near(got, got.beats.samples, *_PARTS["in the QRS"])
    if blank[qrs].mean() < _BLANK < blank[~qrs].mean() and not _is_good(got.ventricular, wanted):
        raise _Known("Between your windows the output is 0, but f-waves go on there too.")
    if not _is_good(got.atrial, wanted):
        error, aim = _error(got.atrial, wanted), _error(wanted.atrial, wanted)
        raise Mistake(
            f"On the patient '{patient}' the error is {np.round(error):.4g} µV, and about "
            f"{aim:.0f} can be had. {_where(got, wanted)}"
        )
    if ward_patients.LEAD in constants:
        raise _Known(
            f'Your method always works on "{ward_patients.LEAD}". Use the lead that it is given.'
        )


def _where(got: Result, wanted: Result) -> str:
    """What can be seen of the error. It names no cause that the output does not prove."""
    if np.allclose(got.atrial, got.preprocessed):
        return "The lead comes back as it went in: nothing is subtracted."
    if _is_good(got.ventricular, wanted):
        return "What comes back is the beats. The f-waves are what is left without them."
    factor = got.atrial @ wanted.atrial / (wanted.atrial @ wanted.atrial)
    if np.std(got.atrial - factor * wanted.atrial) < 0.3 * got.atrial.std():
        return f"The waves are right, but {factor:.3g} times as large as they should be."
    if abs(got.atrial).max() > 100 * abs(got.preprocessed).max():
        return "The output runs away, far beyond the lead itself, as with too long a learning step."
    if got.atrial.std() < 0.2 * wanted.atrial.std():
        return "Next to nothing is left: the f-waves are taken away along with the beats."
    if left := _untouched(got):
        return left
    for kind, these in _kinds(got).items():
        qrs = _near(got, these, *_PARTS["in the QRS"])
        if qrs.any() and rms((got.ventricular - wanted.atrial)[qrs]) < 0.5 * rms(
            wanted.atrial[qrs]
        ):
            return f"At the {kind} beats you keep the beat, and subtract what is left without it."
    truth = np.asarray(got.truth)
    excess = (got.atrial - truth) ** 2 - (wanted.atrial - truth) ** 2
    parts = {name: _near(got, got.beats.samples, *span) for name, span in _PARTS.items()}
    parts["between the beats"] = ~np.any([*parts.values()], axis=0)
    worst = max(parts, key=lambda name: excess[parts[name]].sum())
    ectopic = _near(got, _kinds(got)["ectopic"], -0.1, 0.45)
    whose = ", at the ectopic beats" if excess[ectopic].sum() > 0.7 * excess.sum() else ""
    return f"Most of the extra error lies {worst}{whose}."


def _untouched(got: Result) -> str | None:
    """Which beats, or which part of every beat, the method hands back as they came."""
    same, beats = np.isclose(got.atrial, got.preprocessed), got.beats.samples

    def is_left(these: Any, start: float, end: float) -> bool:
        return len(these) > 2 and same[_near(got, these, start, end)].mean() > _MOST

    for kind, these in _kinds(got).items():
        if is_left(these, *_PARTS["in the QRS"]):
            return f"The {kind} beats come back as they went in: nothing is subtracted there."
    if is_left(beats, -0.04, -0.01):
        return "The start of each QRS is untouched. A window must start before the beat's mark."
    if is_left(beats, 0.2, 0.3):
        return "The T waves are untouched. The window ends too soon."
    return None


def _kinds(result: Result) -> dict[str, Indices]:
    beats, ectopic = result.beats.samples, result.beats.labels == "V"
    return {"normal": beats[~ectopic], "ectopic": beats[ectopic]}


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
