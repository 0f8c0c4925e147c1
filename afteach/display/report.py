"""One HTML page about a result. It has no script and loads nothing, so it can be sent on."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from afteach.display.overview import (
    RHYTHM_COLORS,
    RHYTHM_WORDS,
    clock,
    plot_overview,
    plot_trend,
    with_rhythms,
)
from afteach.display.plots import RESULT_LAYOUT, to_png
from afteach.display.strip import draw_strip, usual_scales
from afteach.display.style import STYLE
from afteach.fwaves.quality import DOUBTFUL
from afteach.io.staging import refuse_existing, staged
from afteach.result import Result
from afteach.rhythms import ATRIAL, NAMES, NOT_A_DIAGNOSIS, burden, names_at
from afteach.rhythms.episodes import af_lengths

if TYPE_CHECKING:
    import pandas as pd

_CLEAN = 0.8  # of signal quality: in a poorer strip beats are missed or added
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: auto; padding: 1rem;
       color: #222; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 } h2 { font-size: 1.2rem; margin: 2rem 0 0.5rem }
h3 { font-size: 1rem; margin: 1rem 0 0 } h2, h3 { break-after: avoid } img { width: 100% }
.caution { border-left: 4px solid #D55E00; background: #FDF3EC; padding: 0.5rem 1rem }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(10rem, 1fr)); gap: 0.6rem }
.figures div { background: #F4F6F8; padding: 0.6rem 0.8rem; font-size: 0.85rem }
.figures dd { margin: 0; font-size: 1.4rem; font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { border-bottom: 1px solid #DDD; padding: 0.2rem 0.8rem 0.2rem 0; text-align: left }
.scrolls { overflow-x: auto } small { color: #555 }
""" + "".join(
    f".{name} td:first-child::before {{ content: '■ '; color: {colour} }}\n"
    for name, colour in RHYTHM_COLORS.items()
)


def write_report(result: Result, path: str | Path, overwrite: bool = False) -> Path:
    """Write the page, whole or not at all, and return its path."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"A report is a web page, so its name must end in .html, not {path.name}.")
    refuse_existing([path], overwrite)
    page = report_page(result)
    with staged([path], overwrite) as folder:
        (folder / path.name).write_text(page, encoding="utf-8", errors="replace")
    return path


def report_page(result: Result) -> str:
    """The page as text. Whatever came from the user's file is escaped, and kept out of pictures."""
    result = with_rhythms(result)
    ecg, trend = result.recording, result.trend()
    name = escape(ecg.name or "A recording")
    reference = f", with {result.reference} as reference" if result.reference else ""
    facts = (
        f"{clock(ecg.duration)} at {ecg.fs:g} Hz. Lead {result.lead}{reference}; "
        f"f-waves by the method {result.method}. Times count from the first sample analysed."
    )
    settings = ", ".join(f"{key} = {value}" for key, value in result.parameters.items())
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}</title><style>{_STYLE}</style></head><body>
<h1>{name}</h1><p>{escape(facts)}</p>
<p class="caution">{escape(NOT_A_DIAGNOSIS)}</p>
<dl class="figures">{_figures(result, trend)}</dl>
<p><small>The burden is the share of the readable time that is in AF or flutter. Where the two
adjoin they count as one episode; any other rhythm, or unreadable time, ends it.
Rates and sizes are medians over steps of 10 s, and sizes are peak to peak.
Steps whose f-wave quality is under {DOUBTFUL} give no size. Unreadable time gives no beats.
Outside AF and flutter there are no f-waves, and what the method returns there is drawn grey.
</small></p>
<h2>Warnings</h2>{_warnings([*ecg.notes, *result.notes])}
<h2>Overview</h2>{_image(plot_overview(result), "Episodes, heart rate and spectrogram")}
<h2>Trends</h2>{_image(plot_trend(result, trend), "Rates, size and quality over time")}
<h2>Strips</h2>{"".join(_strips(result, trend))}
<h2>Stretches of one rhythm</h2>{_episodes(result, trend)}
<p><small>Made by afteach. {escape(f"Parameters: {settings}." if settings else "")}</small></p>
</body></html>
"""


def typical_steps(trend: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """The start and end of the strips to show, by heading: the median of a rhythm, not its best."""
    chosen, lengths = {}, trend["end"] - trend["start"]
    trend = trend[lengths >= lengths.max() / 2]  # the last step may be a mere sliver
    for name in RHYTHM_WORDS:
        by = "concentration" if name in ATRIAL else "quality"
        own = trend["rhythm"] == name
        inner = own & own.shift(1, fill_value=True) & own.shift(-1, fill_value=True)
        rows = trend[inner if inner.any() else own].sort_values(by, kind="stable")
        if len(rows):
            chosen[f"Typical: {NAMES[name]}"] = rows.iloc[(len(rows) - 1) // 2]
    rates = trend["heart_rate"][
        (trend["rhythm"] != "NOISE") & (trend["quality"] >= _CLEAN)
    ].dropna()
    if rates.nunique() > 1:
        for word, index in (("Fastest", rates.idxmax()), ("Slowest", rates.idxmin())):
            chosen[f"{word}: {rates[index]:.0f} beats a minute"] = trend.loc[index]
    return {heading: (row["start"], row["end"]) for heading, row in chosen.items()}


def _figures(result: Result, trend: pd.DataFrame) -> str:
    lengths = af_lengths(result.rhythms)
    unreadable = sum(r.end - r.start for r in result.rhythms if r.name == "NOISE")
    heart, atrial, size = _medians(trend[trend["rhythm"] != "NOISE"])
    beats, intervals = result._all_leads().beats, result._intervals()
    labels = beats.labels[names_at(result.rhythms, beats.samples / result.fs) != "NOISE"]
    figures = {
        "AF burden": _number(100 * burden(result.rhythms), "{:.1f}%"),
        "Episodes": str(len(lengths)),
        "Longest episode": clock(max(lengths)) if lengths else "–",
        "Time in AF or flutter": clock(sum(lengths)),
        "Unreadable": f"{unreadable / result.recording.duration:.1%}",
        "Beats": f"{len(labels):,}",
        "Ventricular ectopics": f"{np.sum(labels == 'V'):,}",
        "Heart rate": heart,
        "Longest pause": _number(np.fmax.reduce(intervals, initial=np.nan), "{:.1f} s"),
        "Atrial rate": atrial,
        "f-wave size": size,
        "f-wave quality": _number(trend["f_wave_quality"].mean(), "{:.2f}"),
    }
    return "".join(f"<div><dt>{key}</dt><dd>{value}</dd></div>" for key, value in figures.items())


def _warnings(notes: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in dict.fromkeys(notes))
    return f'<ul id="warnings">{items}</ul>' if items else "<p>There were none.</p>"


def _episodes(result: Result, trend: pd.DataFrame) -> str:
    heads = ("rhythm", "start", "end", "length", "heart rate", "atrial rate", "f-wave size")
    middles = ((trend["start"] + trend["end"]) / 2).to_numpy()
    times, intervals = result._all_leads().beats.positions / result.fs, result._intervals()
    rows = []
    for name, start, end in result.rhythms:
        steps = trend.iloc[slice(*np.searchsorted(middles, [start, end]))]
        _, *atrial = _medians(steps[(steps["rhythm"] == name) & (name != "NOISE")])
        own = intervals[slice(*np.searchsorted(times, [start, end]))][1:]  # wholly inside it
        own = own[np.isfinite(own)]
        medians = _number(60 / own.mean() if len(own) else np.nan, "{:.0f} / min"), *atrial
        cells = (RHYTHM_WORDS[name], clock(start), clock(end), clock(end - start), *medians)
        rows.append(f'<tr class="{name}">{_cells("td", cells)}</tr>')
    return (
        f'<div class="scrolls"><table id="episodes"><thead><tr>{_cells("th", heads)}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def _strips(result: Result, trend: pd.DataFrame) -> Iterator[str]:
    scales = usual_scales(result)
    for heading, (start, end) in typical_steps(trend).items():
        with matplotlib.rc_context(STYLE):
            figure = Figure(figsize=(9, 3.4))
            draw_strip(figure.subplot_mosaic(RESULT_LAYOUT), result, start, end - start, scales)
        yield f"<h3>{escape(heading)}</h3>{_image(figure, heading)}"


def _medians(steps: pd.DataFrame) -> tuple[str, str, str]:
    steps = steps.assign(amplitude=steps["amplitude"].where(steps["f_wave_quality"] >= DOUBTFUL))
    heart, atrial, size = steps[["heart_rate", "atrial_rate", "amplitude"]].median()
    return (
        _number(heart, "{:.0f} / min"),
        _number(atrial, "{:.1f} Hz"),
        _number(1000 * size, "{:.0f} µV"),
    )


def _number(value: float, form: str) -> str:
    return form.format(value) if math.isfinite(value) else "–"


def _cells(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _image(figure: Figure, words: str) -> str:
    png = base64.b64encode(to_png(figure, dpi=130)).decode()
    return f'<img alt="{escape(words)}" src="data:image/png;base64,{png}">'
