"""What a user hands in: a method's answer, beats and rhythms."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import afteach as af

ECG = af.simulate(12, seed=1)
SILENCE = np.zeros(len(ECG))


def answering(**parts):
    return af.extract(ECG, lambda ecg: af.Estimate(ecg.lead(0) * 0, **parts))


def test_a_note_may_be_one_sentence_and_an_uncertainty_one_number():
    result = answering(notes="Check lead", uncertainty=0.01)
    assert "Check lead" in result.notes and "C" not in result.notes
    assert np.array_equal(result.uncertainty, SILENCE + 0.01)


@pytest.mark.parametrize(
    "parts, cause",
    [
        ({"uncertainty": np.ones(5)}, "an uncertainty of 3000 numbers"),
        ({"uncertainty": SILENCE - 1}, "negative"),
        ({"uncertainty": SILENCE + np.nan}, "NaN"),
        ({"notes": [1]}, "sentence"),
        ({"details": [1]}, "dict"),
    ],
)
def test_a_bad_estimate_names_its_fault(parts, cause):
    with pytest.raises(ValueError, match=cause):
        answering(**parts)


def test_a_returned_result_keeps_its_notes_and_each_is_given_once():
    def wrapper(ecg):
        return af.extract(ecg, lambda e: af.Estimate(e.lead(0), notes=["Mine."]))

    with pytest.warns(af.SignalWarning) as caught:
        result = af.extract(ECG, wrapper)
    assert result.notes.count("Mine.") == [str(w.message) for w in caught].count("Mine.") == 1


def test_comparing_in_threads_leaves_the_warnings_as_they_were():
    before = [*warnings.filters]
    with joblib.parallel_config("threading"):
        af.compare([ECG] * 6, "abs", n_jobs=3, progress=False)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: af.compare(ECG, "abs", progress=False), range(6)))
    assert warnings.filters == before


def test_sample_numbers_are_labelled_by_their_shapes():
    ecg = af.simulate(40, ectopics=0.2, seed=2)
    marks = ecg.annotations.samples + np.random.default_rng(0).integers(-2, 3, len(ecg.annotations))
    result = af.extract(ecg, beats=marks[1:-1])
    assert np.array_equal(result.beats.positions, marks[1:-1])
    assert np.array_equal(result.beats.labels, ecg.annotations.labels[1:-1])


@pytest.mark.parametrize("fs, late", [(250, 0), (500, 0.05)])
def test_another_detectors_beats_are_offered_to_be_aligned(fs, late):
    ecg = af.simulate(20, fs=fs, seed=2)
    exact = ecg.annotations.positions
    marks = np.round(
        exact + fs * (late + np.random.default_rng(0).uniform(-0.02, 0.02, len(exact)))
    )
    for beats in (marks, af.Beats(marks)):
        aligned = af.extract(ecg, "abs", beats=beats, align=True)
        assert np.ptp(aligned.beats.positions - exact) < 0.002 * fs and not aligned.notes
    kept = af.extract(ecg, "abs", beats=marks)
    assert np.array_equal(kept.beats.positions, marks) and "align=True" in " ".join(kept.notes)
    assert not af.extract(ecg, "abs", beats=ecg.annotations.samples).notes


def test_two_marks_on_one_qrs_stay_two():
    marks = np.sort(np.r_[ECG.annotations.samples, ECG.annotations.samples[3] + 2])
    assert len(af.extract(ECG, "abs", beats=marks, align=True).beats) == len(marks)


@pytest.mark.parametrize("kind", [int, float, bool])
def test_a_column_of_zeros_and_ones_marks_the_beats(kind):
    column = np.isin(np.arange(len(ECG)), ECG.annotations.samples).astype(kind)
    beats = af.extract(ECG, "abs", beats=column).beats
    assert np.array_equal(beats.samples, ECG.annotations.samples)
    with pytest.raises(ValueError, match="column of 0 and 1"):
        af.extract(ECG, "abs", beats=column[::2])


def test_sample_numbers_do_as_well_as_detection_on_a_patient_with_ectopics(physionet):
    ecg = af.add_f_waves(af.load("mitdb/119", duration=60))
    found = af.extract(ecg)
    given = af.extract(ecg, beats=found.beats.samples)
    assert np.array_equal(given.beats.labels, found.beats.labels)
    assert given.metrics()["rms_error"] < 1.05 * found.metrics()["rms_error"]


def test_a_beat_relabelled_by_hand_leaves_its_template():
    beats = af.detect_beats(ECG)
    beats.labels[3] = "V"
    shapes = af.extract(ECG, "abs", beats=beats).beats.shapes
    assert np.sum(shapes == shapes[3]) == 1 and not beats.shapes.any()


def test_given_rhythms_replace_the_detected_ones():
    result = af.extract(ECG, "abs", rhythms=[("(AFL", 8, 12), ("B", 0, 1), ("AFIB", 2, 8)])
    assert result.rhythms == [("N", 0, 2), ("AFIB", 2, 8), ("AFL", 8, 12)]
    assert af.extract(ECG, "abs", rhythms=[("N", 0, 12)]).trend().atrial_rate.isna().all()


@pytest.mark.parametrize(
    "rhythms, cause",
    [
        ("AFIB", "list of"),
        ([], "empty"),
        ([("AF", 0, 5)], "AFIB"),
        ([("AFIB", 0, 3000)], "outside"),
        ([("AFIB", 0, 6), ("N", 5, 9)], "overlaps"),
    ],
)
def test_bad_rhythms_name_their_fault(rhythms, cause):
    with pytest.raises(ValueError, match=cause):
        af.extract(ECG, "abs", rhythms=rhythms)


def test_one_lost_sample_in_each_lead_drops_none():
    ecg = af.simulate(10, leads=12, seed=3)
    whole = af.extract(ecg)
    ecg.signals[np.arange(12) * 200 + 50, np.arange(12)] = np.nan
    assert np.nanstd(af.extract(ecg).atrial - whole.atrial) < 0.1 * whole.atrial.std()
    assert np.isnan(af.extract(ecg, "fastica").atrial).sum() == 1
