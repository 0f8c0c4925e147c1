"""Episodes and the fine trend, against a rate that is known to slow before the end."""

from dataclasses import replace

import numpy as np
import pytest

import afteach as af

EPISODES = [("AFIB", 13, 53), ("AFL", 53, 66), ("AFIB", 74.5, 82)]


def true_rate(t):
    """7 Hz, falling to 5.4 in the last 8 s; then flutter at 4.2, and a short episode at 8."""
    return np.select([t < 53, t < 70], [7 - 0.2 * np.clip(t - 45, 0, None), 4.2], 8)


@pytest.fixture(scope="module")
def result():
    fibrillating = [("AFIB", start, end) for _, start, end in EPISODES]
    options = {"heart_rate": 60, "episode_rate": 100, "f_amplitude": 0}
    ecg = af.simulate(90, rhythm="sinus", episodes=fibrillating, **options)
    inside = sum((ecg.time >= start) & (ecg.time < end) for _, start, end in EPISODES)
    waves = 0.05 * inside * np.sin(2 * np.pi * np.cumsum(true_rate(ecg.time)) / ecg.fs)
    ecg = replace(ecg, signals=ecg.signals + np.outer(waves, [1, 0.4]), truth=None)
    with pytest.warns(af.SignalWarning):
        return af.extract(ecg, lead=0, rhythms=EPISODES)


def test_each_episode_has_the_figures_that_were_put_in(result):
    table = result.episodes()
    assert [*zip(table.rhythm, table.start, table.end, strict=True)] == EPISODES
    assert table.episode.tolist() == [1, 1, 2] and table.duration.tolist() == [40, 13, 7.5]
    assert table.heart_rate.tolist() == pytest.approx([100] * 3, rel=0.15)
    assert table.amplitude.tolist() == pytest.approx([0.1] * 3, rel=0.15)
    assert table.atrial_rate.tolist() == pytest.approx([7, 4.2, 8], abs=0.1)
    assert table.first_rate.tolist() == pytest.approx([7, 4.2, 8], abs=0.1)
    assert table.last_rate.tolist() == pytest.approx([5.8, 4.2, 8], abs=0.15)


def test_the_fine_trend_follows_the_slowing_and_stops_at_each_edge(result):
    trend = result.trend(step=1)
    assert trend.start.tolist() == [*range(90)]
    assert trend.atrial_rate.notna().equals(trend.rhythm != "N")
    track = trend.dropna(subset="atrial_rate")
    error = abs(track.atrial_rate - true_rate(track.start.to_numpy() + 0.5))
    assert error.max() < 0.4 and error.median() < 0.05
    assert (error < 1.96 * track.rate_sd).mean() > 0.9 and track.rate_sd.median() < 0.2
    assert trend.atrial_rate[52] == result.episodes().last_rate[0]


def test_the_figure_draws_that_track(result):
    ax = result.plot_rate(40, 20).axes[1]
    np.testing.assert_allclose(
        ax.lines[0].get_ydata().astype(float), result.trend(1).atrial_rate[40:60]
    )
    assert ax.get_xlim() == (40, 60) == tuple(ax.images[-1].get_extent()[:2])


@pytest.mark.parametrize("step", [0, 0.5, -1, np.nan, "1s"])
def test_a_bad_step_is_refused(result, step):
    with pytest.raises(ValueError, match="1 or more"):
        result.trend(step)


def test_a_result_is_a_dataframe_by_time(result):
    table = result.to_dataframe()
    assert table.columns.tolist() == ["preprocessed", "atrial", "ventricular", "uncertainty"]
    assert table.atrial[2.0] == result.atrial[500]
