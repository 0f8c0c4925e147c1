"""Xi et al.'s protocol, on simulated pauses whose place and content are known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import afteach as af


@pytest.fixture(scope="module")
def ecg():
    return af.simulate(24, paced=True, pauses=[(10, 3.5)], f_frequency=7, f_variation=0.05)


def test_the_pure_segment_is_bare_and_the_three_are_continuous(ecg):
    [pause] = af.pure_vs_cancelled(ecg)
    assert np.corrcoef(pause.pure.remainder, pause.pure.truth)[0, 1] > 0.97
    assert len(pause.pure.ecg) / ecg.fs == approx(3.5 - 0.62, abs=0.03)
    for first, second in ((pause.before, pause.pure), (pause.pure, pause.after)):
        assert first.start + len(first.ecg) / ecg.fs == approx(second.start)
    for neighbour in (pause.before, pause.after):
        assert 4.5 <= len(neighbour.ecg) / ecg.fs <= 7.5
        assert neighbour.remainder.std() < neighbour.ecg.std() / 3


@pytest.mark.parametrize("method", ["median", "beat_pca", "spatiotemporal"])
def test_steady_af_gives_the_same_frequency_on_all_sides(ecg, method):
    table = af.pure_vs_cancelled(ecg, method)[0].indices()
    assert table["peak_frequency"].to_numpy() == approx(7, abs=0.1)
    assert table["stft_peak_mean"].to_numpy() == approx(7, abs=0.5)
    assert table.loc["cancelled"].to_numpy() == approx(table.loc[["before", "after"]].mean())


def test_own_function_with_a_parameter_and_a_method_that_does_nothing_fails(ecg):
    def keep(recording, gain=1.0):
        return gain * recording.signals[:, 0]

    [pause] = af.pure_vs_cancelled(ecg, keep, gain=2.0)
    np.testing.assert_allclose(pause.before.remainder, 2 * pause.before.ecg)
    share = pause.indices()["band_share"]
    assert share["pure"] > 0.8 and share["cancelled"] < 0.5


def test_f_waves_in_step_with_the_pacemaker_are_cancelled_too():
    locked = af.simulate(24, paced=True, heart_rate=60, pauses=[(10, 3.5)], f_variation=0)
    [pause] = af.pure_vs_cancelled(locked)
    assert np.corrcoef(pause.before.remainder, pause.before.truth)[0, 1] < 0.6


def test_the_template_covers_the_whole_cycle_unless_told_otherwise(ecg):
    whole, short = (
        af.pure_vs_cancelled(ecg, **window)[0].indices().loc["cancelled", "band_share"]
        for window in ({}, {"after": 0.45})
    )
    assert whole > short + 0.05


def test_a_missed_beat_is_no_pause():
    ecg = af.simulate(24, paced=True)
    beats = np.delete(ecg.annotations.samples, [12, 13, 14])
    assert af.pure_vs_cancelled(ecg, beats=beats) == []


@pytest.mark.parametrize("filling", [np.nan, 0])
def test_a_gap_is_no_pause(ecg, filling):
    signals = ecg.signals.copy()
    signals[round(9.9 * ecg.fs) : round(12.2 * ecg.fs)] = filling
    assert af.pure_vs_cancelled(replace(ecg, signals=signals)) == []


def test_pauses_too_short_or_too_near_an_end(ecg):
    assert af.pure_vs_cancelled(ecg, shortest=3.2) == []
    assert af.pure_vs_cancelled(ecg.crop(7)) == []
    assert af.pure_vs_cancelled(ecg.crop(0, 15)) == []
    assert af.pure_vs_cancelled(ecg, beats=[]) == []


def test_errors(ecg):
    with pytest.raises(ValueError, match="Did you mean 'median'"):
        af.pure_vs_cancelled(ecg.crop(7), "medain")
    with pytest.raises(ValueError, match="neighbour at least"):
        af.pure_vs_cancelled(ecg, neighbour=2)
    with pytest.raises(ValueError, match="no truth"):
        af.pure_vs_cancelled(replace(ecg, truth=None))[0].indices(truth=True)
