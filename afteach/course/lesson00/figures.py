"""The figures and sounds of lesson 00. Lesson 01 uses the dipole and `listen` too."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Audio, display
from matplotlib.axes import Axes
from scipy.signal import spectrogram
from scipy.signal.windows import tukey

from afteach.core import Signal
from afteach.course.figures import read_only
from afteach.course.patient import patient
from afteach.display.style import COLORS
from afteach.display.widgets import Slider, widget
from afteach.metrics import spectrum
from afteach.preprocessing import preprocess
from afteach.recording import Recording
from afteach.simulation import simulate

# Vectors are (to the patient's left, to the feet, to the front).
BEAT_TIME = np.arange(-240, 402, 2)  # ms from the R peak
DIRECTIONS = {
    "II": np.array([np.cos(np.radians(60)), np.sin(np.radians(60)), 0]),
    "V1": np.array([np.cos(np.radians(115)), 0, np.sin(np.radians(115))]),
    "V6": np.array([1.0, 0, 0]),
}
_WAVES = (  # a schematic beat: each wave's centre and width in ms, and its vector in mV
    (-160, 22, (0.06, 0.14, 0.07)),  # the atria
    (-26, 7, (-0.14, -0.03, 0.22)),  # the wall between the ventricles
    (0, 11, (1.1, 0.7, -0.2)),  # the left ventricle
    (20, 11, (-0.15, -0.25, -0.75)),  # the base of the heart
    (250, 45, (0.28, 0.18, 0.24)),  # recovery
)
_PHASES = {
    -210: "at rest", -110: "P: the atria are activated", -44: "a pause at the AV node",
    50: "QRS: the ventricles are activated", 150: "the ventricles contract",
    350: "T: the ventricles recover", 999: "at rest",
}  # fmt: skip
_LEAD_COLORS = {"II": COLORS["ventricular"], "V1": COLORS["other"], "V6": COLORS["ectopic"]}
SPEED_UP = 50  # takes f-waves to about 300 Hz, which a laptop's loudspeaker can play


def dipole() -> Signal:
    """The heart's arrow through one normal beat: a row of three numbers for each `BEAT_TIME`."""
    bells = [np.exp(-0.5 * ((BEAT_TIME - centre) / width) ** 2) for centre, width, _ in _WAVES]
    return np.column_stack(bells) @ np.array([vector for *_, vector in _WAVES])


def faint_patient(seed: int = 0) -> Recording:
    """A simulated minute of V1 with small f-waves at 6 Hz."""
    return read_only(preprocess(simulate(60, leads="V1", f_amplitude=0.03, seed=seed)))


def problem() -> None:
    """What is recorded and what is wanted, on one scale."""
    ecg = patient(1)
    assert ecg.truth is not None
    _, ax = plt.subplots(figsize=(9, 2.8))
    ax.plot(ecg.time, ecg.lead(0), color=COLORS["ecg"], label="what is recorded")
    ax.plot(ecg.time, ecg.truth[:, 0] - 1, color=COLORS["truth"], label="what we want (moved down)")
    ax.set(xlim=(20, 28), ylim=(-1.4, 3.1), xlabel="time (s)", ylabel="lead II (mV)")
    ax.legend(ncols=2)
    plt.show()


def turning_dipole() -> None:
    """The arrow seen from the front and from above, and its shadow on three leads."""
    arrows = dipole()

    @widget(rows=[["front", "above", name] for name in DIRECTIONS], height=3.9)
    def turning(axes: Any, time: Any = Slider(-160, -240, 400, "ms", 4)) -> None:
        now = int(np.searchsorted(BEAT_TIME, time))
        draw_view(axes["front"], arrows, now, 1, ["II"])
        draw_view(axes["above"], arrows, now, 2, ["V1", "V6"])
        for name, direction in DIRECTIONS.items():
            ax, lead, color = axes[name], arrows @ direction, _LEAD_COLORS[name]
            ax.plot(BEAT_TIME[: now + 1], lead[: now + 1], color=color, lw=1.6)
            ax.plot(time, lead[now], "o", color=color)
            ax.set(xlim=(-240, 400), ylim=(-1.3, 1.4), ylabel=f"{name} (mV)")
            ax.tick_params(labelbottom=name == "V6")
        axes["II"].set_title(next(text for end, text in _PHASES.items() if time < end))
        axes["V6"].set_xlabel("time (ms)")


def draw_view(ax: Axes, arrows: Signal, now: int, depth: int, leads: list[str]) -> None:
    """The arrow's loop and its shadows, from the front (`depth` 1) or from above (2)."""
    plane = [0, depth]
    tip = arrows[now, plane]
    ax.plot(*arrows[:, plane].T, color="0.7", lw=0.9)
    for name in leads:
        unit, color = DIRECTIONS[name][plane], _LEAD_COLORS[name]
        foot = (tip @ unit) * unit
        ax.plot(*np.outer([-1.1, 1.25], unit).T, color=color, lw=0.8)
        ax.text(
            1.4 * unit[0], 1.4 * unit[1], name, color=color, weight="bold", ha="center", va="center"
        )
        ax.plot(*np.array([tip, foot]).T, ":", color=color)
        ax.plot([0, foot[0]], [0, foot[1]], color=color, lw=5, alpha=0.7, solid_capstyle="butt")
    style = {"arrowstyle": "-|>", "color": COLORS["ecg"], "lw": 2, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (tip[0], tip[1]), (0, 0), arrowprops=style)
    ax.set(xlim=(-0.9, 1.6), ylim=(1.5, -1.2), aspect="equal", xticks=[], yticks=[])
    ax.set(title="From the front" if depth == 1 else "From above", xlabel="patient's left →")
    ax.set_ylabel("← feet" if depth == 1 else "← chest")


def sinus_and_af() -> None:
    """The same heart in both rhythms, with the waves named."""
    sinus = simulate(6, leads="II", rhythm="sinus", heart_rate=65, wander=0, muscle=0.002)
    fibrillating = simulate(6, leads="II", f_amplitude=0.08, wander=0, muscle=0.002)
    assert sinus.annotations is not None
    r = sinus.annotations.samples / sinus.fs
    _, (top, bottom) = plt.subplots(2, sharex=True, sharey=True, figsize=(9, 4))
    top.plot(sinus.time, sinus.lead("II"), color=COLORS["ecg"])
    for name, delay, height in (("P", -0.16, 0.25), ("QRS", 0, 1.35), ("T", 0.26, 0.42)):
        color = COLORS["atrial" if name == "P" else "ventricular"]
        top.text(r[1] + delay, height, name, ha="center", weight="bold", color=color)
    top.annotate("", (r[3], 0.9), (r[4], 0.9), arrowprops={"arrowstyle": "<->"})
    top.text((r[3] + r[4]) / 2, 1.0, "RR interval", ha="center")
    top.set(title="Sinus rhythm (simulated)", ylabel="II (mV)", ylim=(-0.4, 1.7), xlim=(0, 6))
    bottom.plot(fibrillating.time, fibrillating.lead("II"), color=COLORS["ecg"])
    arrow = {"arrowstyle": "->", "color": COLORS["atrial"]}
    text = {"ha": "center", "weight": "bold", "color": COLORS["atrial"]}
    bottom.annotate("f-waves", (1.15, 0.1), (1.15, 0.8), arrowprops=arrow, **text)
    bottom.set(title="Atrial fibrillation (simulated)", ylabel="II (mV)", xlabel="time (s)")
    plt.show()


def filtering(keep_band: Callable[..., Any]) -> None:
    """A band-pass filter with movable edges, over the spectra of both sources."""
    ecg = faint_patient()
    assert ecg.truth is not None
    x, truth, shown = ecg.lead(0), ecg.truth[:, 0], (ecg.time >= 10) & (ecg.time <= 15)
    frequencies, atrial = spectrum(truth, ecg.fs)
    ventricular = spectrum(x - truth, ecg.fs)[1]

    @widget(rows="ABB")
    def band(
        axes: Any,
        low: Any = Slider(4.0, 1.0, 5.8, "Hz", 0.2),
        high: Any = Slider(9.0, 6.2, 20.0, "Hz", 0.2),
    ) -> None:
        left, right = axes["A"], axes["B"]
        left.axvspan(low, high, color=COLORS["atrial"], alpha=0.15, lw=0)
        left.plot(frequencies, 1e6 * ventricular, color=COLORS["ventricular"], label="ventricles")
        left.plot(frequencies, 1e6 * atrial, color=COLORS["truth"], label="f-waves")
        left.set(xlim=(0, 20), ylim=(0, 3500), xlabel="frequency (Hz)", ylabel="power (µV²/Hz)")
        left.legend()
        kept = np.real(keep_band(x.copy(), ecg.fs, low, high))
        time = ecg.time[shown]
        right.plot(time, 1000 * kept[shown], color=COLORS["atrial"], label="filtered ECG")
        right.plot(time, 1000 * truth[shown], color=COLORS["truth"], label="true f-waves")
        right.set(xlim=(10, 15), ylim=(-700, 600), xlabel="time (s)", ylabel="f-waves (µV)")
        right.set_title(f"Correlation with the truth: {np.corrcoef(kept, truth)[0, 1]:.2f} of 1")
        right.legend(ncols=2)


def sounds(signals: Mapping[str, Signal], fs: float) -> dict[str, Audio]:
    """Each signal played `SPEED_UP` times faster, all at one gain, so that loudness compares."""
    loudest = max(np.abs(x).max() for x in signals.values()) or 1
    rate = round(SPEED_UP * fs)
    return {
        label: Audio(0.9 * tukey(len(x), 0.02) * x / loudest, rate=rate, normalize=False)
        for label, x in signals.items()
    }


def listen(signals: Mapping[str, Signal], fs: float) -> None:
    """A player for each signal, and a picture of each sound for those who cannot hear it."""
    players = "".join(
        f'<div>{html.escape(label)}<br><audio controls aria-label="{html.escape(label)}" '
        f'src="{sound.src_attr()}"></audio></div>'
        for label, sound in sounds(signals, fs).items()
    )
    row = f'<div style="display: flex; flex-wrap: wrap; gap: 8px 40px">{players}</div>'
    display({"text/html": row, "text/plain": f"Sounds: {', '.join(signals)}"}, raw=True)

    figure, axes = plt.subplots(1, len(signals), sharey=True, figsize=(9, 2.6), squeeze=False)
    n = round(4 * fs)
    pictures = [spectrogram(x, fs, "hann", n, 3 * n // 4, 2 * n) for x in signals.values()]
    top = max(np.percentile(power[f <= 15], 99.5) for f, _, power in pictures) ** 0.5
    for ax, label, (f, t, power) in zip(axes[0], signals, pictures, strict=True):
        image = ax.pcolormesh(t, f[f <= 15], power[f <= 15] ** 0.5, cmap="Greys", vmin=0, vmax=top)
        ax.set(title=label, xlabel="time in the ECG (s)")
    axes[0, 0].set_ylabel("frequency in the ECG (Hz)")
    figure.colorbar(image, ax=axes[0], ticks=[], label="louder →")
    plt.show()


def on_the_body() -> None:
    """Where the electrodes of II, V1 and V6 lie, seen from the front."""
    _, ax = plt.subplots(figsize=(6.5, 3.3))
    half = [(0.25, 2.1), (0.3, 1.8), (1.15, 1.6), (2.3, 0.9), (2.15, 0.65), (0.95, 1.1)]
    half += [(0.85, -0.6), (0.95, -1.6), (0.15, -1.6), (0, -0.9)]
    ax.fill(*np.transpose([*half, *[(-x, y) for x, y in half[::-1]]]), color="0.9", ec="0.6")
    ax.plot(0.2, 0.75, "o", ms=30, color=COLORS["ectopic"], alpha=0.35)
    ax.annotate(
        "",
        (0.55, -1.3),
        (-1.95, 0.92),
        arrowprops={"arrowstyle": "->", "color": _LEAD_COLORS["II"]},
    )
    for name, place, words, at in (
        ("II", (-1.95, 0.92), "II: from the right arm\nto the left leg", (-3.6, -0.5)),
        ("II", (0.55, -1.3), "", (0, 0)),
        ("V1", (-0.12, 0.9), "V1: beside the breastbone,\nover the right atrium", (-3.6, 1.9)),
        ("V6", (0.88, 0.45), "V6: on the left side,\nnear the left ventricle", (1.2, -0.4)),
    ):
        ax.plot(*place, "o", color=_LEAD_COLORS[name])
        ax.text(at[0], at[1], words, color=_LEAD_COLORS[name], va="center")
    ax.set(xlim=(-3.6, 3.4), ylim=(-1.7, 2.3), aspect="equal")
    ax.set_axis_off()
    plt.show()
