"""The steps of lesson 06: Xi et al.'s test, and the two things that it lacks."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from afteach.core import Indices, Signal
from afteach.core.leadwise import rms
from afteach.course.lesson01.tasks import cut_beats, place_beats
from afteach.course.lesson06 import figures
from afteach.course.tasks import curves, described, expect, task
from afteach.preprocessing import band_pass

_PADDED = 20  # s, for a point every 0.05 Hz


def _noise(size: int, seed: int = 0) -> Signal:
    return np.random.default_rng(seed).normal(size=size)


@cache
def _strip() -> tuple[Signal, Signal, Indices]:
    """The time, the filtered lead and the beats of the lesson's paced patient."""
    ecg = figures.paced_patient()
    assert ecg.annotations is not None
    return ecg.time, band_pass(ecg.lead(0), ecg.fs, 1, 50), ecg.annotations.samples


def _bounds(peaks: Indices, last: int, after: float, before: float) -> tuple[int, int]:
    return peaks[last] + round(after), peaks[last + 1] - round(before)


def _draw_bounds(ax: Axes, answer: Any) -> None:
    time, x, peaks = _strip()
    ax.plot(time, x, color="0.6", lw=0.8)

    def bracket(step: Any) -> Signal:
        start, stop = step(peaks.copy(), 1000)
        return np.where((time >= start / 1000) & (time < stop / 1000), 0.4, np.nan)

    curves(ax, time, bracket, answer, pure_segment)
    ax.set(xlim=(7, 18), ylim=(-2.2, 1), xlabel="time (s)", ylabel="V1 (mV)")


@task(
    "6.pure_segment",
    cases=lambda: [
        (np.array([50, 130, 210, 520, 600]), 100),
        (np.array([100, 900, 1100, 1300]), 250),
        (np.array([400, 1200, 2000, 5000]), 1000),
    ],
    mistakes={
        "Your margins are in seconds. Multiply them by fs.": (
            lambda peaks, _: np.add(pure_segment(peaks, 0), (0.5, -0.12))
        ),
        "Your margins are right at 1000 Hz only. Compute them from fs.": (
            lambda peaks, _: pure_segment(peaks, 1000)
        ),
        "Those are the two beats' own samples: both margins come to 0. They are 0.5 s and 0.12 "
        "s, each times fs.": (lambda peaks, _: pure_segment(peaks, 0)),
        "The segment must stop before the next beat, not after it.": (
            lambda peaks, fs: _bounds(peaks, int(np.diff(peaks).argmax()), 0.5 * fs, -0.12 * fs)
        ),
        "Your margins are in seconds, and round to nothing. Multiply them by fs.": (
            lambda peaks, _: np.add(pure_segment(peaks, 0), (0, -1))
        ),
        "You are one interval early: interval i runs from beat i to beat i + 1.": (
            lambda peaks, fs: _bounds(peaks, int(np.diff(peaks).argmax()) - 1, 0.5 * fs, 0.12 * fs)
        ),
        "Your first margin is 500 samples, which is right at 1000 Hz only. Compute it from fs.": (
            "round(0.5 * fs)",
            "500",
        ),
        "Your second margin is 120 samples, which is right at 1000 Hz only. Compute it from fs.": (
            "round(0.12 * fs)",
            "120",
        ),
        "The two margins have changed places: 0.5 s after the first beat, 0.12 s before the "
        "second.": lambda peaks, fs: _bounds(
            peaks, int(np.diff(peaks).argmax()), 0.12 * fs, 0.5 * fs
        ),
        "Those are seconds. Return sample numbers.": lambda peaks, fs: np.divide(
            pure_segment(peaks, fs), fs
        ),
        "You add the margins to the interval's number. Look up its beats in `peaks`.": (
            lambda peaks, fs: _bounds(
                np.arange(len(peaks)), int(np.diff(peaks).argmax()), 0.5 * fs, 0.12 * fs
            )
        ),
    },
    verify=lambda answer: _whole(answer(np.array([0, 400]), 100)),
    draw=_draw_bounds,
    remark="No ventricular wave is inside.",
)
def pure_segment(peaks: Indices, fs: float) -> tuple[int, int]:
    """The samples at which the pure part of the longest RR interval starts and stops."""
    last = np.argmax(np.diff(peaks))
    start = peaks[last] + round(0.5 * fs)
    stop = peaks[last + 1] - round(0.12 * fs)
    return start, stop


def _whole(bounds: Any) -> None:
    message = "A slice needs integers, and you return floats. Use round() on the margins."
    expect(np.asarray(bounds).dtype.kind in "iu", message)


def _subtracting(template_of: Any, x: Signal, onsets: Indices, length_of: Any = np.min) -> Signal:
    stack = cut_beats(x, onsets, length_of(np.diff(onsets)))
    return x - place_beats(template_of(stack), onsets, len(x))


def _draw_remainder(ax: Axes, answer: Any) -> None:
    time, x, peaks = _strip()
    onsets, shown = peaks[(peaks > 3000) & (peaks < 11_000)] - 120, slice(5000, 9000)
    curves(ax, time[shown], lambda f: 1000 * f(x.copy(), onsets)[shown], answer, subtract_median)
    ax.set(xlabel="time (s)", ylabel="remainder (µV)")


@task(
    "6.subtract_median",
    cases=lambda: [
        (_noise(44), np.array([2, 9, 15, 22, 32])),
        (_noise(54, 1), np.array([0, 9, 19, 36])),
    ],
    later=lambda: [described("two beats", _noise(20), np.array([1, 9]))],
    mistakes={
        "That is the mean beat. Take the median.": partial(_subtracting, partial(np.mean, axis=0)),
        "Your template is a single number. Take the median down the columns: axis=0.": partial(
            _subtracting, lambda stack: np.full(stack.shape[1], np.median(stack))
        ),
        "Your windows overlap. Their length is the shortest step between onsets.": partial(
            _subtracting, partial(np.median, axis=0), length_of=np.max
        ),
        "That is the ventricular signal. Subtract it from x.": (
            lambda x, onsets: x - subtract_median(x, onsets)
        ),
        "Your window is the first step between onsets. Take the shortest.": (
            "np.min(np.diff(onsets))",
            "onsets[1] - onsets[0]",
        ),
        "Your window is the mean step between onsets. Take the shortest.": (
            "np.min(np.diff(onsets))",
            "int(np.mean(np.diff(onsets)))",
        ),
        "Your window is the median step between onsets. Take the shortest.": (
            "np.min(np.diff(onsets))",
            "int(np.median(np.diff(onsets)))",
        ),
        "Between the windows your output is 0, but f-waves live there. Start from a copy of x.": (
            lambda x, at: (
                subtract_median(x, at) * place_beats(np.ones(np.diff(at).min()), at, len(x))
            )
        ),
        "The last beat is not cancelled.": ("in onsets:", "in onsets[:-1]:"),
        "That is the template. Subtract it from x at every onset.": (
            "return remainder",
            "return template",
        ),
        "The last beat is left out, of the median and of the subtraction.": (
            "    template =",
            "    onsets = onsets[:-1]\n    template =",
        ),
    },
    draw=_draw_remainder,
    remark="It looks like f-waves. The pause will tell whether it is.",
)
def subtract_median(x: Signal, onsets: Indices) -> Signal:
    """`x` less the median beat, which is as long as the shortest step between onsets."""
    length = np.min(np.diff(onsets))
    template = np.median(cut_beats(x, onsets, length), axis=0)
    remainder = x.copy()
    for onset in onsets:
        remainder[onset : onset + length] -= template
    return remainder


def _tones(fs: int, seconds: float, sizes: dict[float, float]) -> Signal:
    time = np.arange(round(seconds * fs)) / fs
    x = np.sum([size * np.sin(2 * np.pi * f * time + f) for f, size in sizes.items()], axis=0)
    return x - x.mean()


def _peak(x: Signal, fs: float, low: float, high: float, n: int, part: Any = abs) -> float:
    frequencies = np.fft.rfftfreq(n, 1 / fs)
    band = (frequencies >= low) & (frequencies <= high)
    return float(frequencies[band][part(np.fft.rfft(x, n))[band].argmax()])


def _draw_peaks(ax: Axes, answer: Any) -> None:
    tones = np.arange(5, 7.01, 0.1)

    def found(step: Any) -> list[float]:
        return [step(_tones(100, 2, {tone: 1}), 100, 3, 10) for tone in tones]

    curves(ax, tones, found, answer, peak_frequency, marker="o")
    ax.set(xlabel="frequency of a tone that lasts 2 s (Hz)", ylabel="peak found (Hz)")


@task(
    "6.peak_frequency",
    faulty=("frequencies[band][", "frequencies["),
    cases=lambda: [
        (_tones(100, 2, {6.25: 1, 1.5: 2}), 100, 3, 10),
        (_tones(250, 3, {4.15: 1, 9: 2}), 250, 2, 7),
        (_tones(200, 2.5, {11.4: 1, 4: 2, 30: 3}), 200, 6, 13),
        described(
            "a band whose edge is no whole number", _tones(100, 8, {5.6: 1, 2: 2}), 100, 2.5, 10.0
        ),
    ],
    mistakes={
        "Without padding the points are too far apart. Give rfft and rfftfreq n = 20 * fs.": (
            lambda x, fs, low, high: _peak(x, fs, low, high, len(x))
        ),
        "You search the whole spectrum. Keep to the band from `low` to `high`.": (
            lambda x, fs, *_: peak_frequency(x, fs, 0, fs)
        ),
        "You always search 3 to 10 Hz. Use `low` and `high`.": (
            lambda x, fs, *_: peak_frequency(x, fs, 3, 10)
        ),
        "argmax counts from the start of the band. Look it up among the band's frequencies.": (
            lambda x, fs, low, high: peak_frequency(x, fs, low, high) - low
        ),
        "The transform is complex. Take its magnitude with np.abs before argmax.": (
            lambda x, fs, low, high: _peak(x, fs, low, high, _PADDED * fs, np.real)
        ),
        "That is the height of the peak. Return the frequency at which it lies.": (
            lambda x, fs, *band: abs(np.fft.rfft(x, _PADDED * fs))[
                round(_PADDED * peak_frequency(x, fs, *band))
            ]
        ),
        "You add `low`, which is in Hz, to a place in the spectrum, which is not.": (
            lambda x, fs, low, high: peak_frequency(x, fs, low, high) - low + low / _PADDED
        ),
        "You add 3 Hz, which is right only if the band starts there. Use `low`.": (
            lambda x, fs, low, high: peak_frequency(x, fs, low, high) - low + 3
        ),
        "The band's start is counted twice.": lambda x, fs, low, high: (
            peak_frequency(x, fs, low, high) + low
        ),
        "That is the peak's place within the band. Look up its frequency.": (
            "frequencies[band][magnitude[band].argmax()]",
            "magnitude[band].argmax()",
        ),
        "You add the whole part of `low`, which is in Hz, to a place in the spectrum, which is "
        "not.": ("[band][magnitude[band].argmax()]", "[magnitude[band].argmax() + int(low)]"),
    },
    draw=_draw_peaks,
    remark="Without padding, two seconds could answer only in steps of 0.5 Hz.",
)
def peak_frequency(x: Signal, fs: int, low: float, high: float) -> float:
    """Where the spectrum of `x`, padded to 20 s, is highest from `low` to `high` Hz."""
    magnitude = np.abs(np.fft.rfft(x, 20 * fs))
    frequencies = np.fft.rfftfreq(20 * fs, 1 / fs)
    band = (frequencies >= low) & (frequencies <= high)
    return frequencies[band][magnitude[band].argmax()]


def _seconds(fs: int, *tones: dict[float, float], extra: float = 0) -> tuple[Signal, int]:
    parts = [_tones(fs, 1, sizes) for sizes in tones]
    return np.concatenate([*parts, np.sin(np.arange(round(extra * fs)) * 40 / fs)]), fs


def _per_second(x: Signal, fs: int, low: float = 3, high: float = 10, least: int = 0) -> Signal:
    starts = range(0, len(x) - (least or fs) + 1, fs)
    return np.array([peak_frequency(x[start : start + fs], fs, low, high) for start in starts])


def _draw_track(ax: Axes, answer: Any) -> None:
    truth = figures.paced_patient().truth
    assert truth is not None
    curves(ax, None, lambda f: f(truth[:, 0].copy(), 1000), answer, peak_per_second, marker="o")
    ax.set(xlabel="second", ylabel="peak (Hz)", title="The true f-waves of our patient")


@task(
    "6.peak_per_second",
    cases=lambda: [
        _seconds(100, {5.3: 1}, {3.5: 1}, {9.6: 1}),
        _seconds(250, {6.5: 1, 2: 1.3}, {6: 1, 11: 1.3}, {7.7: 1}, {4.4: 1}, extra=0.6),
    ],
    tolerance=0.006,  # one point of the spectrum
    mistakes={
        "Drop what is left after the last whole second.": partial(_per_second, least=1),
        "The last whole second is missing when x ends exactly there.": (
            lambda x, fs: _per_second(x[:-1], fs)
        ),
        "Search from 3 to 10 Hz, not from 4 to 9.": partial(_per_second, low=4, high=9),
        "That is the mean. Return each second's own peak.": lambda *given: _per_second(
            *given
        ).mean(),
        "You share out what is left over, as `array_split` does, so pieces last over a second.": (
            lambda x, fs: [peak_frequency(p, fs, 3, 10) for p in np.array_split(x, len(x) // fs)]
        ),
        "Your pieces start at samples 0, 1, 2 and so on. Second k starts at sample k * fs.": (
            " // fs) * fs",
            " // fs)",
        ),
        "The last whole second is missing.": lambda *given: peak_per_second(*given)[:-1],
        "The first second is missing.": lambda *given: peak_per_second(*given)[1:],
        "Every second gets the peak of the whole of x. Hand over that second alone.": (
            "x[start : start + fs]",
            "x",
        ),
        "Each piece runs from the start of x. It should start at its own second.": (
            "x[start :",
            "x[:",
        ),
        "Each piece runs to the end of x. It should last one second.": (" start + fs]", "]"),
        "Your seconds are the columns of the table, so each takes samples from all over x. Use "
        "reshape(-1, fs).": lambda x, fs: [
            peak_frequency(p, fs, 3, 10) for p in x[: len(x) // fs * fs].reshape(fs, -1).T
        ],
        "That is the first second alone.": lambda *given: peak_per_second(*given)[:1],
        "Your seconds overlap by half. Each should start where the one before ends.": (
            "np.arange(len(x) // fs) * fs",
            "np.arange(0, len(x) - fs + 1, fs // 2)",
        ),
        "You tell `peak_frequency` that the rate is 1000 Hz. Hand it `fs`.": (
            "fs, 3, 10",
            "1000, 3, 10",
        ),
        "You search the whole spectrum. Keep to 3 to 10 Hz.": ("fs, 3, 10", "fs, 0, fs"),
    },
    draw=_draw_track,
    remark="The atrial rate is never still.",
)
def peak_per_second(x: Signal, fs: int) -> Signal:
    """The peak frequency from 3 to 10 Hz of each whole second of `x`."""
    starts = np.arange(len(x) // fs) * fs
    return np.array([peak_frequency(x[start : start + fs], fs, 3, 10) for start in starts])


def _ratio(size: Any, before: Signal, pure: Signal, after: Signal) -> float:
    return (size(before) + size(after)) / 2 / size(pure)


def _centred(n: int, size: float) -> Signal:
    """Without a mean, so that the SD is right too."""
    x = size * _noise(n, n)
    return x - x.mean()


def _draw_sizes(ax: Axes, answer: Any) -> None:
    gains, pause = np.linspace(0, 2, 11), figures.pause_of()
    before, pure, after = (part.remainder for part in (pause.before, pause.pure, pause.after))

    def ratios(step: Any) -> list[float]:
        return [step(gain * before, pure.copy(), gain * after) for gain in gains]

    curves(ax, gains, ratios, answer, size_ratio, marker="o")
    ax.set(xlabel="factor by which the method scales its output", ylabel="size ratio")


@task(
    "6.size_ratio",
    cases=lambda: [
        (_centred(30, 2), _centred(10, 1), _centred(50, 5)),
        (_centred(25, 0.3), _centred(12, 2), _centred(20, 0.1)),
    ],
    mistakes={
        "That is upside down. The pure segment goes in the denominator.": (
            lambda *given: 1 / size_ratio(*given)
        ),
        "That is a ratio of powers. Take the root of each mean square.": partial(_ratio, np.var),
        "The segments differ in length, so take the mean of the squares, not their sum.": partial(
            _ratio, np.linalg.norm
        ),
        "You join the neighbours, so the longer one counts more. Average their two RMS values.": (
            lambda before, pure, after: rms(np.append(before, after)) / rms(pure)
        ),
        "You take the mean size of the samples. Take the root of their mean square.": partial(
            _ratio, lambda x: np.mean(abs(x))
        ),
        "You add the two neighbours. Take their mean.": (" / 2 /", " /"),
        "`pure` and `after` have changed places.": lambda before, pure, after: size_ratio(
            before, after, pure
        ),
        "`pure` and `before` have changed places.": lambda before, pure, after: size_ratio(
            pure, before, after
        ),
        "You divide by the length outside the root. The mean belongs inside it.": partial(
            _ratio, lambda x: np.linalg.norm(x) / len(x)
        ),
        "You average the neighbours' powers. Average their two RMS values.": (
            "(rms_before + rms_after) / 2",
            "np.hypot(rms_before, rms_after) / 2**0.5",
        ),
        "Only `before` is counted. Take the mean of both neighbours.": (
            "(rms_before + rms_after) / 2",
            "rms_before",
        ),
    },
    draw=_draw_sizes,
    remark="Below 1, f-waves are lost. Above 1, something is left.",
)
def size_ratio(before: Signal, pure: Signal, after: Signal) -> float:
    """The mean RMS of the two neighbours over the RMS of the pure segment."""
    rms_before = np.sqrt(np.mean(before**2))
    rms_pure = np.sqrt(np.mean(pure**2))
    rms_after = np.sqrt(np.mean(after**2))
    return (rms_before + rms_after) / 2 / rms_pure


def _draw_limits(ax: Axes, answer: Any) -> None:
    pure, cancelled = figures.made_up(1, 2.5)
    cancelled = cancelled + 0.4
    ax.plot((pure + cancelled) / 2, cancelled - pure, "o", color="0.4")

    def lines(step: Any) -> Signal:
        bias, limit = step(pure.copy(), cancelled.copy())
        return np.tile([bias - limit, bias, bias + limit], (2, 1))

    curves(ax, [4.5, 8], lines, answer, limits)
    ax.set(xlabel="mean of both (Hz)", ylabel="cancelled − pure (Hz)")


def _limits(pure: Signal, cancelled: Signal, z: float = 1.96, ddof: int = 1) -> tuple[Any, Any]:
    difference = cancelled - pure
    return difference.mean(), z * difference.std(ddof=ddof)


@task(
    "6.limits",
    cases=lambda: [
        (np.array([5.0, 6, 7]), np.array([5.5, 5.8, 8.2])),
        (6 + _noise(8), 5 + _noise(8, 1)),
    ],
    mistakes={
        "The bias has the wrong sign. Subtract pure from cancelled.": lambda p, c: limits(c, p),
        "Nearly. The SD of a sample divides by n − 1: pass ddof=1.": partial(_limits, ddof=0),
        "That is one SD. The limit is 1.96 of them.": partial(_limits, z=1),
        "That is the uncertainty of the bias. One patient's difference scatters more: no √n.": (
            lambda pure, cancelled: _limits(pure, cancelled, 1.96 / len(pure) ** 0.5)
        ),
        "Those are the two ends. Return the bias, and the distance from it to either end.": (
            lambda *given: tuple(np.array([[1, -1], [1, 1]]) @ limits(*given))
        ),
        "Nearly: use 1.96 SDs, not 2.": ("1.96 *", "2 *"),
        "You add the bias to the limit. Return the limit alone.": (
            "bias, limit",
            "bias, bias + limit",
        ),
        "You take the difference of the two SDs. Take the SD of the differences.": (
            "np.std(difference, ddof=1)",
            "(cancelled.std(ddof=1) - pure.std(ddof=1))",
        ),
    },
    draw=_draw_limits,
    remark="That is a Bland–Altman plot.",
)
def limits(pure: Signal, cancelled: Signal) -> tuple[Any, Any]:
    """The mean of cancelled - pure, and 1.96 sample SDs of it."""
    difference = cancelled - pure
    bias = np.mean(difference)
    limit = 1.96 * np.std(difference, ddof=1)
    return bias, limit
