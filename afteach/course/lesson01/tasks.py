"""The steps of lesson 01: the model of the ECG, a beat detector, and average beat subtraction."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Beats, Indices, Signal
from afteach.course.lesson01 import figures
from afteach.course.tasks import curves, described, task
from afteach.course.tasks.declaration import Case
from afteach.course.tasks.stages import Calls, Stage, leads, which
from afteach.course.tasks.whole import whole
from afteach.preprocessing import band_pass
from afteach.recording import Recording

_LENGTH = len(figures.BEAT_TIME)


def _noise(size: int, seed: int = 0) -> Signal:
    return np.random.default_rng(seed).normal(1, 1, size)


@cache
def _strip(breathing: float = 0.3) -> tuple[Signal, Signal, Indices]:
    """The time, lead V1 and the onsets of the lesson's simulated patient."""
    ecg = figures.calm_patient(breathing)
    assert ecg.annotations is not None
    return ecg.time, ecg.lead(0), ecg.annotations.samples + figures.BEAT_TIME[0]


def _overwriting(shape: Signal, onsets: Indices, n: int) -> Signal:
    v = np.zeros(n)
    for onset in onsets:
        v[onset : onset + len(shape)] = shape
    return v


def _centred(shape: Signal, onsets: Indices, n: int) -> Signal:
    return np.convolve(place_beats(np.ones(1), onsets, n), shape, "same")


def _draw_train(ax: Axes, answer: Any) -> None:
    onsets, n = np.array([200, 1100, 1750, 2050, 3200]), 4000
    curves(ax, np.arange(n) / 1000, lambda f: f(figures.qrst(), onsets, n), answer, place_beats)
    ax.set(xlabel="time (s)", ylabel="v (mV)", title="Five beats; two overlap")


def _whole_numbers(shape: Signal, onsets: Indices, n: int) -> Signal:
    v = np.zeros(n)
    for onset in onsets:
        v[onset : onset + len(shape)] = np.trunc(v[onset : onset + len(shape)] + shape)
    return v


@task(
    "1.place_beats",
    cases=lambda: [
        (np.array([1.0, 3, -2]), np.array([1, 6]), 10),
        (_noise(5), np.array([0, 8, 11, 25]), 30),
    ],
    mistakes={
        "Where two beats overlap, the later one wipes out the earlier. Add with +=.": _overwriting,
        "Only the first beat is there.": (
            lambda shape, onsets, n: place_beats(shape, onsets[:1], n)
        ),
        "Only the last beat is there.": (
            lambda shape, onsets, n: place_beats(shape, onsets[-1:], n)
        ),
        "Your beats are centred on the onsets. Each should start at its onset.": _centred,
        "Each copy starts one sample late.": lambda shape, onsets, n: place_beats(
            shape, onsets + 1, n + 1
        )[:n],
        "The last sample of each copy is missing.": lambda shape, onsets, n: place_beats(
            shape[:-1], onsets, n
        ),
        "Your copies start at 0, 1, 2 and so on: at the onsets' numbers, not at the onsets.": (
            lambda shape, onsets, n: place_beats(shape, np.arange(len(onsets)), n)
        ),
        "The last beat is missing.": lambda shape, onsets, n: place_beats(shape, onsets[:-1], n),
        "The first beat is missing.": lambda shape, onsets, n: place_beats(shape, onsets[1:], n),
        "Your copies are back to front.": lambda shape, *rest: place_beats(shape[::-1], *rest),
        "The values are cut down to whole numbers: your array holds integers, not floats.": (
            lambda shape, *rest: _whole_numbers(shape, *rest)
        ),
        "Your result runs on past sample n, as a full convolution does. Keep the first n.": (
            lambda shape, onsets, n: place_beats(shape, onsets, n + len(shape) - 1)
        ),
    },
    draw=_draw_train,
    remark="You have convolved an impulse train with a beat.",
)
def place_beats(shape: Signal, onsets: Indices, n: int) -> Signal:
    """`n` samples, with a copy of `shape` starting at each onset."""
    v = np.zeros(n)
    for onset in onsets:
        v[onset : onset + len(shape)] += shape
    return v


def _draw_stack(ax: Axes, answer: Any) -> None:
    _, x, onsets = _strip()
    curves(ax, np.arange(_LENGTH), lambda f: f(x.copy(), onsets[:4], _LENGTH), answer, cut_beats)
    ax.set(xlabel="column (ms from the onset)", ylabel="V1 (mV)", title="Four rows")


def _beat_cases() -> list[tuple[Signal, Indices, int]]:
    """Windows that do not overlap, so that every order of subtracting gives the same."""
    return [(_noise(30), np.array([2, 9, 24]), 4), (_noise(50, 1), np.array([0, 8, 20, 31, 42]), 7)]


@task(
    "1.cut_beats",
    cases=lambda: [
        *_beat_cases(),
        described("windows that overlap", _noise(16), np.array([1, 3, 7]), 5),
    ],
    mistakes={
        "Your beats are in columns. Put one in each row.": lambda *given: cut_beats(*given).T,
        "Your beats are joined end to end. Put one in each row.": (
            lambda *given: cut_beats(*given).ravel()
        ),
        "Each row is one sample too long.": lambda x, onsets, n: cut_beats(x, onsets, n + 1),
        "That is already the average. Return the beats themselves.": (
            lambda *given: cut_beats(*given).mean(axis=0)
        ),
        "Your rows start at samples 0, 1, 2 and so on: at the onsets' numbers, not at the "
        "onsets.": lambda x, onsets, n: cut_beats(x, np.arange(len(onsets)), n),
        "Your windows follow one another from sample 0. Each should start at its onset.": (
            lambda x, onsets, n: cut_beats(x, n * np.arange(len(onsets)), n)
        ),
        "Each row is one sample too short: a slice stops before its end.": lambda x, onsets, n: (
            cut_beats(x, onsets, n - 1)
        ),
        "That is the first beat alone.": lambda *given: cut_beats(*given)[0],
        "That is the last beat alone.": lambda *given: cut_beats(*given)[-1],
        "There is one row only, that of the first beat.": lambda *given: cut_beats(*given)[:1],
        "There is one row only, that of the last beat.": lambda *given: cut_beats(*given)[-1:],
        "The last beat is missing.": lambda *given: cut_beats(*given)[:-1],
        "Each row holds the sample at its onset only. Take `length` samples from there.": (
            lambda x, onsets, n: np.repeat(x[onsets, None], n, axis=1)
        ),
        "Those are the samples' numbers. Look them up in x.": lambda x, onsets, n: (
            onsets[:, None] + np.arange(n)
        ),
        "The values are cut down to whole numbers: your array holds integers, not floats.": (
            lambda *given: np.trunc(cut_beats(*given))
        ),
    },
    draw=_draw_stack,
    remark="The same QRST in every row, and different f-waves.",
)
def cut_beats(x: Signal, onsets: Indices, length: int) -> Signal:
    """One row per onset: the `length` samples of `x` that start there."""
    return np.array([x[onset : onset + length] for onset in onsets])


def _subtracting(template_of: Any, x: Signal, onsets: Indices, length: int) -> Signal:
    return x - place_beats(template_of(cut_beats(x, onsets, length)), onsets, len(x))


def _draw_output(ax: Axes, answer: Any, step: Any, breathing: float) -> None:
    time, x, onsets = _strip(breathing)
    shown = slice(10_000, 15_000)
    curves(ax, time[shown], lambda f: 1000 * f(x.copy(), onsets, _LENGTH)[shown], answer, step)
    ax.set(xlabel="time (s)", ylabel="output (µV)")


def _beat_by_beat(x: Signal, onsets: Indices, length: int) -> Signal:
    template = np.mean(cut_beats(x, onsets, length), axis=0)
    atrial = x.copy()
    for onset in onsets:
        atrial[onset : onset + length] = x[onset : onset + length] - template
    return atrial


@task(
    "1.subtract_average",
    cases=_beat_cases,
    also_right=[_beat_by_beat],
    later=lambda: [
        described(
            "windows that overlap, as at a fast heart rate", _noise(30), np.array([0, 5, 8, 22]), 8
        )
    ],
    mistakes={
        "That is the ventricular signal. Subtract it from x.": (
            lambda x, *rest: x - subtract_average(x, *rest)
        ),
        "Your template has one value per beat. Average down the columns: axis=0.": partial(
            _subtracting, lambda stack: stack.mean(axis=1)
        ),
        "Your template is a single number. Average down the columns: axis=0.": partial(
            _subtracting, lambda stack: np.full(stack.shape[1], stack.mean())
        ),
        "Your template is the sum of the beats. Take their mean.": partial(
            _subtracting, lambda stack: stack.sum(axis=0)
        ),
        "That is the median beat, which comes later. Take the mean.": partial(
            _subtracting, lambda stack: np.median(stack, axis=0)
        ),
        "That is the template. Place it at every onset, and subtract the result from x.": (
            lambda *given: cut_beats(*given).mean(axis=0)
        ),
        "Your template is the first beat, f-waves and all. Take the mean of all beats.": (
            partial(_subtracting, lambda stack: stack[0])
        ),
        "Those are the cancelled beats, in rows. Return the whole signal.": (
            lambda *given: cut_beats(*given) - cut_beats(*given).mean(axis=0)
        ),
        "Between the windows your output is 0, but f-waves live there. Start from x.": (
            lambda x, at, n: subtract_average(x, at, n) * place_beats(np.ones(n), at, len(x))
        ),
        "You divide the sum of the beats by their length. Divide by their number.": (
            "np.mean(stack, axis=0)",
            "np.sum(stack, axis=0) / length",
        ),
        "Only the first beat is cancelled.": ("(template, onsets,", "(template, onsets[:1],"),
        "Only the last beat is cancelled.": ("(template, onsets,", "(template, onsets[-1:],"),
    },
    draw=lambda ax, answer: _draw_output(ax, answer, subtract_average, 0.3),
    remark="That is average beat subtraction.",
)
def subtract_average(x: Signal, onsets: Indices, length: int) -> Signal:
    """`x` with the mean beat subtracted at every onset."""
    stack = cut_beats(x, onsets, length)
    template = np.mean(stack, axis=0)
    ventricular = place_beats(template, onsets, len(x))
    return x - ventricular


def _smooth(x: Signal, width: int) -> Signal:
    return np.convolve(x, np.ones(width) / width, "same")


def _draw_hills(axes: Any, answer: Any) -> None:
    time, x, _ = _strip()
    time, x = time[:6000], x[:6000]
    band = band_pass(x, 1000, 5, 15)
    curves(axes[0], time, lambda f: 1e6 * f(band.copy(), 101), answer, steepness)
    axes[0].set(ylabel="(mV/s)²", title="One hill per beat", xlim=(0, 6))
    axes[1].plot(time, x, color="0.7", label="ECG")
    axes[1].plot(time, band, color="0.1", label="5 to 15 Hz")
    axes[1].set(xlabel="time (s)", ylabel="V1 (mV)", xlim=(0, 6), ylim=(-1.1, 1.1))
    axes[1].legend(ncols=2)


def _backwards(x: Signal, width: int) -> Signal:
    slope = np.diff(x, prepend=x[0])
    return np.convolve(slope**2, np.ones(width) / width, "same")


def _forwards(x: Signal, width: int) -> Signal:
    slope = np.diff(x, append=x[-1])
    return np.convolve(slope**2, np.ones(width) / width, "same")


@task(
    "1.steepness",
    faulty=(
        'slope**2, np.ones(width) / width, "same")',
        'slope, np.ones(width) / width, "same") ** 2',
    ),
    # Flat at both ends, so that any way of treating the edges is right.
    cases=lambda: [(np.pad(_noise(20), 10), 3), (np.pad(_noise(30, 1), 12), 7)],
    also_right=[_backwards, _forwards],
    mistakes={
        "Square the slope before you average it, or its ups and downs cancel.": (
            lambda x, width: _smooth(np.gradient(x), width) ** 2
        ),
        "The slope is not squared, so its ups and downs cancel.": (
            lambda x, width: _smooth(np.gradient(x), width)
        ),
        "You square the signal itself. Take its slope first.": lambda x, w: _smooth(x**2, w),
        "That is a moving sum. Divide by the width.": lambda x, w: w * steepness(x, w),
        "np.diff loses a sample. Use np.gradient, or give np.diff `prepend=x[0]`.": (
            lambda x, width: _smooth(np.diff(x) ** 2, width)
        ),
        'The output is longer than x, and late. Give np.convolve the mode "same".': (
            lambda x, width: np.convolve(np.gradient(x) ** 2, np.ones(width) / width)
        ),
        "You average over the past only, so every hill is half a window late. Centre it.": (
            lambda x, width: np.roll(steepness(x, width), width // 2)
        ),
        "You square the window, and not the slope.": (
            lambda x, width: _smooth(np.gradient(x), width) / width
        ),
        "You take the size of the slope. Square it, so that the steep QRS stands out.": (
            "slope**2",
            "np.abs(slope)",
        ),
        "You square twice, before the average and after it. Square before it only.": (
            '"same")',
            '"same") ** 2',
        ),
        "You take the size of the slope, and square after the average. Square before it.": (
            'slope**2, np.ones(width) / width, "same")',
            'np.abs(slope), np.ones(width) / width, "same") ** 2',
        ),
        "You take the slope of the square. Take the slope first, and square that.": (
            lambda x, width: _smooth(np.gradient(x**2), width)
        ),
        "That is the squared slope. Its moving average is missing.": lambda x, width: (
            np.gradient(x) ** 2
        ),
        'The output is shorter than x. Give np.convolve the mode "same".': ('"same"', '"valid"'),
    },
    draw=_draw_hills,
    rows=2,
    height=3.4,
    remark="The T waves and f-waves have all but gone.",
)
def steepness(x: Signal, width: int) -> Signal:
    """The squared slope of `x`, averaged over a centred window of `width` samples."""
    slope = np.gradient(x)
    return np.convolve(slope**2, np.ones(width) / width, "same")


def _shift_cases() -> list[Case]:
    """Shifts to both ends of the reach and beyond it, under a spike deeper than the beat."""
    template, cases = figures.qrst()[:200], []
    for shift, reach in ((3, 10), (-7, 8), (12, 12), (-5, 5), (0, 4), (9, 6)):
        beat = np.roll(template, shift) + 0.02 * (_noise(200) - 1)
        beat[108 + shift] -= 0.6
        cases.append(described(f"a beat whose true shift is {shift}", beat, template, reach))
    return cases


def _search(beat: Signal, template: Signal, shifts: Any) -> int:
    return int(min(shifts, key=lambda shift: np.sum((beat - np.roll(template, shift)) ** 2)))


def _draw_shifts(ax: Axes, answer: Any) -> None:
    template, shifts = figures.qrst(), np.arange(-14, 15, 2)

    def found(step: Any) -> list[int]:
        return [step(np.roll(template, shift), template.copy(), 10) for shift in shifts]

    curves(ax, shifts, found, answer, best_shift, marker="o")
    ax.set(xlabel="how late the beat is (samples)", ylabel="shift found", title="reach = 10")


def _last_better(beat: Signal, template: Signal, reach: int) -> int:
    left = {s: np.sum((beat - np.roll(template, s)) ** 2) for s in range(-reach, reach + 1)}
    return max((shift for shift in left if left[shift] < left[0]), default=0)


def _by_place(beat: Signal, template: Signal, reach: int) -> int:
    left = [np.sum((beat - np.roll(template, shift)) ** 2) for shift in range(-reach, reach + 1)]
    return int(np.argmin(left) - reach)


@task(
    "1.best_shift",
    cases=_shift_cases,
    also_right=[_by_place],
    mistakes={
        "The sign is reversed: a late beat has a positive shift. It is the template that is "
        "delayed by `shift`.": lambda *given: -best_shift(*given),
        "That is the place in your list of shifts. Return the shift itself.": (
            lambda beat, template, reach: best_shift(beat, template, reach) + reach
        ),
        "You never try +reach itself: a range stops before its end.": (
            lambda beat, template, reach: _search(beat, template, range(-reach, reach))
        ),
        "A beat may be early too. Start from -reach.": (
            lambda beat, template, reach: _search(beat, template, range(reach + 1))
        ),
        "Noise moves a peak. Compare the whole shapes.": (
            lambda beat, template, _: abs(beat).argmax() - abs(template).argmax()
        ),
        "That is the smallest sum of squares. Return the shift that gives it.": (
            lambda x, h, reach: np.sum((x - np.roll(h, best_shift(x, h, reach))) ** 2)
        ),
        "You always return the last shift that is tried, `reach`.": (
            lambda beat, template, reach: reach
        ),
        "You always return the first shift that is tried, `-reach`.": (
            lambda beat, template, reach: -reach
        ),
        "You never try -reach itself.": ("(-reach,", "(1 - reach,"),
        "You find the shift with the largest sum of squares. Find the smallest.": (
            "argmin",
            "argmax",
        ),
        "You lose the sign: an early beat has a negative shift.": lambda *given: abs(
            best_shift(*given)
        ),
        "That is the last shift that beats no shift at all. Update the smallest error as you "
        "go.": _last_better,
    },
    draw=_draw_shifts,
    remark="Matching the whole shape is how af.detect_beats aligns beats, too.",
)
def best_shift(beat: Signal, template: Signal, reach: int) -> int:
    """By how many samples `beat` is later than `template`, from `-reach` to `reach`."""
    shifts = np.arange(-reach, reach + 1)
    left = [np.sum((beat - np.roll(template, shift)) ** 2) for shift in shifts]
    return shifts[np.argmin(left)]


def _scaling(gain_of: Any, x: Signal, onsets: Indices, length: int) -> Signal:
    stack, atrial = cut_beats(x, onsets, length), x.copy()
    template = stack.mean(axis=0)
    for onset, beat in zip(onsets, stack, strict=True):
        atrial[onset : onset + length] -= gain_of(beat, template) * template
    return atrial


def _draw_scaled(ax: Axes, answer: Any) -> None:
    time, x, onsets = _strip(4)
    plain = 1000 * subtract_average(x, onsets, _LENGTH)
    ax.plot(time[10_000:15_000], plain[10_000:15_000], color="0.55", lw=0.8, label="plain ABS")
    _draw_output(ax, answer, subtract_scaled, 4)
    ax.set_title("Deep breathing")


@task(
    "1.subtract_scaled",
    cases=_beat_cases,
    later=lambda: [
        described(
            "windows that overlap, as at a fast heart rate", _noise(30), np.array([0, 5, 8, 22]), 8
        )
    ],
    mistakes={
        "That is plain ABS. Give each beat a gain of its own.": subtract_average,
        "The gain's denominator is template @ template, not beat @ beat.": partial(
            _scaling, lambda beat, template: beat @ template / (beat @ beat)
        ),
        "Divide beat @ template by template @ template.": partial(_scaling, np.dot),
        "The gain's denominator is template @ template, with no root.": partial(
            _scaling, lambda beat, template: beat @ template / np.linalg.norm(template)
        ),
        "Inside the windows you remove everything. What is subtracted should be the template "
        "times one number for each beat.": partial(_scaling, np.divide),
        "A ratio of peaks rests on one sample. Fit the gain to the whole beat.": (
            partial(_scaling, lambda beat, template: beat.max() / template.max())
        ),
        "Your gain is the correlation of beat and template, which is blind to size. Divide by "
        "template @ template.": (
            "(template @ template)",
            "(np.linalg.norm(beat) * np.linalg.norm(template))",
        ),
        "Your gain is a ratio of sizes. The least-squares gain is beat @ template over template"
        " @ template.": (
            "(beat @ template) / (template @ template)",
            "np.linalg.norm(beat) / np.linalg.norm(template)",
        ),
        "Your gain is a ratio of sums. The least-squares gain is beat @ template over template "
        "@ template.": ("(beat @ template) / (template @ template)", "beat.sum() / template.sum()"),
        "You scale the beat. Scale the template, and subtract that from the beat.": (
            "-= gain * template",
            "= gain * beat - template",
        ),
        "The gain multiplies the beat's error. It should multiply the template alone.": (
            "-= gain * template",
            "= gain * (beat - template)",
        ),
        "That is what is taken away. Return what is left of x.": lambda x, *rest: (
            x - subtract_scaled(x, *rest)
        ),
    },
    draw=_draw_scaled,
    remark="This scaled template is the rival to beat in lesson 03.",
)
def subtract_scaled(x: Signal, onsets: Indices, length: int) -> Signal:
    """`x` with the mean beat subtracted at every onset, scaled to fit that beat."""
    stack = cut_beats(x, onsets, length)
    template = np.mean(stack, axis=0)
    atrial = x.copy()
    for onset, beat in zip(onsets, stack, strict=True):
        gain = (beat @ template) / (template @ template)
        atrial[onset : onset + length] -= gain * template
    return atrial


def window_stages(*steps: str) -> dict[str, Stage]:
    """Those of a method that hands x, onsets and then a window's length to one of `steps`."""

    def given(calls: Calls) -> list[Any]:
        return next(calls[step][0] for step in steps if step in calls)

    def padding(calls: Calls) -> int:
        lead = calls["method"][0][0].lead(0)
        return int(abs(given(calls)[0]).argmax() - abs(lead).argmax())

    def length(calls: Calls) -> int:
        return next(value for value in given(calls)[2:] if np.ndim(value) == 0)

    def start(calls: Calls) -> int:
        """Samples from a beat's mark: the one distance that all onsets keep to some beat."""
        apart = given(calls)[1][:, None] - padding(calls) - calls["method"][0][1].samples
        distances, counts = np.unique(apart, return_counts=True)
        assert counts.max() > len(apart) / 2 and signal(calls).startswith("lead")
        return distances[counts.argmax()]

    def place(calls: Calls, samples: float, low: float, high: float) -> tuple[str, bool]:
        seconds = samples / calls["method"][0][0].fs
        side = "before" if samples < 0 else "after"
        words = f"{abs(samples):g} samples ({abs(seconds):.2f} s) {side} the beat's mark"
        return words, low <= seconds <= high

    def signal(calls: Calls) -> str:
        return which(given(calls)[0][padding(calls) :][: len(calls["method"][0][0])], leads(calls))

    def outside(calls: Calls) -> str:
        x, onsets = given(calls)[:2]
        early, late = np.sum(onsets < 0), np.sum(onsets + length(calls) > len(x))
        return f"{early} at the start, {late} at the end"

    def output(calls: Calls) -> tuple[str, bool]:
        ecg, *_, atrial = calls["method"][0]
        result = np.asarray(next(calls[step][-1][-1] for step in steps if step in calls))
        cut = result[padding(calls) :][: len(ecg)]
        known = {"the step's result": cut, "the lead minus the step's result": ecg.lead(0) - cut}
        known |= {"the step's result, with its padding still on": result}
        known |= {"the step's result, with its padding still in front": result[: len(ecg)]}
        assert atrial is not None
        return which(atrial, known | leads(calls)), False

    return {
        "the signal": signal,
        "each window starts": lambda calls: place(calls, start(calls), -0.25, -0.04),
        "each window ends": lambda calls: place(calls, start(calls) + length(calls), 0.36, 0.6),
        "windows that run off the signal": outside,
        "what is returned": output,
    }


@whole(
    "1.my_abs",
    "steady",
    "That is average beat subtraction, from a raw lead to its f-waves.",
    slack=1.5,  # a template that is scaled to each beat will do too
    stages=window_stages("subtract_average", "subtract_scaled"),
)
def my_abs(ecg: Recording, beats: Beats) -> Signal:
    """Column 0 less its mean beat, from 0.1 s before each beat to 0.4 s after."""
    length, before = round(0.5 * ecg.fs), round(0.1 * ecg.fs)
    padded = np.pad(ecg.lead(0), length)
    return subtract_average(padded, beats.samples + length - before, length)[length:-length]
