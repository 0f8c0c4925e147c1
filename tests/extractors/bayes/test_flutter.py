import numpy as np
import pytest

import afteach as af
from afteach.metrics import peak_frequency


def flutter(per_beat, leads, seed=1, **settings):
    rate = 60 * 4.5 / per_beat
    return af.simulate(15, leads=leads, rhythm="flutter", heart_rate=rate, seed=seed, **settings)


def doubts(result):
    return [note for note in result.notes if "T wave" in note]


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize("per_beat", [3, 3.5, 4])
def test_flutter_is_kept_with_its_rate(per_beat, leads):
    result = af.extract(flutter(per_beat, leads))
    assert result.details["flutter_rate"] == pytest.approx([4.5], abs=0.05)
    assert peak_frequency(result.atrial, 250) == pytest.approx(4.5, abs=0.15)
    assert np.std(result.atrial - result.truth) < 0.15 * np.std(result.truth)
    assert not doubts(result)


@pytest.mark.parametrize("leads", [1, 12])
def test_two_to_one_cannot_be_told_from_the_t_wave(leads):
    (note,) = doubts(af.extract(flutter(2, leads)))
    assert "not a diagnosis" in note


@pytest.mark.parametrize("heart_rate", [50, 70, 90, 110])
def test_p_and_t_waves_are_no_flutter(heart_rate):
    result = af.extract(af.simulate(15, rhythm="sinus", heart_rate=heart_rate, seed=heart_rate))
    assert np.isnan(result.details["flutter_rate"]).all()


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("per_beat", [2, 3, 4])
def test_beats_are_found_under_large_waves(per_beat, leads):
    ecg = flutter(per_beat, leads, f_amplitude=0.25)
    near = abs(af.detect_beats(ecg).samples[:, None] - ecg.annotations.samples) < 25
    assert np.sum(~near.any(axis=0)) + np.sum(~near.any(axis=1)) <= 1  # one cut off by an end


@pytest.mark.parametrize("leads", [["V1"], ["II"], ["II", "V1"], range(12)])
def test_a_patient_with_two_waves_per_beat(leads, physionet):
    result = af.extract(af.load("ludb/35").select(list(leads)))
    twice = 2 * result.fs / np.median(np.diff(result.beats.samples))
    assert result.metrics()["peak_frequency"] == pytest.approx(twice, abs=0.2)
    assert doubts(result)


@pytest.mark.parametrize("seed", range(40, 44))
def test_irregular_beats_are_found_under_large_waves(seed):
    ecg = af.simulate(30, f_shape="flutter", f_amplitude=0.2, seed=seed)
    near = abs(af.detect_beats(ecg).samples[:, None] - ecg.annotations.samples) < 25
    assert np.sum(~near.any(axis=0)) + np.sum(~near.any(axis=1)) <= 1


@pytest.mark.parametrize("heart_rate", [130, 160])
def test_sinus_tachycardia_is_no_flutter(heart_rate):
    ecg = af.simulate(12, leads=12, rhythm="sinus", heart_rate=heart_rate, seed=heart_rate)
    result = af.extract(ecg)
    assert np.isnan(result.details["flutter_rate"]).all()
    assert np.std(result.atrial) < 0.005


def test_ventricular_beats_of_two_shapes_in_turn_are_no_flutter():
    """Wide beats that point up and down in turn, 0.55 s apart, and f-waves at 6.5 Hz."""
    time, times = np.arange(5000) / 250, np.arange(0.3, 19.8, 0.55)
    kinds, since = np.arange(len(times)) % 2, time[:, None] - times
    beat = np.exp(-0.5 * (since / 0.03) ** 2) - 0.4 * np.exp(-0.5 * ((since - 0.27) / 0.06) ** 2)
    waves = 0.03 * np.sin(2 * np.pi * 6.5 * time + np.sin(2 * time))
    ecg = af.Recording(beat @ np.where(kinds, -0.6, 1) + waves, 250)
    result = af.extract(ecg, beats=af.Beats(np.round(times * 250).astype(int), shapes=kinds))
    assert np.isnan(result.details["flutter_rate"]).all()
    assert np.std(result.atrial - waves) < 0.5 * waves.std()


@pytest.mark.parametrize("end", [25, 40])
def test_flutter_starts_and_stops(end):
    ecg = af.simulate(50, rhythm="sinus", episodes=[("AFL", 15, end)], episode_rate=68, seed=10)
    result = af.extract(ecg, rhythms=[("AFL", 14, end + 2)])
    inside = slice(15 * 250, end * 250)
    assert np.std((result.atrial - result.truth)[inside]) < 0.25 * np.std(result.truth[inside])
    assert np.std(np.delete(result.atrial, slice(13 * 250, (end + 2) * 250))) < 0.003


def test_the_band_allows_for_flutter_that_was_cancelled():
    result = af.extract(flutter(2, 1, f_amplitude=0.02), rhythms=[("AFL", 0, 15)])
    low, high = result.band
    assert np.isnan(result.details["flutter_rate"]).all()
    assert np.mean((low < result.truth) & (result.truth < high)) > 0.9
