"""What a file says about its samples is heeded, or else is said not to be understood."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import afteach as af

N = np.arange(1000)
PRESSURE = 100 + 20 * np.sin(N / 30)


def table(columns, above="", sep=","):
    return above + "\n" * bool(above) + pd.DataFrame(columns).to_csv(index=False, sep=sep)


@pytest.mark.parametrize(
    "line, per_millivolt",
    [
        ("Gain (digit/millivolt): 2048 ", 2048),
        ("Gain (digit/millivolt);2,048;", 2048),
        ("GAIN: 2 048 LSB/mV", 2048),
        ("# adc_gain = 200 adu per mV", 200),
        ("Gain: 200/mV", 200),
        ("Verstärkung;200,5 Digits pro mV", 200.5),
        ("Counts per volt;1.000.000", 1000),
        ("Resolution: 4,883 µV/LSB", 1000 / 4.883),
        ("Resolution (uV/bit);2.5;2.5", 400),
        ("Resolution: 16 bit, 2.5 uV", 400),
        ("1 LSB = 5000 nV", 200),
        ("Scale: 5e-3 mV per count\nUnit: mV", 200),
    ],
)
def test_a_stated_gain(load_file, signals, line, per_millivolt):
    counts = np.round(signals * per_millivolt).astype(int)
    text = table({"time": N / 250, "II": counts[:, 0], "V1": counts[:, 1]}, line, ";")
    with warnings.catch_warnings(action="error", category=af.SignalWarning):
        assert_allclose(load_file(text).signals, counts / per_millivolt)


@pytest.mark.parametrize(
    "line", ["Gain: 2048", "Scale factor,0.5 PRIVATE", "Gain (LSB/mV),2048,1024", "Gain: 6 V/V"]
)
def test_a_gain_that_is_not_understood_comes_before_any_advice(load_file, signals, line):
    text = table({"II": np.round(2048 * signals[:, 0])}, line)
    for options in ({}, {"fs": 250}):
        with pytest.raises(ValueError, match=r"^ecg.csv: Not understood.*(gain|scale)") as caught:
            load_file(text, **options)
        assert "fits" not in str(caught.value) and "PRIVATE" not in str(caught.value)
    with pytest.warns(af.SignalWarning, match="Not understood"):
        assert_allclose(load_file(text, fs=250, units=1 / 2048).lead(0), signals[:, 0], atol=1e-3)


def test_a_gain_is_not_applied_twice(load_file, signals):
    for columns in ({"II": signals[:, 0]}, {"II (uV)": np.round(1000 * signals[:, 0])}):
        with pytest.warns(af.SignalWarning, match="whether the gain"):
            ecg = load_file(table(columns, "Resolution: 5 uV/LSB"), fs=250)
        assert_allclose(ecg.lead(0), signals[:, 0])


def test_the_paper_and_the_word_size_are_no_gain(load_file, signals):
    text = table({"II": signals[:, 0]}, "Gain: 10 mm/mV\nResolution: 16 bit")
    with warnings.catch_warnings(action="error", category=af.SignalWarning):
        assert_allclose(load_file(text, fs=250).lead(0), signals[:, 0])


def test_a_rate_that_is_not_understood(load_file, signals, tmp_path):
    with pytest.raises(ValueError, match="Not understood.*'Hz'.*Pass fs"):
        load_file(table({"II": signals[:, 0]}, "Takt: 250 Hz"))
    savemat(tmp_path / "r.mat", {"x": signals, "acq_freq": 250})
    with pytest.raises(ValueError, match="Not understood.*acq_freq = 250.*Pass fs"):
        af.load(tmp_path / "r.mat")


def mixed(signals, heading, ecg, other, timed=True):
    rows = pd.DataFrame({"time": N / 250, heading: ecg, "value": signals[:, 0]})
    extra = pd.DataFrame({"time": N[60::130] / 250, heading: other, "value": 83}, N[60::130])
    return pd.concat([rows, extra]).sort_index(kind="stable").iloc[:, int(not timed) :]


@pytest.mark.parametrize(
    "heading, ecg, other",
    [
        ("source", "ECG", "Heart Rate"),
        ("Typ", "ekg", "HF"),
        ("what", "ECG_RAW", "rr_interval"),
        ("種類", "心電図", "心拍数"),
        ("packet_type", "sample", "HR"),
        ("channel", "II", "SpO2"),
    ],
)
@pytest.mark.parametrize("timed", [True, False])
def test_rows_of_another_kind_are_left_out(load_file, signals, heading, ecg, other, timed):
    with pytest.warns(af.SignalWarning, match=f"Left out 8 rows that {heading}.*line 63"):
        read = load_file(table(mixed(signals, heading, ecg, other, timed), sep="\t"), fs=250)
    assert_allclose(read.signals, signals[:, :1])


def test_kinds_in_a_long_file(load_file, signals, monkeypatch):
    monkeypatch.setattr("afteach.io.tables.rows.CHUNK_ROWS", 50)
    assert_allclose(load_file(table(mixed(signals, "type", "ECG", "HR"))).signals, signals[:, :1])


@pytest.mark.parametrize("kinds", [(1, 2), ("A", "B")])
def test_kinds_that_cannot_be_told_apart(load_file, signals, kinds):
    with pytest.raises(ValueError, match="Not understood.*column type.*no ECG"):
        load_file(table(mixed(signals, "type", *kinds)), fs=250)


def test_two_ecgs_in_turn_are_refused(load_file, signals):
    with pytest.raises(ValueError, match="Give each lead a column"):
        load_file(table(mixed(signals, "source", "ecg_raw", "ecg_filtered")))


@pytest.mark.parametrize(
    "marks",
    [
        np.where(N % 200 == 50, "pulse", ""),
        np.where(N % 200 == 50, "R", "none"),
        np.where(N // 200 % 2, "N", "V"),
        np.where(N % 200 == 50, "ECG", "none"),
        np.where(N < 500, "resting ECG", "exercise"),
    ],
)
def test_marks_on_the_samples_drop_no_rows(load_file, signals, marks):
    ecg = load_file(table({"II": signals[:, 0], "remark": marks}), fs=250)
    assert_allclose(ecg.signals, signals[:, :1])


NAMES = ["ABP", "II", "V1"]


@pytest.mark.parametrize(
    "beside",
    [
        {"header": {"desc": NAMES, "freq": 250, "gain": [1, 1, 1]}},
        {"info": {"Kanalnamen": np.array(NAMES, object), "kind": ["BP", "ECG", "ECG"]}, "fs": 250},
        {"chan": np.array([(name, 250) for name in NAMES], [("label", "O"), ("fs", "O")])},
        {"columns": "ABP, II, V1", "fs": 250},
    ],
)
def test_the_names_in_a_matlab_struct(tmp_path, signals, beside):
    savemat(tmp_path / "r.mat", {"signal": np.column_stack([PRESSURE / 100, signals]), **beside})
    with pytest.warns(af.SignalWarning, match="not ECG: ABP"):
        ecg = af.load(tmp_path / "r.mat")
    assert (ecg.fs, ecg.leads) == (250, ["II", "V1"])
    assert_allclose(ecg.signals, signals)


def test_texts_and_gains_in_a_matlab_file(tmp_path, signals):
    path, counts = tmp_path / "r.mat", np.round(signals * [200, 400]) + 1024
    savemat(path, {"x": counts, "h": {"gain": [200, 400], "adczero": 1024, "units": "mV"}})
    assert_allclose(af.load(path, fs=250).signals, signals, atol=0.0026)
    savemat(path, {"x": counts - 1024, "scaleFactor": 5, "who": ["PRIVATE", "PERSON"]})
    with pytest.raises(ValueError, match="Not understood.*who.*scaleFactor") as caught:
        af.load(path, fs=250)
    assert "PRIVATE" not in str(caught.value) and "fits" not in str(caught.value)


@pytest.mark.parametrize(
    "label, lead",
    [
        ("ECG, recorded at the bedside, lead II", "II"),
        ("Lead avf (limb)", "aVF"),
        ("EKG Ableitung V1 gefiltert", "V1"),
        ("surface_ECG_III", "III"),
        ("ECG lead I minus lead II", None),
        ("ECG lead I and II", None),
        ("ECG -aVR", None),
        ("EKG i vila", None),
        ("ECG filter v2", None),
    ],
)
def test_the_lead_in_a_description(load_file, signals, label, lead):
    text = table({"time": N / 250, label: signals[:, 0]})
    assert load_file(text).leads == load_file(text, channels=label).leads == [lead or label]
    assert len(load_file(text, channels=lead)) == 1000


def test_two_descriptions_of_one_lead_keep_their_labels(load_file, signals):
    text = table({"ECG II raw": signals[:, 0], "ECG II filtered": signals[:, 1]})
    assert load_file(text, fs=250).leads == ["ECG II raw", "ECG II filtered"]
    assert_allclose(load_file(text, fs=250, channels="ECG II filtered").lead(0), signals[:, 1])


def test_a_channel_of_an_unknown_name_is_a_lead_if_it_has_the_same_beats(load_file, signals):
    columns = {
        "II": signals[:, 0],
        "Nehb": signals[:, 1],
        "P1": PRESSURE / 100,
        "Fz": np.roll(signals[:, 1], 60),
        "HIS d": signals[:, 1],
    }
    with pytest.warns(af.SignalWarning, match="not known to be ECG: P1, Fz, HIS d"):
        assert load_file(table(columns), fs=250).leads == ["II", "Nehb"]


def test_a_last_lead_that_ends_half_way(load_file, signals):
    rows = [f"{n / 250},{a}" + f",{b}" * (n < 400) for n, (a, b) in enumerate(signals)]
    ecg = load_file("\n".join(["time,II,V1", *rows]))
    assert_allclose(ecg.signals, np.where((N[:, None] < 400) | [True, False], signals, np.nan))


def test_the_reader_can_be_named(load_file, signals):
    text = table({"II": signals[:, 0]})
    with pytest.raises(ValueError, match="damaged"):
        load_file(text, "r.rec", fs=250)
    for reader in ("text", "Table"):
        assert_allclose(load_file(text, "r.rec", fs=250, reader=reader).lead(0), signals[:, 0])
    with pytest.raises(ValueError, match="Did you mean 'table'"):
        load_file(text, reader="tabel")
    with pytest.raises(ValueError, match="Leave reader out"):
        af.load("example", reader="edf")


def test_every_other_reader_refuses_a_table_in_one_line(load_file, signals):
    from afteach.io.recognition import READERS

    text = table({"II": signals[:, 0]}, "PRIVATE " * 100)
    for reader in READERS.keys() - {"text", "table", "wfdb"}:
        with pytest.raises(ValueError, match=rf"^ecg.csv: With reader='{reader}': .*\S$") as caught:
            load_file(text, fs=250, reader=reader)
        assert "PRIVATE" not in str(caught.value)
    with pytest.raises(OSError, match="ecg.hea"):
        load_file(text, reader="wfdb")
