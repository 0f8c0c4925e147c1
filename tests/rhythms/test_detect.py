"""`detect_rhythms`, against the episodes that the simulator made and the databases' labels."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import afteach as af
from afteach.rhythms import ATRIAL, FEATURES, burden, features, names_at, rhythm_features, weights
from afteach.rhythms.model import best_path

EPISODES = [("AFIB", 30, 80), ("NOISE", 110, 140), ("AFL", 170, 220)]


def mixed(seed=0, **settings):
    return af.simulate(250.4, rhythm="sinus", episodes=EPISODES, seed=seed, **settings)


def by_second(rhythms):
    return names_at(rhythms, np.arange(int(rhythms[-1].end)) + 0.5)


def share_in_af(ecg):
    return np.isin(by_second(af.detect_rhythms(ecg)), ATRIAL).mean()


@pytest.mark.parametrize("seed", range(3))
def test_episodes_are_found_within_six_seconds_and_tile_the_recording(seed):
    ecg = mixed(seed, f_amplitude=0.1)
    found = af.detect_rhythms(ecg)
    assert [part.name for part in found] == [part.name for part in ecg.rhythms]
    assert [p.start for p in found] == pytest.approx([p.start for p in ecg.rhythms], abs=6)
    assert [p.start for p in found] == [0, *(p.end for p in found[:-1])]
    assert found[-1].end == ecg.duration


@pytest.mark.parametrize(
    "trap",
    [
        {"ectopics": 0.3},
        {"pattern": "bigeminy"},
        {"atrial_ectopics": 0.3},
        {"sinus_arrhythmia": 0.15},
        {"heart_rate": 100},
        {"heart_rate": 115},
        {"heart_rate": 38},
    ],
    ids=str,
)
def test_irregular_sinus_rhythm_is_not_af(trap):
    shares = [share_in_af(af.simulate(30, rhythm="sinus", seed=seed, **trap)) for seed in range(10)]
    assert np.mean(shares) <= 0.03


@pytest.mark.parametrize(
    "kind", [{}, {"leads": 1}, {"leads": 12}, {"ectopics": 0.2}, {"heart_rate": 150}], ids=str
)
def test_af_is_af(kind):
    assert np.mean([share_in_af(af.simulate(30, seed=seed, **kind)) for seed in range(10)]) >= 0.95


@pytest.mark.parametrize("heart_rate", [68, 110, 135])
def test_flutter_is_flutter_at_four_to_one_a_changing_ratio_and_two_to_one(heart_rate):
    for seed in range(5):
        ecg = af.simulate(20, rhythm="flutter", heart_rate=heart_rate, f_amplitude=0.12, seed=seed)
        assert af.detect_rhythms(ecg) == [("AFL", 0, 20)]


def test_scale_polarity_offset_rate_and_labels_do_not_matter():
    ecg = mixed()
    wanted = by_second(af.detect_rhythms(ecg))
    bare = af.Recording(5 - 1000 * ecg.signals, ecg.fs, ecg.leads)
    assert np.array_equal(by_second(af.detect_rhythms(bare)), wanted)
    for other in (af.preprocess(ecg), mixed(fs=128), mixed(fs=1000 / 3)):
        assert np.mean(by_second(af.detect_rhythms(other)) == wanted) > 0.9


@pytest.mark.parametrize(
    "signal",
    [np.zeros(5000), np.full(5000, np.nan), np.random.default_rng(0).normal(size=5000), [0.0, 1]],
    ids=["flat", "missing", "white", "two samples"],
)
def test_what_is_no_ecg_is_noise(signal):
    ecg = af.Recording(signal, 250)
    assert af.detect_rhythms(ecg) == [("NOISE", 0, ecg.duration)]
    assert np.isnan(burden(af.detect_rhythms(ecg)))


def test_a_gap_is_noise_only_if_every_lead_has_it():
    ecg = af.simulate(60)
    signals = ecg.signals.copy()
    signals[5000:7500, 1] = np.nan
    assert af.detect_rhythms(replace(ecg, signals=signals)) == [("AFIB", 0, 60)]
    signals[5000:7500] = np.nan
    first, gap, last = af.detect_rhythms(replace(ecg, signals=signals))
    assert (first.name, gap.name, last.name) == ("AFIB", "NOISE", "AFIB")
    assert 17 <= gap.start <= 20 and 30 <= gap.end <= 33


def test_blocks_leave_no_seam(monkeypatch):
    ecg = af.simulate(130)
    whole = rhythm_features(ecg, ecg.annotations)
    monkeypatch.setattr(features, "_BLOCK", 40)
    for name, values in rhythm_features(ecg, ecg.annotations).items():
        assert values == pytest.approx(whole[name], abs=0.03), name


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="Recording"):
        af.detect_rhythms(np.zeros(1000))
    with pytest.raises(ValueError, match="outside"):
        af.detect_rhythms(af.simulate(10), [100, 5000])


def test_the_path_is_the_best_of_all():
    def worth(path):
        return evidence[range(6), path].sum() - 1.5 * np.count_nonzero(np.diff(path))

    for seed in range(10):
        evidence = np.random.default_rng(seed).normal(0, 2, (6, 3))
        best = max(map(worth, itertools.product(range(3), repeat=6)))
        assert worth(best_path(evidence, 1.5)) == pytest.approx(best)


def test_the_weights_are_of_named_features_and_cannot_be_spoilt():
    assert {name for model in weights().values() for name in model} <= {"constant", *FEATURES}
    weights()["AF"].clear()
    assert weights()["AF"]


def test_real_holters(physionet):
    for name in (f"mitdb/{n}" for n in (119, 209, 213, 221)):  # bigeminy; early; fast; AF
        ecg = af.load(name, duration=600)
        labels = names_at(ecg.rhythms, np.arange(600) + 0.5)
        agrees = np.isin(by_second(af.detect_rhythms(ecg)), ATRIAL) == np.isin(labels, ATRIAL)
        assert agrees[labels != "T"].mean() > 0.97  # trigeminy says nothing of the atria
    assert af.detect_rhythms(af.load("ludb/35")) == [("AFL", 0, 10)]


def test_artefact_and_ventricular_flutter_draw_a_warning(physionet):
    artefact, flutter = af.load("mitdb/101", start=720, duration=60), af.load("mitdb/207")
    for ecg in (artefact, artefact.select(["V1"]), flutter.crop(240, 40), flutter):
        assert any("not a diagnosis" in note for note in af.extract(ecg, "abs").notes)
    assert share_in_af(flutter) == 0
