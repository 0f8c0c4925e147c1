"""A pandas DataFrame and a Raw of MNE as a `Recording`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afteach as af


def assert_same(ecg, signals, leads=("II", "V1")):
    assert (ecg.fs, list(ecg.leads)) == (250, list(leads))
    assert_allclose(ecg.signals, signals, atol=1e-9)


def test_the_columns_keep_their_names(signals):
    frame = pd.DataFrame(signals, columns=["II", "V1"])
    assert_same(af.Recording(frame, 250), signals)
    assert_same(af.Recording(frame.convert_dtypes(), 250), signals)
    assert_same(af.Recording(frame, 250, leads=["v1", "ii"]), signals[:, ::-1], ["V1", "II"])
    assert_same(af.Recording(frame, 250, leads=["a", "b"]), signals, ["a", "b"])
    assert_same(af.Recording(pd.DataFrame(signals), 250), signals, ["ECG1", "ECG2"])
    assert_same(af.Recording(pd.DataFrame(signals), 250, ["II", "V1"]), signals)


@pytest.mark.parametrize(
    "time",
    [
        pd.Index(np.arange(1000) / 250, name="time"),
        pd.date_range("2024-01-01", periods=1000, freq="4ms", tz="UTC"),
        pd.timedelta_range(0, periods=1000, freq="4ms"),
    ],
)
def test_the_time_gives_the_rate_and_is_no_lead(signals, time):
    frame = pd.DataFrame(signals * [1000, 1], time, ["II (µV)", "V1"])
    assert_same(af.Recording(frame), signals)
    assert_same(af.Recording(frame.reset_index(), 250), signals)
    assert frame.iloc[100, 0] == 1000 * signals[100, 0]


def test_what_a_frame_does_not_say_is_asked_for(signals):
    frame = pd.DataFrame(1000 * signals, columns=["II", "V1"]).assign(note="calm")
    with pytest.raises(ValueError, match="Pass fs"):
        af.Recording(frame)
    with pytest.raises(ValueError, match="units='uV'.*af.load"):
        af.Recording(frame, 250)
    with pytest.warns(af.SignalWarning, match="not ECG: note"):
        assert_same(af.load(frame, fs=250, units="uV"), signals)


@pytest.fixture
def raw(signals):
    mne = pytest.importorskip("mne", reason="needs mne")

    def made(names, types):
        volts = np.column_stack([signals[::-1, 0] / 50, signals]).T / 1000
        return mne.io.RawArray(volts, mne.create_info(names, 250, types), verbose=0)

    return made


def test_a_raw_gives_its_ecg_in_millivolts(raw, signals):
    typed = raw(["Cz", "EEG 061", "V1"], ["eeg", "ecg", "ecg"])
    assert_same(af.Recording(typed), signals, ["EEG 061", "V1"])
    assert_same(af.Recording(typed, 250, "V1"), signals[:, 1:], ["V1"])
    assert_allclose(typed.get_data()[1:].T, signals / 1000)
    assert_same(af.Recording(raw(["EEG Cz", "ECG II", "V1"], "eeg")), signals)  # as from an EDF
    with pytest.raises(ValueError, match="250 Hz, not fs=500"):
        af.Recording(typed, 500)


def test_what_a_raw_marks_as_bad(raw, signals):
    typed = raw(["I", "II", "V1"], "ecg")
    typed.info["bads"] = ["I"]
    typed.annotations.append(1, 0.4, "BAD_movement")
    expected = signals.copy()
    expected[250:350] = np.nan
    assert_same(af.Recording(typed), expected)


@pytest.mark.slow
def test_nobody_else_imports_mne():
    code = "import sys, afteach; afteach.load('example', 0, 5); sys.exit('mne' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0
