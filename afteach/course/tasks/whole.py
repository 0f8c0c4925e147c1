"""The last task of a lesson: the method itself, which is judged by how well it works."""

from __future__ import annotations

import sys
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import correlate

from afteach.beats import detect_beats
from afteach.core import Indices, Mask, Signal
from afteach.core.leadwise import rms
from afteach.course.figures import quietly
from afteach.course.tasks.declaration import Edit, Function, Step, task
from afteach.course.tasks.draw import curves
from afteach.course.tasks.slips import edited
from afteach.course.tasks.stages import Calls, Stage
from afteach.course.tasks.verdict import Mistake, expect, guarded
from afteach.course.ward_patients import LEAD, settled, suited, ward
from afteach.extraction.registry import find_method
from afteach.preprocessing import resample
from afteach.recording import Recording
from afteach.result import Result

_SEED = 1  # another patient than the one on the scoreboard
_SAME = 1e-4  # of their size: two outputs that differ by less are the same
_MOST = 0.75  # of the samples; the window of a close neighbour may cover the rest
_END = 1  # s at the end, which hold the last beat
_EDGE = 0.06  # s from either end of a trial to its outermost beat
_OTHER_RATE = 500  # Hz
_MOST_CALLS = 500  # kept of a step; one that runs at every sample would fill the memory
_SHOWN = 4  # s, at the end
_QRS, _T_WAVE = (-0.06, 0.06), (0.1, 0.4)  # s from a beat


def whole(name: str, patient: str, remark: str, **options: Any) -> Callable[[Function], Function]:
    """Declare a method, as `af.extract` takes it, as the model answer. See `Whole`."""

    def declare(step: Function) -> Function:
        test = Whole(step, patient, **options)
        return task(name, verify=test.verify, draw=test.draw, remark=remark)(step)

    return declare


@dataclass(frozen=True, eq=False)
class Whole:
    """How a method is judged.

    Attributes
    ----------
    step, patient
        The worked answer, and the kind of patient of the ward that it was made for.
    slack
        The error allowed, as a multiple of the worked answer's: there is more than one good way.
    mistakes
        An answer that gives what `step` gives after one of these edits is always refused.
    demand
        `demand(answer)` raises `Mistake`, for what the patients cannot show.
    stages
        By label, the intermediate results that a wrong answer is shown beside the model's.
    seconds
        How much of each other patient is tried.
    any_rate
        Whether the method must work at other sampling rates than the ward's.
    """

    step: Step
    patient: str
    slack: float = 1.2
    mistakes: Mapping[str, Edit] = field(default_factory=dict)
    demand: Callable[[Step], object] | None = None
    stages: Mapping[str, Stage] = field(default_factory=dict)
    seconds: float = 60
    any_rate: bool = True

    def verify(self, answer: Any) -> None:
        """Raise `Mistake`, or the answer's own error, unless it will serve in all later cells."""
        names = getattr(getattr(answer, "__code__", None), "co_names", ())
        expect("extract" not in names, "Join your own steps; `af.extract` would do it for you.")
        for words, ecg, slack in _trials(self):
            try:
                self._try(guarded(answer), ecg, slack)
            except Exception as error:
                error.add_note(f"That was on {words}.")
                error.add_note("\n".join(self._side_by_side(answer, ecg)))
                raise
        if self.demand:
            self.demand(guarded(answer))
        _leaves_its_input_and_follows_lead(answer)

    def draw(self, ax: Axes, answer: Step | None) -> None:
        """The last seconds of the answer's f-waves, over the worked answer's."""
        ecg = _trials(self)[0][1]
        shown = slice(-round((_SHOWN + _END) * ecg.fs), -round(_END * ecg.fs))

        def waves(method: Step) -> Signal:
            return 1000 * (_model if method is self.step else _run)(method, ecg).atrial[shown]

        curves(ax, ecg.time[shown], waves, answer, self.step)
        ax.set(xlabel="time (s)", ylabel="f-waves (µV)", title=f"The patient '{self.patient}'")

    def _try(self, answer: Step, ecg: Recording, slack: float | None) -> None:
        """With no `slack`, the answer need only beat all zeros where the model does so by far."""
        got, wanted = _run(answer, ecg), _model(self.step, ecg)
        for message, edit in self.mistakes.items() if ecg is _trials(self)[0][1] else ():
            expect(
                np.std(got.atrial - _model(edited(self.step, edit), ecg).atrial)
                >= _SAME * got.atrial.std(),
                message,
            )
        error, aim, zeros = (_error(x, wanted) for x in (got.atrial, wanted.atrial, 0))
        allowed = slack * aim if slack else zeros if aim < zeros / 2 else np.inf
        if not error <= allowed:
            raise Mistake(
                f"The error is {error:.0f} µV. The worked answer has {aim:.0f}, and all zeros "
                f"{zeros:.0f}. {next(_symptoms(got, wanted, allowed))}"
            )

    def _side_by_side(self, answer: Step, ecg: Recording) -> Iterator[str]:
        yours, model = (_calls(m, ecg, self.step.__globals__) for m in (answer, self.step))
        rows = [
            (label, _said(stage, yours), _said(stage, model))
            for label, stage in self.stages.items()
        ]
        rows = [row for row in rows if row[1][0] and row[2][0]]
        if rows:
            yield "Your intermediate results, with the worked answer's where they differ (≠):"
        for label, (words, will_do), (right, _) in rows:
            is_fine = words == right or will_do
            yield (
                f"  {label}: {words}" if is_fine else f"≠ {label}: {words}. Worked answer: {right}"
            )


def _leaves_its_input_and_follows_lead(answer: Step) -> None:
    """A cell may call a method itself, where `af.extract` would have handed it copies."""
    ecg, inputs = ward("twelve leads"), find_method(answer).inputs
    signals, beats = ecg.signals.copy(), detect_beats(ecg)
    samples, given = beats.samples.copy(), {"lead": LEAD, "reference": "V6", "beats": beats}
    named = {name: given.get(name) for name in inputs}
    atrial = np.copy(answer(ecg, **named))
    expect(
        np.array_equal(ecg.signals, signals),
        "The result is right, but your method writes into the patient's own signal, which later "
        "cells still need. `ecg.lead` gives no copy: work on a `.copy()` of it.",
    )
    expect(
        np.array_equal(beats.samples, samples),
        "The result is right, but your method alters `beats.samples`. Work on a copy.",
    )
    expect(
        "lead" not in named or not np.allclose(answer(ecg, **named | {"lead": "II"}), atrial),
        f"Your method gives the same for lead II as for {LEAD}. Use the `lead` that is given.",
    )


@cache
def _trials(test: Whole) -> list[tuple[str, Recording, float | None]]:
    """Each recording that an answer is tried on, with its description and the error allowed."""
    home = ward(test.patient, _SEED)
    trials: list[Any] = [
        (f"the patient `ward({test.patient!r}, {_SEED})`, at {home.fs:g} Hz", home, test.slack)
    ]
    for name in suited(test.step):
        ecg = ward(name).crop(0, min(test.seconds, ward(name).duration))
        first, last = ecg.annotations.samples[[1, -2]] / ecg.fs  # type: ignore[union-attr]
        words = f"the scoreboard's patient {name!r}, cut so that a beat lies close to either end"
        trials.append((words, ecg.crop(first - _EDGE, last - first + 3 * _EDGE), None))
    if test.any_rate:
        part = home.crop(0, min(test.seconds, home.duration))
        signals, truth = (resample(x, home.fs, _OTHER_RATE) for x in (part.signals, part.truth))  # type: ignore[arg-type]
        words = (
            f"the patient {test.patient!r} sampled at {_OTHER_RATE} Hz. At {home.fs:g} Hz "
            "it works, "
            "so something in it fits that rate only, and does not follow `ecg.fs`"
        )
        trials.append(
            (words, Recording(signals, _OTHER_RATE, home.leads, truth=truth), 1.25 * test.slack)
        )
    return trials


def _run(method: Step, ecg: Recording) -> Result:
    return quietly(deepcopy(ecg), method, LEAD)


_model = cache(_run)


def _calls(method: Step, ecg: Recording, steps: Container[str]) -> Calls:
    """The call of `method`, and its calls of `steps`, until it returns or fails."""
    calls: Calls = {}
    running: dict[Any, list[Any]] = {}  # by frame: the method, and at most one step

    def note(frame: Any, event: str, result: Any) -> None:
        code = frame.f_code
        is_step = len(running) == 1 and code.co_name in steps
        if event == "call" and (is_step or code is getattr(method, "__code__", None)):
            seen = calls.setdefault(code.co_name if is_step else "method", [])
            running[frame] = deepcopy(
                [*map(frame.f_locals.get, code.co_varnames[: code.co_argcount])]
            )
            seen[_MOST_CALLS:] = [running[frame]]
        elif event == "return" and frame in running:
            running.pop(frame).append(deepcopy(result))

    before = sys.getprofile()
    sys.setprofile(note)
    with suppress(Exception):
        _run(guarded(method), ecg)
    sys.setprofile(before)
    return calls


def _said(stage: Stage, calls: Calls) -> tuple[str, bool]:
    try:
        told = stage(calls)
    except Exception:  # the answer takes another way, or did not get that far
        return "", False
    return (told, False) if isinstance(told, str) else told


def _error(atrial: Any, wanted: Result) -> float:
    """RMS in µV. The end is left out, since a method may skip a beat whose window does not fit."""
    judged = slice(settled(wanted), -round(_END * wanted.fs))
    return 1000 * float(rms((atrial - np.asarray(wanted.truth))[judged]))


def _symptoms(got: Result, wanted: Result, allowed: float) -> Iterator[str]:
    """What can be seen in the output, the most telling first. No cause is guessed from it."""
    atrial, beats, same = got.atrial, got.beats.samples, np.isclose(got.atrial, got.preprocessed)
    if same.all():
        yield "The lead comes back as it went in: nothing is subtracted."
    if _error(got.ventricular, wanted) <= allowed:
        yield "What comes back is the beats. The f-waves are what is left without them."
    factor = atrial @ wanted.atrial / (wanted.atrial @ wanted.atrial)
    if factor and _error(atrial / factor, wanted) <= allowed and abs(factor - 1) > 0.25:
        yield f"The waves have the right shape, but are {factor:.4g} times what they should be."
    lag = correlate(atrial, wanted.atrial).argmax() - len(atrial) + 1
    if _error(np.roll(atrial, -lag), wanted) <= allowed and lag:
        yield f"The waves are there, but {abs(lag)} samples too {'late' if lag > 0 else 'early'}."
    if abs(atrial).max() > 100 * abs(got.preprocessed).max():
        yield "The output is over a hundred times as large as the lead itself."
    if atrial.std() < 0.3 * wanted.atrial.std():
        yield "Next to nothing is left, not even the f-waves."
    qrs, normal = _near(got, beats, *_QRS), got.beats.labels != "V"
    if np.mean(atrial[qrs] == 0) < 0.1 < np.mean(atrial[~qrs] == 0):
        yield "Between the beats the output is 0, but f-waves go on there too."
    for these, span, words in (
        (beats[normal], _QRS, "The normal beats come back as they went in."),
        (beats[~normal], _QRS, "The ectopic beats come back as they went in."),
        (beats, (-0.04, -0.01), "The start of each QRS, before the beat's mark, is untouched."),
        (beats, (0.2, 0.3), "The T waves are untouched: nothing is subtracted that late."),
    ):
        if len(these) > 2 and same[_near(got, these, *span)].mean() > _MOST:
            yield words
    excess = (atrial - np.asarray(got.truth)) ** 2 - (wanted.atrial - np.asarray(got.truth)) ** 2
    parts = {"in the QRS": qrs, "in the T wave": _near(got, beats, *_T_WAVE)}
    parts["between the beats"] = ~np.any([*parts.values()], axis=0)
    worst = max(parts, key=lambda name: excess[parts[name]].sum())
    is_ectopic = excess[_near(got, beats[~normal], -0.1, 0.45)].sum() > 0.7 * excess.sum()
    whose = ", at the ectopic beats" if is_ectopic else ""
    yield f"The largest part of the extra error lies {worst}{whose}."


def _near(result: Result, beats: Indices, start: float, end: float) -> Mask:
    near = np.zeros(len(result.atrial), bool)
    rows = beats[:, None] + np.arange(round(start * result.fs), round(end * result.fs))
    near[rows.clip(0, len(near) - 1)] = True
    return near
