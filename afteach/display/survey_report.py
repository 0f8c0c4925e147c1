"""One web page about a survey: what was left out, the distributions, and the doubtful rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from afteach.display.page import cells, page
from afteach.display.plots import to_html
from afteach.display.style import COLORS, STYLE
from afteach.evaluation.survey.journal import PAGE_TITLE
from afteach.provenance import VERSION
from afteach.result import Result
from afteach.rhythms import ATRIAL, NOT_A_DIAGNOSIS

_STRIPS = 4  # of each kind
_HISTOGRAMS = {  # a column: its label, the factor to that unit, and its bins
    "atrial_rate": ("atrial rate (Hz)", 1, np.arange(2.5, 10.6, 0.25)),
    "f_wave_amplitude": ("f-wave size (µV)", 1000, np.arange(0, 310, 10)),
    "f_wave_quality": ("f-wave quality", 1, np.linspace(0, 1, 26)),
}


def survey_page(
    table: pd.DataFrame, options: Mapping[str, Any], again: Callable[[str, str], Result]
) -> str:
    """The page as text. `again(recording, lead)` gives the result behind a row."""
    reasons = _reasons(table)
    counts = table.groupby(reasons, sort=False).recording.agg(["size", "nunique"])
    rows = "".join(f"<tr>{cells('td', row)}</tr>" for row in counts.itertuples())
    usable = table[table.usable]
    facts = (
        f"{table.recording.nunique()} recordings gave {len(table)} rows. {len(usable)} are usable, "
        f"from {usable.recording.nunique()} recordings."
    )
    said = ", ".join(f"{name} = {value}" for name, value in options.items() if value is not None)
    why = table.failure.where(table.failure != "", reasons)
    dropped = why[~table.recording.isin(usable.recording)].groupby(table.recording, sort=False)
    failed = table[(table.failure != "") & table.recording.isin(usable.recording)]
    body = f"""<h1>Survey of f-waves</h1><p>{escape(facts)}</p>
<p>{escape(f"Made by afteach {VERSION}, with {said}.")}</p>
<p class="caution">{escape(NOT_A_DIAGNOSIS)}</p>
<h2>Kept and left out</h2>
<table><tr>{cells("th", ["", "rows", "recordings"])}</tr>{rows}</table>
{_listed("Recordings with no usable row", dropped.agg(lambda x: "; ".join(x.unique())).items())}
{_listed("Other leads that failed", failed[["recording", "lead", "failure"]].to_numpy())}
<h2>Distributions</h2>{to_html(_distributions(table), "Histograms of rate, size and quality")}
<p><small>Each row counts, so a recording counts once for each lead. Small f-waves are left out more
often than large ones, so the usable rows overstate the size. The outer bars hold all beyond them.
</small></p>
<h2>The most doubtful rows that were kept</h2>{"".join(_strips(usable, again))}
<h2>The most doubtful rows of all</h2>{"".join(_strips(table[~table.usable], again))}
"""
    return page(PAGE_TITLE, body)


def _listed(heading: str, reasons: Iterable[Iterable[object]]) -> str:
    rows = [f"<tr>{cells('td', row)}</tr>" for row in reasons]
    summary = f"<summary>{heading}: {len(rows)}</summary>"
    return f"<details>{summary}<table>{''.join(rows)}</table></details>" if rows else ""


def _reasons(table: pd.DataFrame) -> np.ndarray:
    tests = {
        "usable": table.usable,
        "left out: failed": table.failure != "",
        "left out: unreadable": table.rhythm == "NOISE",
        "left out: not AF or flutter": ~table.rhythm.isin(ATRIAL),
        "left out: the rate cannot be told": table.atrial_rate.isna(),
        "left out: the amplitude is doubtful or uncalibrated": table.f_wave_amplitude.isna(),
    }
    return np.select([*tests.values()], [*tests], "left out: a poor signal")


@matplotlib.rc_context(STYLE)
def _distributions(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 2.8))
    for ax, (column, (label, factor, bins)) in zip(
        figure.subplots(1, 3), _HISTOGRAMS.items(), strict=True
    ):
        values = (factor * table[column]).clip(bins[0], bins[-1])
        groups = [values[table.usable == kept].dropna() for kept in (True, False)]
        colours = [COLORS["atrial"], COLORS["muted"]]
        ax.hist(groups, bins, stacked=True, color=colours, label=["usable", "left out"])
        ax.set(xlabel=label, ylabel="rows")
    ax.legend(loc="upper left")
    return figure


def _strips(rows: pd.DataFrame, again: Callable[[str, str], Result]) -> Iterator[str]:
    rows = rows.dropna(subset="f_wave_quality").sort_values("f_wave_quality", kind="stable")
    if rows.empty:
        yield "<p>There are none.</p>"
    for row in rows.drop_duplicates("recording").head(_STRIPS).itertuples():
        yield f"<h3>{escape(f'{row.recording}, lead {row.lead}')}</h3>"
        try:
            result = again(row.recording, row.lead)
        except (OSError, ValueError) as error:
            yield f"<p>{escape(f'It can no longer be read: {error}')}</p>"
            continue
        worst = result.trend().sort_values("f_wave_quality").start.iloc[0]
        yield to_html(
            result.plot(max(0, min(worst, result.recording.duration - 10))),
            "The ECG and its f-waves",
        )
        yield f"<p><small>{escape(row.notes)}</small></p>"
