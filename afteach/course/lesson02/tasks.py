"""The steps of lesson 02: from one adaptive weight to Lee et al.'s expanded ESAF."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Mask, Signal
from afteach.course.lesson01.tasks import window_stages
from afteach.course.lesson02 import figures
from afteach.course.tasks import curves, described, task
from afteach.course.tasks.stages import Calls, number
from afteach.course.tasks.whole import whole
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.simulation import simulate
from afteach.simulation.rhythm import Pattern

_FS = 250
_DELAY, _TAPS = 15, 100  # samples: a window that holds the T wave and never reaches the next beat


def _noise(size: int, seed: int = 0) -> Signal:
    return np.random.default_rng(seed).normal(1, 1, size)


@cache
def _strip(
    ectopics: float = 0.0, pattern: Pattern = "random"
) -> tuple[Signal, Signal, Indices, Mask]:
    """A slow simulated rhythm: its time, V1, the peaks whose windows fit, and which are ectopic."""
    ecg = preprocess(
        simulate(20, leads=1, heart_rate=60, ectopics=ectopics, ectopic_shapes=1, pattern=pattern)
    )
    assert ecg.annotations is not None
    beats = ecg.annotations[:-1]
    beats = beats[beats.samples >= _DELAY]
    return ecg.time, ecg.lead(0), beats.samples, beats.labels == "V"


def _learning(
    values: Signal, mu: float, start: float = 0, forgets: bool = True, late: bool = False
) -> Signal:
    weights = [start]
    for value in values:
        weights.append(weights[-1] + mu * (value - forgets * weights[-1]))
    return np.array(weights[:-1] if late else weights[1:])


def _draw_weight(ax: Axes, answer: Any) -> None:
    values = figures.T_WAVE_VALUES
    beats = np.arange(1, len(values) + 1)
    ax.plot(beats, values, ".", color="0.6", label="values")
    curves(ax, beats, lambda step: step(values.copy(), 0.2), answer, learn_weight)
    ax.set(xlabel="beat", ylabel="weight (µV)", title="μ = 0.2")


def _blended(values: Signal, mu: float) -> Signal:
    history = []
    weight = 0.0
    for value in values:
        weight = (1 - mu) * weight + mu * value
        history.append(weight)
    return np.array(history)


@task(
    "2.learn_weight",
    cases=lambda: [(np.full(3, 8.0), 0.25), (_noise(9), 0.2), (_noise(5, 1), 0.9)],
    also_right=[_blended],
    mistakes={
        "You note the weight before each step. Note it after.": partial(_learning, late=True),
        "The weight never stops growing. Step by mu times the error, value - weight.": partial(
            _learning, forgets=False
        ),
        "The weight climbs the bowl. The error is value - weight: check the sign.": (
            lambda values, mu: _learning(values, -mu)
        ),
        "Your steps are twice too long: the 2 of the slope is already part of mu.": (
            lambda values, mu: _learning(values, 2 * mu)
        ),
        "mu is the share of the new value that is taken, not of the old weight that is kept.": (
            lambda values, mu: _learning(values, 1 - mu)
        ),
        "Start the weight at 0, not at the first value.": (
            lambda values, mu: _learning(values, mu, start=values[0])
        ),
        "That is only the last weight. Collect the weight after every beat.": (
            lambda values, mu: _learning(values, mu)[-1]
        ),
        "The starting 0 is in your list too. Note the weight only after each step.": (
            "history = []",
            "history = [0.0]",
        ),
        "Each weight is mu times its value alone: nothing of the old weight is carried over.": (
            lambda values, mu: mu * values
        ),
        "The first value takes no step.": lambda values, mu: np.r_[0, _learning(values[1:], mu)],
        "You step towards 0, 1, 2 and so on: the values' numbers, not the values.": (
            lambda values, mu: _learning(np.arange(len(values), dtype=float), mu)
        ),
        "You step by the squared error, which is the height of the bowl. Step by the error "
        "itself.": ("mu * error", "mu * error**2"),
    },
    draw=_draw_weight,
    remark="It found the mean without ever storing the values.",
)
def learn_weight(values: Signal, mu: float) -> Signal:
    """The weight after each value, starting from 0."""
    history = []
    weight = 0.0
    for value in values:
        error = value - weight
        weight += mu * error
        history.append(weight)
    return np.array(history)


def _draw_path(ax: Axes, answer: Any) -> None:
    curves(ax, None, lambda step: figures.descent(step, 0.3, 1)[:81], answer, lms_step)
    ax.set(xlabel="sample", ylabel="the two weights (mV)", title="One step at each impulse")


@task(
    "2.lms_step",
    cases=lambda: [
        (np.array([0.5, 0.25]), np.array([0.0, 1.0]), 1.0, 0.2),
        (_noise(3), _noise(3, 1), -0.7, 0.1),
        (_noise(5, 2), _noise(5, 3), 2.0, 0.6),
        (_noise(4, 5), -_noise(4, 6), 0.3, 0.4),
    ],
    mistakes={
        "Every weight takes the same step. Multiply each step by that weight's own input.": (
            lambda w, c, x, mu: (x - w @ c, w + mu * (x - w @ c))
        ),
        "The error is the sample minus the output, not the other way round.": (
            lambda w, c, x, mu: (w @ c - x, w + mu * (w @ c - x) * c)
        ),
        "The weights climb the bowl. Add the step.": (
            lambda w, c, x, mu: (x - w @ c, w - mu * (x - w @ c) * c)
        ),
        "The output is one number, a sum of products: use @, not *.": (
            lambda w, c, x, mu: (x - w * c, w + mu * (x - w * c) * c)
        ),
        "Return the error first, then the weights.": lambda *given: lms_step(*given)[::-1],
        "Return the error that the old weights made, before their step.": (
            lambda w, c, x, mu: (x - lms_step(w, c, x, mu)[1] @ c, lms_step(w, c, x, mu)[1])
        ),
        "The 2 of the slope is already part of mu.": ("mu * error", "2 * mu * error"),
        "Your weights are in the reverse order of the inputs. `recent` already starts with "
        "c(n).": lambda w, c, x, mu: lms_step(w, c[::-1], x, mu),
        "The error that you return has the wrong sign: it is the sample minus the output.": (
            "return error,",
            "return -error,",
        ),
        "You divide the step by the input's power. Plain LMS does not.": (
            "error * recent",
            "error * recent / (recent @ recent)",
        ),
        "Your output pairs the first weight with the last input. `recent` already starts with "
        "c(n).": ("weights @ recent", "weights @ recent[::-1]"),
    },
    draw=_draw_path,
    remark="Those two lines are the whole of LMS, for any number of weights and any input.",
)
def lms_step(weights: Signal, recent: Signal, sample: float, mu: float) -> tuple[Any, Signal]:
    """The error at one sample, and the weights after their step."""
    output = weights @ recent
    error = sample - output
    return error, weights + mu * error * recent


def _flawed_esaf(flaw: str, x: Signal, onsets: Indices, n_taps: int, mu: float) -> Signal:
    template, atrial = np.zeros(n_taps), x * (flaw != "blank")
    for onset in onsets:
        beat = x[onset : onset + n_taps]
        learnt = template + mu * (beat if flaw == "beat" else beat - template)
        atrial[onset : onset + n_taps] = beat - (learnt if flaw == "early" else template)
        template = template if flaw == "stuck" else learnt
    return atrial


def _draw_esaf(ax: Axes, answer: Any) -> None:
    time, x, peaks, _ = _strip()
    curves(ax, time, lambda step: step(x.copy(), peaks - _DELAY, _TAPS, 0.2), answer, esaf)
    ax.set(xlabel="time (s)", ylabel="output (mV)", xlim=(0, 15), title="The beats fade away")


def _from_x(x: Signal, onsets: Indices, n_taps: int, mu: float) -> Signal:
    atrial = x.copy()
    template = np.zeros(n_taps)
    for onset in onsets:
        beat = x[onset : onset + n_taps]
        atrial[onset : onset + n_taps] = beat - template
        template = (1 - mu) * template + mu * beat
    return atrial


@task(
    "2.esaf",
    cases=lambda: [
        (_noise(30), np.array([2, 9, 15, 24]), 4, 0.25),
        (_noise(50, 1), np.array([0, 8, 20, 31, 43]), 7, 0.6),
        described(
            "no beats at all, as one of two filters may get", _noise(200), np.zeros(0, int), 4, 0.5
        ),
    ],
    also_right=[_from_x],
    later=lambda: [described("windows that overlap", _noise(30), np.array([0, 5, 8, 22]), 8, 1.0)],
    mistakes={
        "You learn from a beat before cancelling it, which eats its f-waves. Subtract first.": (
            partial(_flawed_esaf, "early")
        ),
        "Between the windows your output is 0, but f-waves live there. Start from a copy of x.": (
            partial(_flawed_esaf, "blank")
        ),
        "The template never stops growing. Step by mu times the error, not the beat.": (
            partial(_flawed_esaf, "beat")
        ),
        "Nothing is cancelled: x comes back as it went in.": partial(_flawed_esaf, "stuck"),
        "That is what the filter takes away. Return what is left.": (
            lambda x, *rest: x - esaf(x, *rest)
        ),
        "Your template starts as the first beat. Start it at zeros.": (
            "np.zeros(n_taps)",
            "x[onsets[:1].sum() :][:n_taps].copy()",
        ),
        "You subtract the error from the output, which leaves the template. Write the error "
        "itself.": ("] = error", "] -= error"),
        "You add the error to the beat that is still there. Write the error in its place.": (
            "] = error",
            "] += error",
        ),
        "mu is the share of the new beat that is taken, not of the old template that is kept.": (
            "mu * error",
            "(1 - mu) * error",
        ),
        "The template is subtracted twice in your step. A slice is no copy: once the error is "
        "written into the output, a slice of it holds the error too.": (
            "mu * error",
            "mu * (error - template)",
        ),
    },
    draw=_draw_esaf,
    remark="That is Lee's filter.",
)
def esaf(x: Signal, onsets: Indices, n_taps: int, mu: float) -> Signal:
    """`x` with a running template subtracted from the `n_taps` samples after each onset."""
    atrial = x.copy()
    template = np.zeros(n_taps)
    for onset in onsets:
        error = atrial[onset : onset + n_taps] - template
        atrial[onset : onset + n_taps] = error
        template += mu * error
    return atrial


def _residue_cases() -> list[tuple[Signal, int, int]]:
    """The largest value at either end of the window, off its centre, and larger ones outside."""
    cases: list[tuple[Signal, int, int]] = []
    for peak, half, largest, size in (
        (12, 3, 15, -4),
        (20, 5, 15, 5),
        (9, 2, 10, -3),
        (14, 4, 10, 2),
    ):
        atrial = np.random.default_rng(half).uniform(-1, 1, 31)
        atrial[[largest, peak - half - 1, peak + half + 1]] = [size, 6, 7]
        cases.append(described(f"a window whose largest swing is {size}", atrial, peak, half))
    return [*cases, described("a window that is all below zero", -abs(atrial), 7, 1)]


def _flawed_residue(flaw: str, atrial: Signal, peak: int, half: int) -> float:
    qrs = atrial[peak - half : peak + half + (flaw != "short")]
    top = {"signed": qrs.max(), "centre": abs(atrial[peak])}.get(flaw, abs(qrs).max())
    below = {"local": np.mean(qrs**2), "rms": np.sqrt(np.mean(atrial**2))}
    return float(np.sqrt(np.mean(qrs**2)) * top / below.get(flaw, np.mean(atrial**2)))


def _draw_residues(ax: Axes, answer: Any) -> None:
    _, x, peaks, _ = _strip()
    atrial = esaf(x, peaks - _DELAY, _TAPS, 0.2)
    beats = np.arange(1, len(peaks) + 1)

    def each(step: Any) -> list[float]:
        return [step(atrial.copy(), peak, round(0.05 * _FS)) for peak in peaks]

    curves(ax, beats, each, answer, residue, marker="o")
    ax.set(xlabel="beat", xticks=beats[::2], ylabel="VR", title="VR falls as the filter learns")


@task(
    "2.residue",
    faulty=("np.abs(qrs).max()", "qrs.max()"),
    cases=_residue_cases,
    mistakes={
        message: partial(_flawed_residue, flaw)
        for flaw, message in {
            "short": "Your window is one sample short: a slice stops before its end.",
            "signed": "A residue may point down. Take the maximum of the absolute values.",
            "centre": "The largest value need not be at the peak: search the whole window.",
            "local": "The denominator is the mean square of the whole signal, not of the window.",
            "rms": "The denominator is a mean square, with no root.",
        }.items()
    }
    | {
        "You take the size of the largest value. A residue may point down: take the sizes "
        "first, and then their maximum.": ("np.abs(qrs).max()", "abs(qrs.max())"),
        "That is the distance from the lowest value to the highest. Take the largest absolute "
        "value.": ("np.abs(qrs).max()", "np.ptp(qrs)"),
        "You look at the lowest value only. A residue may point up too.": (
            "np.abs(qrs).max()",
            "abs(qrs.min())",
        ),
        "You take the lowest value, with its sign. Take the largest absolute value.": (
            "np.abs(qrs).max()",
            "qrs.min()",
        ),
        "You find the sample of the largest size, but keep its sign.": (
            "np.abs(qrs).max()",
            "qrs[abs(qrs).argmax()]",
        ),
        "Your window is one sample short, and its maximum still has a sign.": lambda a, p, h: (
            _flawed_residue("short", a, p, h) * a[p - h : p + h].max() / abs(a[p - h : p + h]).max()
        ),
        "The denominator is the mean square of the whole signal, and the maximum still has a "
        "sign.": ("np.abs(qrs).max() / np.mean(atrial**2)", "qrs.max() / np.mean(qrs**2)"),
    },
    draw=_draw_residues,
    remark="It is mV² over mV², so the unit cancels.",
)
def residue(atrial: Signal, peak: int, half: int) -> float:
    """The ventricular residue of the beat at sample `peak`."""
    qrs = atrial[peak - half : peak + half + 1]
    rms = np.sqrt(np.mean(qrs**2))
    return rms * np.abs(qrs).max() / np.mean(atrial**2)


def _draw_early(ax: Axes, answer: Any) -> None:
    time, _, peaks, _ = _strip(0.25)
    marks = {"marker": "o", "linestyle": ""}
    curves(ax, time[peaks], lambda step: step(peaks.copy(), 0.8), answer, is_early, **marks)
    ax.set_yticks([0, 1], ["False", "True"])
    ax.set(xlabel="time of the beat (s)", ylabel="early?", ylim=(-0.5, 1.5))


def _short(peaks: Indices, threshold: float, average: Any = np.mean) -> Mask:
    return np.diff(peaks) < threshold * average(np.diff(peaks))


@task(
    "2.is_early",
    cases=lambda: [
        (np.array([10, 110, 210, 260, 410]), 0.8),
        (np.cumsum([300, 90, 100, 95, 400, 60, 125, 110]), 0.7),
        (np.cumsum([5, 200, 161, 240, 179, 181, 239]), 0.9),
        *(
            (np.cumsum(np.random.default_rng(n).integers(60, 300, n)), 0.63 + n / 400)
            for n in (9, 20, 150)
        ),
    ],
    mistakes={
        "You have one value per interval. Put a False in front, for the first beat.": _short,
        "You mark the beat before each short interval. The early one comes after it.": (
            lambda *given: np.r_[_short(*given), False]
        ),
        "The first beat has no interval before it: call it not early.": (
            lambda *given: np.r_[True, _short(*given)]
        ),
        "The paper compares with the mean interval, not the median.": (
            lambda peaks, threshold: np.r_[False, _short(peaks, threshold, np.median)]
        ),
        "You mark the late beats. An early one follows a short interval.": (
            lambda *given: np.r_[False, ~_short(*given)]
        ),
        "Use the threshold that is given, not 0.8.": (
            lambda peaks, _: np.r_[False, _short(peaks, 0.8)]
        ),
        "The time before the first beat is no interval. Leave it out, of the mean too.": (
            lambda peaks, threshold: _short(np.r_[0, peaks], threshold)
        ),
        "You compare each interval with the one before it. Compare it with the mean interval.": (
            lambda peaks, share: np.r_[
                False, False, np.diff(peaks)[1:] < share * np.diff(peaks)[:-1]
            ]
        ),
        "The first beat gets an interval of 0, which makes it early, and lowers the mean.": (
            lambda peaks, share: _short(np.r_[peaks[0], peaks], share)
        ),
        "Those are the early beats' numbers. Return one True or False for every beat.": (
            lambda *given: np.flatnonzero(is_early(*given))
        ),
        "You compare with the mean of the beats' positions. Use the mean of the intervals.": (
            "np.mean(intervals)",
            "np.mean(peaks)",
        ),
    },
    draw=_draw_early,
    height=1.8,
)
def is_early(peaks: Indices, threshold: float) -> Mask:
    """Which beats follow an RR interval shorter than `threshold` times the mean."""
    intervals = np.diff(peaks)
    is_short = intervals < threshold * np.mean(intervals)
    return np.concatenate([[False], is_short])


def _draw_eesaf(ax: Axes, answer: Any) -> None:
    time, x, peaks, ectopic = _strip(0.25, "bigeminy")
    onsets = peaks - _DELAY
    ax.plot(time, esaf(x, onsets, _TAPS, 0.5), color="0.55", lw=0.8, label="one filter")
    curves(ax, time, lambda step: step(x.copy(), onsets, ectopic, _TAPS, 0.5), answer, eesaf)
    ax.set(
        xlabel="time (s)",
        ylabel="output (mV)",
        xlim=(0, 18),
        title="Every other beat is ectopic; μ = 0.5",
    )


@task(
    "2.eesaf",
    cases=lambda: [
        (_noise(40), np.arange(1, 36, 6), np.array([0, 1, 0, 0, 1, 1], bool), 4, 0.25),
        (_noise(60, 1), np.arange(3, 52, 8), np.array([1, 0, 0, 1, 0, 1, 0], bool), 7, 0.6),
        described("no beat marked", _noise(40), np.arange(1, 36, 6), np.zeros(6, bool), 4, 0.25),
    ],
    later=lambda: [
        described(
            "windows that overlap", _noise(30), np.array([0, 5, 8, 22]), np.arange(4) == 1, 8, 0.2
        )
    ],
    mistakes={
        "All beats share one template. Give each filter only its own onsets.": (
            lambda x, onsets, _, *rest: esaf(x, onsets, *rest)
        ),
        "Only the marked beats are cancelled. Run one filter on the output of the other.": (
            lambda x, onsets, second, *rest: esaf(x, onsets[second], *rest)
        ),
        "The marked beats are not cancelled. Run one filter on the output of the other.": (
            lambda x, onsets, second, *rest: esaf(x, onsets[~second], *rest)
        ),
        "Each output still holds the other filter's beats, so their sum holds x once too often.": (
            lambda x, at, second, *rest: esaf(x, at[second], *rest) + esaf(x, at[~second], *rest)
        ),
        "The mean of the two outputs holds half of every beat. Run one filter after the other.": (
            lambda x, *rest: (x + eesaf(x, *rest)) / 2
        ),
        "Your first filter takes all beats. Give it only those that are not marked.": (
            "onsets[~second]",
            "onsets",
        ),
        "You multiply the onsets by the mask, which moves beats to sample 0. Pick them with "
        "onsets[mask].": lambda x, at, second, *rest: esaf(
            esaf(x, at * ~second, *rest), at * second, *rest
        ),
        "Your filters get the beats' numbers, 0, 1, 2 and so on. Give them the onsets.": (
            lambda x, at, *rest: eesaf(x, np.arange(len(at)), *rest)
        ),
    },
    draw=_draw_eesaf,
    remark="Each template now sees one shape, provided that the beats are sorted well.",
)
def eesaf(x: Signal, onsets: Indices, second: Mask, n_taps: int, mu: float) -> Signal:
    """`x` after two filters: one for the beats marked in `second`, and one for the rest."""
    without_first = esaf(x, onsets[~second], n_taps, mu)
    return esaf(without_first, onsets[second], n_taps, mu)


def _rate(calls: Calls) -> Any:
    step, place = ("eesaf", 4) if "eesaf" in calls else ("esaf", 3)
    return number(step, place, 0.17, 0.5)(calls)


def _second(calls: Calls) -> tuple[str, bool]:
    second, ectopics = calls["eesaf"][0][2], np.sum(calls["method"][0][1].labels == "V")
    if second.dtype != bool or len(second) != len(calls["eesaf"][0][1]):
        return (
            f"{len(second)} values of type {second.dtype}, for {len(calls['eesaf'][0][1])} onsets",
            False,
        )
    fewer = min(second.sum(), (~second).sum())
    return f"{second.sum()} of {len(second)}, where {ectopics} have an ectopic shape", abs(
        fewer - ectopics
    ) <= 2


def _takes_the_real_minute(answer: Any) -> None:
    """Beats as close to the ends as in the lesson's minute of record 203, which ends on one."""
    ecg = simulate(4, fs=360, leads=1)
    samples = np.array([77, 342, 600, 880, len(ecg) - 196, len(ecg) - 1])
    try:
        answer(ecg, Beats(samples, np.full(len(samples), "N")))
    except Exception as error:
        error.add_note(
            "That was on a recording like the real one below, whose last two beats lie 0.54 s and "
            "one sample before its end. Their windows must fit too, or be left out."
        )
        raise


@whole(
    "2.my_esaf",
    "changing",
    "It follows beats that change, and never looks ahead.",
    stages=window_stages("eesaf", "esaf")
    | {"the learning rate": _rate, "beats for the second filter": _second},
    seconds=90,
    demand=_takes_the_real_minute,
)
def my_esaf(ecg: Recording, beats: Beats) -> Signal:
    """The expanded ESAF on column 0, with the beats sorted by shape."""
    n_taps, delay = round(0.5 * ecg.fs), round(0.05 * ecg.fs)
    padded, onsets = np.pad(ecg.lead(0), n_taps), beats.samples + n_taps - delay
    return eesaf(padded, onsets, beats.labels == "V", n_taps, 0.2)[n_taps:-n_taps]
