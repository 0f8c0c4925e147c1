from dataclasses import replace

import numpy as np
import pytest

import afteach as af
from afteach.extractors.bayes import bayes, blocks
from afteach.metrics import f_wave_amplitude, peak_frequency
from afteach.preprocessing import band_pass


def rms(x):
    return np.sqrt(np.nanmean(x**2))


def relative_error(result):
    return rms(result.atrial - result.truth) / rms(result.truth)


@pytest.fixture(scope="module")
def ectopic():
    ecg = af.simulate(30, ectopics=0.15, ectopic_shapes=3, seed=41)
    return ecg, af.detect_beats(ecg)


@pytest.mark.parametrize("shape", ["irregular", "sawtooth", "noise", "flutter"])
@pytest.mark.parametrize(("size", "allowed"), [(0.01, 0.5), (0.2, 0.25)])
def test_any_shape_and_size(shape, size, allowed):
    ecg = af.simulate(30, f_shape=shape, f_amplitude=size, seed=40)
    assert relative_error(af.extract(ecg)) < allowed


@pytest.mark.parametrize(("fs", "leads"), [(100, 1), (257.3, 3), (2000, 12)])
def test_ten_seconds_at_any_rate(fs, leads):
    assert relative_error(af.extract(af.simulate(10, fs=fs, leads=leads, seed=42))) < 0.3


def test_real_ectopic_beats():
    ecg = af.add_f_waves(af.load("example", duration=60), amplitude=0.05)
    assert relative_error(af.extract(ecg)) < 0.75 < 2 < relative_error(af.extract(ecg, "abs"))


def test_band_holds_the_truth_and_opens_at_ectopic_beats():
    inside, opening = [], []
    for seed in range(50, 56):
        result = af.extract(af.simulate(30, ectopics=0.1, muscle=0.015, seed=seed))
        low, high = result.band
        inside.append((low < result.truth) & (result.truth < high))
        at_ectopics = result.uncertainty[result.beats.samples[result.beats.labels == "V"]]
        opening += list(at_ectopics / np.median(result.uncertainty))
    assert 0.93 <= np.mean(inside) <= 0.995  # it is fitted to real beats, which vary more
    assert np.median(opening) > 1.2


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"f_amplitude": 0, "muscle": 0.03}, "No f-waves"), ({"rhythm": "sinus"}, "not look like AF")],
)
def test_invents_nothing(settings, words):
    result = af.extract(af.simulate(30, ectopics=0.1, seed=43, **settings))
    assert rms(result.atrial) < 0.003
    assert any(words in note for note in result.notes)


def test_no_needless_warning(ectopic):
    assert not af.extract(ectopic[0]).notes
    assert not any("T wave" in note for note in af.extract(af.simulate(20, paced=True)).notes)


def test_amplitude_allows_for_what_the_mean_holds_back():
    """The posterior mean of a wave in noise of equal power is half of their sum."""
    wave, noise = band_pass(np.random.default_rng(0).normal(size=(50_000, 2)), 250, 5, 7).T
    mean, deviation = (wave + noise) / 2, np.full(len(wave), wave.std() / np.sqrt(2))
    true = f_wave_amplitude(wave, 250, 6)
    assert f_wave_amplitude(mean, 250, 6) == pytest.approx(true / np.sqrt(2), rel=0.05)
    assert 0.8 * true < f_wave_amplitude(mean, 250, 6, deviation) < true

    result = af.extract(af.simulate(20, f_amplitude=0.015, seed=60))
    amplitude = result.metrics()["f_wave_amplitude"]
    assert amplitude > f_wave_amplitude(result.atrial, 250)
    assert amplitude == pytest.approx(f_wave_amplitude(result.truth, 250), rel=0.1)


def test_waves_that_reach_a_second_lead_later_do_no_harm():
    for seed in range(4):
        ecg = af.simulate(20, f_shape="flutter", f_amplitude=0.08, ectopics=0.15, seed=seed)
        assert relative_error(af.extract(ecg)) < 0.12


def test_other_leads_help():
    ratios = []
    for seed in range(70, 74):
        ecg = af.simulate(10, leads=12, f_shape="noise", ectopics=0.15, seed=seed)
        ratios.append(
            relative_error(af.extract(ecg)) / relative_error(af.extract(ecg.select("V1")))
        )
    assert np.mean(ratios) < 0.9


def test_follows_a_sudden_change_of_rate():
    host = af.simulate(40, leads=1, f_amplitude=0, seed=44)
    waves = 0.04 * np.sin(2 * np.pi * np.cumsum(np.where(host.time < 20, 4.5, 8.5)) / host.fs)
    result = af.extract(af.Recording(host.lead("V1") + waves, host.fs, truth=waves))
    assert peak_frequency(result.atrial[4000:5000], 250) == pytest.approx(4.5, abs=0.2)
    assert peak_frequency(result.atrial[5000:6000], 250) == pytest.approx(8.5, abs=0.2)
    assert relative_error(result) < 0.2


def test_survives_missed_false_and_unsorted_beats(ectopic):
    ecg, beats = ectopic
    samples = np.union1d(np.delete(beats.samples, slice(3, None, 9)), [1000, 3100, 6050])
    assert relative_error(af.extract(ecg, beats=samples)) < 0.4


def test_commutes_with_scale_and_polarity(ectopic):
    ecg, beats = ectopic
    plain = af.extract(ecg, beats=beats)
    scaled = af.extract(replace(ecg, signals=-3 * ecg.signals), beats=beats)
    assert np.allclose(scaled.atrial, -3 * plain.atrial, atol=1e-6)
    assert np.allclose(scaled.uncertainty, 3 * plain.uncertainty, atol=1e-6)


def test_a_copy_of_the_lead_does_not_cancel_the_f_waves(ectopic):
    ecg, beats = ectopic
    alone = af.extract(ecg.select("V1"), beats=beats)
    twice = af.extract(af.Recording(np.outer(ecg.lead("V1"), [1, -2]), ecg.fs), beats=beats)
    assert np.allclose(twice.atrial, alone.atrial, atol=1e-3)


def test_learning_and_overtones_pay():
    ecg = af.simulate(30, f_shape="flutter", seed=45)
    error = relative_error(af.extract(ecg))
    assert error < 0.8 * relative_error(af.extract(ecg, overtones=False))
    assert error < 0.8 * relative_error(af.extract(ecg, rounds=0))


def test_blocks_leave_no_seams_and_show_progress(monkeypatch, capsys):
    monkeypatch.setattr(blocks, "_BLOCK", 15)
    monkeypatch.setattr(blocks, "_PROGRESS_FROM", 100)
    result = af.extract(af.simulate(150, seed=46))
    joins = np.round(result.fs * result.details["blocks"][1:, :1]).astype(int)
    error = result.atrial - result.truth
    assert len(joins) == 9
    assert rms(error[joins + np.arange(-250, 250)]) < 1.2 * rms(error) < 0.3 * rms(result.truth)
    assert "bayes" in capsys.readouterr().err


def test_blocks_without_signal_or_without_beats(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 10)
    ecg = af.simulate(90, leads=1, pauses=[(55, 26)], seed=47)
    ecg.signals[15 * 250 : 45 * 250] = np.nan
    result = af.extract(ecg, beats=ecg.annotations)
    assert np.array_equal(np.isnan(result.atrial), np.isnan(ecg.lead("V1")))
    assert relative_error(result) < 0.3


def test_sinus_rhythm_does_not_spoil_the_fibrillation_beside_it():
    ecg = af.simulate(70, rhythm="sinus", episodes=[("AFIB", 25, 70)], seed=0)
    result = af.extract(ecg)
    mixed = bayes(af.preprocess(ecg), "V1", result.beats, np.zeros(len(ecg), bool))
    assert result.details["blocks"][1, 0] == pytest.approx(25, abs=3)
    errors = [rms((x.atrial - result.truth)[30 * 250 :]) for x in (result, mixed)]
    assert errors[0] < 0.8 * errors[1]


def test_brief_episodes_get_no_block():
    names, ends = ["N", "AFIB", "N", "NOISE", "N"], [0, 40, 44, 190, 195, 200]
    rhythms = [af.Rhythm(*episode) for episode in zip(names, ends, ends[1:], strict=False)]
    assert blocks.block_edges(200, rhythms) == pytest.approx([0, 66.67, 133.33, 200], abs=0.01)


@pytest.mark.slow
def test_the_same_answer_from_several_processes(monkeypatch, ectopic):
    monkeypatch.setattr(blocks, "_BLOCK", 10)
    alone = af.extract(ectopic[0])
    monkeypatch.setattr(blocks, "_PARALLEL_FROM", 0)
    assert np.array_equal(af.extract(ectopic[0]).atrial, alone.atrial)


def test_channels_without_a_heartbeat_or_mostly_missing_change_nothing(ectopic):
    ecg, beats = ectopic
    noise = band_pass(np.random.default_rng(0).normal(size=(len(ecg), 3)), 250, 3, 40)
    brief = np.where(ecg.time < 5, ecg.lead("II"), np.nan)
    crowded = af.Recording(np.column_stack([ecg.lead("V1"), noise, brief]), ecg.fs)
    alone, among = (
        af.extract(x, lead=0, beats=beats, rhythms=[("AFIB", 0, 30)])
        for x in (ecg.select("V1"), crowded)
    )
    assert np.allclose(among.atrial, alone.atrial)
