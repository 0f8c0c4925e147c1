from dataclasses import replace

import numpy as np
import pytest
import sleepecg

import afteach as af
from afteach.beats import pan_tompkins
from afteach.studies.martinez import count_labels, match_beats


def mistakes(ecg, beats=None):
    """Beats missed and beats invented."""
    pairs, extra = match_beats(ecg, af.detect_beats(ecg) if beats is None else beats)
    return int(np.sum(pairs < 0)), len(extra)


def pulses(times, widths=0.012, heights=1.0, duration=20, fs=250):
    t = np.arange(round(duration * fs))[:, None] / fs
    return (heights * np.exp(-(((t - times) / widths) ** 2))).sum(axis=1)


@pytest.mark.parametrize("fs", [100, 128, 360, 1000, 2000])
@pytest.mark.parametrize("leads", [1, 2, 12])
def test_finds_and_labels_every_beat(fs, leads):
    ecg = af.simulate(20, fs=fs, leads=leads, ectopics=0.15, ectopic_shapes=1, seed=11)
    beats = af.detect_beats(ecg)
    assert mistakes(ecg, beats) == (0, 0)
    assert "V" in beats.labels
    assert list(beats.labels) == list(ecg.annotations.labels)


@pytest.mark.parametrize(
    "settings",
    [
        {"heart_rate": 30, "rhythm": "sinus"},
        {"heart_rate": 180},
        {"rhythm": "flutter", "f_amplitude": 0.15},
        {"paced": True, "fs": 1000},
        {"wander": 1.0, "mains": 0.5, "muscle": 0.08},
        *(
            {"pauses": [(5, 4), (15, 8)], "f_amplitude": 0.2, "f_shape": shape}
            for shape in ("irregular", "sawtooth", "noise")
        ),
    ],
    ids=str,
)
def test_hard_rhythms_and_noise(settings):
    assert mistakes(af.simulate(30, seed=12, **settings)) == (0, 0)


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_aligns_far_more_finely_than_a_sample(fs):
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 20))
    beats = af.detect_beats(af.Recording(pulses(times, 0.02, fs=fs), fs))
    assert np.ptp(beats.positions / fs - times) < 0.0003
    assert abs(beats.positions / fs - times).max() < 0.006
    assert abs(beats.offsets).max() <= 0.5


@pytest.mark.parametrize("gain", [-1, 1e-4, 1e4])
def test_scale_polarity_and_offset_change_nothing(gain):
    ecg = af.simulate(20, ectopics=0.2)
    plain = af.detect_beats(ecg)
    other = af.detect_beats(replace(ecg, signals=gain * (ecg.signals + 300)))
    np.testing.assert_allclose(other.positions, plain.positions, atol=1e-3)
    assert list(other.shapes) == list(plain.shapes)


@pytest.mark.parametrize("start", [0, 5000])
@pytest.mark.parametrize("fault", ["nan", "inf", "flat", "noise"])
def test_a_bad_lead_is_outvoted(fault, start):
    ecg = af.simulate(60, seed=3)
    noise = np.random.default_rng(0).normal(size=len(ecg) - start)
    ecg.signals[start:, 1] = {"nan": np.nan, "inf": np.inf, "flat": 0, "noise": noise}[fault]
    beats = af.detect_beats(ecg)
    assert mistakes(ecg, beats) == (0, 0)
    assert "V" not in beats.labels


def test_a_long_gap_in_every_lead_holds_no_beats():
    ecg = af.simulate(90, seed=4)
    marks = ecg.annotations.samples
    first, last = (marks[10] + marks[11]) // 2, (marks[90] + marks[91]) // 2
    ecg.signals[first:last] = np.nan
    assert mistakes(ecg) == (80, 0)


def test_beats_at_the_very_edges_are_normal():
    ecg = af.simulate(20, seed=5)
    first, last = ecg.annotations.samples[[2, -3]]
    part = ecg.crop((first - 3) / 250, (last - first + 7) / 250)
    beats = af.detect_beats(part)
    assert mistakes(part, beats) == (0, 0)
    assert not beats.shapes.any()


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(5000),
        np.full(5000, np.nan),
        np.ones(20),
        np.random.default_rng(0).normal(size=15000),
        np.random.default_rng(1).normal(size=(2500, 12)),
        np.random.default_rng(2).normal(size=15000).cumsum(),
        *(np.sin(2 * np.pi * f * np.arange(5000) / 250 + 1) for f in (0.3, 1.2, 6, 50)),
    ],
)
def test_what_is_no_ecg_has_no_beats(signal):
    assert len(af.detect_beats(af.Recording(signal, 250))) == 0


def test_one_beat_is_found():
    assert af.detect_beats(af.Recording(pulses([2.0], duration=4), 250)).samples.tolist() == [500]


def test_shapes_run_from_normal_to_rare_even_if_ectopics_outnumber():
    kinds = np.array([0, 1, 1] * 10 + [0, 2, 0])
    times = np.cumsum(np.where(kinds == 0, 1.0, 0.55))
    x = pulses(times, np.array([0.012, 0.04, 0.03])[kinds], np.array([1, 1.5, -2])[kinds], 25)
    beats = af.detect_beats(af.Recording(x, 250))
    assert list(beats.shapes) == list(kinds)
    assert list(beats.labels == "V") == list(kinds > 0)


def test_an_early_beat_of_normal_shape_is_normal():
    times = np.cumsum([1.0, 0.45] * 12)
    beats = af.detect_beats(af.Recording(pulses(times, heights=np.tile([1, 0.55], 12)), 250))
    assert "".join(beats.labels) == "N" * 24


def test_an_array_is_refused():
    with pytest.raises(ValueError, match="af.Recording"):
        af.detect_beats(np.zeros(1000))


def test_pan_tompkins_agrees_with_sleepecg():
    ecg = af.load("example", duration=60)
    stages = pan_tompkins(ecg.lead(0), ecg.fs)
    peer = af.Beats(sleepecg.detect_heartbeats(ecg.lead(0).copy(), ecg.fs))
    assert sum(mistakes(replace(ecg, annotations=peer), af.Beats(stages.samples))) <= 4
    assert {len(stage) for stage in stages[:5]} == {len(ecg)}


def test_pan_tompkins_searches_back_for_a_small_beat():
    times, heights = np.arange(1, 20.0), np.where(np.arange(19) == 10, 0.43, 1)
    stages = pan_tompkins(pulses(times, heights=heights), 250)
    assert list(stages.samples) == list(250 * times)
    assert stages.integrated[2750] < stages.threshold[2749]


def test_pan_tompkins_refuses_gaps():
    with pytest.raises(ValueError, match="detect_beats"):
        pan_tompkins(np.full(1000, np.nan), 250)


@pytest.mark.parametrize("record", ["ludb/8", "ludb/93", "ludb/35", "ludb/38"])
def test_twelve_leads_with_pacing_and_flutter(physionet, record):
    assert mistakes(af.load(record)) == (0, 0)


@pytest.mark.parametrize("record", ["mitdb/119", "mitdb/208", "mitdb/217", "mitdb/219"])
def test_against_the_labels_of_mitdb(physionet, record):
    ecg = af.load(record)
    beats = af.detect_beats(ecg)
    assert sum(mistakes(ecg, beats)) < 0.01 * len(beats)
    found, missed, false_alarms, _ = count_labels(ecg, beats)
    assert missed < 0.1 * found
    assert false_alarms < 0.1 * found or "/" in ecg.annotations.symbols


@pytest.mark.parametrize("shape, size", [("irregular", 0.2), ("sawtooth", 0.2), ("flutter", 0.1)])
def test_large_f_waves_do_not_split_equal_beats_into_shapes(shape, size):
    beats = af.detect_beats(af.simulate(f_amplitude=size, f_shape=shape, seed=11))
    assert np.mean(beats.shapes == 0) > 0.95 and np.mean(beats.labels == "V") < 0.05


def test_ectopics_keep_their_own_shape_among_large_f_waves():
    ecg = af.simulate(f_amplitude=0.15, ectopics=0.15, seed=11)
    assert af.detect_beats(ecg).labels.tolist() == ecg.annotations.labels.tolist()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("count", [3, 4, 5])
def test_fewer_beats_than_the_running_medians_span(count):
    times = 0.5 + 0.8 * np.arange(count)
    ecg = af.Recording(pulses(times, duration=times[-1] + 0.5), fs=250)
    assert af.detect_beats(ecg).samples / 250 == pytest.approx(times, abs=0.01)
