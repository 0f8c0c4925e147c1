"""Nothing but an ECG is analysed as one, and the advice of every message leads to the signal."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

import afteach as af
from afteach.io.tables.table import Column, open_table

N = np.arange(1000)
PULSE = 0.4 * np.sin(N / 30) + 0.15 * np.sin(N / 15 + 1)
IMPOSTORS = {
    "counter": N + 7,
    "counter of four bits": N % 16,
    "counter of two bits": N % 4,
    "countdown": 255 - N % 256,
    "rounded time": (N / 250).round(1),
    "whole seconds": N // 250 + 1_700_000_000,
    "pulse": PULSE.round(3),
    "skin conductance": (3 + N / 9000 + np.random.default_rng(0).normal(0, 2e-4, 1000)).round(4),
    "marker": N // 100 % 2 * 5,
    "constant": N * 0 + 1,
    "heart rate": np.array([61, 75, 68, 80, 72, 66, 70])[N // 150],
    "numbered triggers": (N % 150 == 0) * (N // 150 + 1),
}


def csv(*columns, header=""):
    table = pd.DataFrame(dict(enumerate(columns))).to_csv(header=False, index=False, sep=";")
    return f"{header}\n" * bool(header) + table


def assert_same(ecg, signals, fs=250):
    assert ecg.fs == fs
    assert_allclose(ecg.signals, np.reshape(signals, (len(signals), -1)), atol=1e-9)


@pytest.mark.parametrize("kind", IMPOSTORS)
@pytest.mark.parametrize("header", ["", "A0;A1"])
def test_an_unnamed_impostor_is_left_out_with_a_word(load_file, signals, kind, header):
    ecg = load_file(csv(IMPOSTORS[kind], signals[:, 0], header=header), fs=250)
    assert_same(ecg, signals[:, 0])
    assert re.search("no heartbeat|not for a lead", " ".join(ecg.notes))


@pytest.mark.parametrize(
    "values",
    [
        N / 1000,
        N % 16 / 10,
        PULSE,
        N * 0.0,
        np.sin(N * 1.2566),
        np.random.default_rng(1).normal(size=1000),
    ],
)
def test_an_impostor_named_as_a_lead_is_warned_of(load_file, signals, values):
    with pytest.warns(af.SignalWarning, match=r"No heartbeat is seen in II \("):
        assert load_file(csv(signals[:, 0], values, header="I;II"), fs=250).leads == ["I", "II"]


def test_a_sharp_pulse_among_unnamed_leads_is_warned_of(load_file, signals):
    with pytest.warns(af.SignalWarning, match=r"in ECG1 \(out of step"):
        load_file(csv(np.roll(signals[:, 0], 60), *signals.T), fs=250)


def test_every_stretch_has_the_same_leads(tmp_path, signals):
    long = np.tile(signals, (10, 1))
    long[:3000, 0] = 0
    np.save(tmp_path / "r.npy", np.column_stack([long, np.tile(PULSE, 10)]))
    assert_same(af.load(tmp_path / "r.npy", 0, 5, fs=250), long[:1250])


def test_a_real_ecg_is_not_doubted(tmp_path):
    np.save(tmp_path / "r.npy", af.load("example").signals)  # mitdb 208
    with warnings.catch_warnings(action="error", category=af.SignalWarning):
        for start in range(0, 290, 20):
            af.load(tmp_path / "r.npy", start, 10, fs=360)


def test_a_row_of_counts_is_no_sample(load_file, signals):
    assert_same(load_file(csv(*signals.T, header="II;V1\n1000;1000"), fs=250), signals)


def test_leads_in_rows_are_refused(load_file, signals):
    text = csv(N.repeat(2) / 250, ["II", "V1"] * 1000, signals.ravel(), header="time;lead;value")
    with pytest.raises(ValueError, match="Give each lead a column"):
        load_file(text)
    with pytest.raises(ValueError, match="one below the other, split the file"):
        load_file(csv(np.tile(N / 250, 2), signals.T.ravel(), header="time;ecg"))


def test_rows_in_reverse_are_refused_even_with_a_rate(load_file, signals):
    with pytest.raises(ValueError, match="Sort the rows"):
        load_file(csv(N[::-1] / 250, signals[::-1, 0], header="time;ecg"), fs=250)


@pytest.mark.parametrize("first", [0, 130, 5000])
def test_rows_that_omit_their_last_cells(load_file, signals, first):
    lead = np.tile(signals[:, 0], 6)
    rows = [
        f"{n / 250},{x}" + (",61" + ",983" * (n % 4 == 0)) * (n >= first and n % 130 == 0)
        for n, x in enumerate(lead)
    ]
    assert_same(load_file("\n".join(["Zeit,EKG,HF,RR,Marke", *rows])), lead)


def test_the_steadiest_of_several_clocks(load_file, signals):
    late = np.random.default_rng(0).integers(0, 6, 1000) + N // 73 * 20
    phone = pd.Timestamp("2024-05-01 10:00") + pd.to_timedelta(N * 7.4 + late, "ms")
    header = "Phone timestamp;sensor timestamp [ns];ecg [uV]"
    text = csv(phone, 599626023839800192 + N * 7692308, 1000 * signals[:, 0], header=header)
    assert_same(load_file(text), signals[:, 0], 130)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.floats(100, 996) | st.floats(1004, 3000),
    st.floats(0, 1e6),
    st.sampled_from([("ms", 1), ("s", 1e-3), ("", 1)]),
)
def test_a_clock_cut_to_whole_milliseconds(fs, start, unit):
    time = np.floor(start + np.arange(4000) * 1000 / fs) * unit[1]
    source = open_table([Column("time", unit[0], time), Column("I", "", time * 0)], None, None)
    assert (source.channels[0].length, source.doubts) == (4000, [])
    assert source.channels[0].fs == pytest.approx(fs, rel=1e-3)


def test_true_gaps_beside_a_truncated_clock_and_without_one(load_file, signals):
    kept = np.delete(N, np.s_[400:450])
    ecg = load_file(csv(np.floor(kept * 1.024), signals[kept, 0], header="millis;ECG"))
    assert ecg.fs == pytest.approx(976.56, rel=2e-3)
    assert np.isnan(ecg.signals).sum() == pytest.approx(50, abs=1)
    lost = [17, 30, 200, 215, 480, 700, 733, 990]
    ecg = load_file(csv(np.delete(N, lost), np.delete(signals[:, 0], lost), header="millis;ECG"))
    assert (ecg.fs, np.flatnonzero(np.isnan(ecg.signals)).tolist()) == (1000, lost)


@pytest.mark.parametrize(
    "above",
    [
        "Messrate: 250 Hz\nEinheit: µV",
        "Fréquence d'échantillonnage (Hz);250\nUnité;µV",
        "Frecuencia de muestreo = 0,25 kHz\nUnidad = uV",
        "Частота дискретизации: 250 Гц\nЕдиницы: мкВ",
        "采样率：250\n单位:微伏",
        "Sampling interval: 4 ms\nUnits: microvolts",
    ],
)
def test_rate_and_unit_in_other_words(load_file, signals, above):
    assert_same(load_file(csv(*(1000 * signals.T), header=f"{above}\nII;V1")), signals)


@pytest.mark.parametrize(
    "above", ["Name;PRIVATE", "Geburtsdatum;PRIVATE 12.03.1950", "Patient ID;PRIVATE"]
)
def test_the_patient_is_no_lead(load_file, signals, above):
    ecg = load_file(csv(*signals.T, header=above), fs=250)
    assert ecg.leads == ["ECG1", "ECG2"] and "PRIVATE" not in repr(ecg.notes)


@pytest.mark.parametrize(
    "stamp",
    [
        "2014-05-01 11:05:48",
        "11:05:48 2014-05-01",
        "05-Feb-2020 11:39:16",
        "11:05:48 05/31/2014",
        "24:00:00 00/00/0000",
        "11:05 PM 1.5.14",
    ],
)
def test_a_wfdb_date_in_any_spelling(tmp_path, signals, stamp):
    np.round(1000 * signals).astype("<i2").tofile(tmp_path / "r.dat")
    lines = "".join(f"r.dat 16 1000/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
    (tmp_path / "r.hea").write_text(f"r 2 250 1000 {stamp}\n{lines}")
    assert_same(af.load(tmp_path / "r", 1, 2), signals[250:750])
    (tmp_path / "both.hea").write_text("both/2 2 250 2000\nr 1000\nr 1000\n")
    assert_same(af.load(tmp_path / "both"), np.tile(signals, (2, 1)))


JITTER = np.cumsum(np.random.default_rng(0).exponential(0.004, 1000))


@pytest.mark.parametrize(
    "header, time, message",
    [
        ("x;II", IMPOSTORS["counter of four bits"], "states no sampling rate. Pass fs"),
        ("sample;II", N, "states no sampling rate. Pass fs"),
        ("time;II", N, "unit that is not stated. Pass fs"),
        ("time;II", JITTER, "unevenly.*pass fs"),
        ("time;II", N // 600, "too coarse.*pass fs"),
        ("time;II", N * 0, "does not advance.*pass fs"),
        ("millis;II", N * 4 % 1024, "overflowed, pass fs"),
        ("time (s);II", N * 4, "0.25 Hz.*pass fs"),
        ("fs = 25\nx;II", N * 0, "25 Hz.*pass fs"),
    ],
)
def test_following_the_advice_on_the_rate(load_file, signals, header, time, message):
    text = csv(time, signals[:, 0], header=header)
    with pytest.raises(ValueError, match=message):
        load_file(text)
    assert_same(load_file(text, fs=250), signals[:, 0])


@pytest.mark.parametrize(
    "stated, factor",
    [("", 1e3), ("", 1e-3), ("", 1e6), ("mV", 1e3), ("V", 1), ("uV", 1), ("V", 1e3)],
)
def test_following_the_advice_on_the_unit(load_file, tmp_path, signals, stated, factor):
    savemat(tmp_path / "r.mat", {"x": factor * signals, "fs": 250, "units": stated or " "})
    with pytest.raises(ValueError, match="implausible") as caught:
        af.load(tmp_path / "r.mat")
    advised = re.search(r"units='(\w+)' fits", str(caught.value))[1]
    assert_same(af.load(tmp_path / "r.mat", units=advised), signals)


def test_following_the_advice_on_an_unknown_unit(load_file, signals):
    text = csv(1000 * signals[:, 0], header="II (?V)")  # a µ that an editor has lost
    with pytest.raises(ValueError, match="no known voltage. Pass units='mV', 'uV'"):
        load_file(text, fs=250)
    assert_same(load_file(text, fs=250, units="uV"), signals[:, 0])


def test_counts_and_amplified_volts_are_not_advised_a_plain_unit(load_file, signals):
    counts = np.round(signals[:, 0] / 0.00488) + 512
    for header, values, units, expected in [
        ("ECG", counts, "4.88uV", counts * 0.00488),
        ("ECG (ADC)", counts, "4.88uV", counts * 0.00488),
        ("ECG (V)", signals[:, 0] / 20, 20, signals[:, 0]),  # a gain of 50
    ]:
        with pytest.raises(ValueError, match="size of one step") as caught:
            load_file(csv(values, header=header), fs=250)
        assert "fits" not in str(caught.value)
        assert_same(load_file(csv(values, header=header), fs=250, units=units), expected)


@pytest.mark.parametrize("header", ["II;V1", "II (mV);V1 (V)", "II (mV);V1 (ADC)"])
def test_channels_of_two_units_are_not_advised_one(load_file, signals, header):
    text = csv(signals[:, 0], 1000 * signals[:, 1], header=header)
    with pytest.raises(ValueError, match=r"pass channels=\[...\]"):
        load_file(text, fs=250)
    assert_same(load_file(text, fs=250, channels="II"), signals[:, 0])


@pytest.mark.parametrize("names", [[1, 2], ["chest", "back"]])
def test_leads_that_take_turns_are_refused(load_file, signals, names):
    text = csv(N.repeat(2) / 250, names * 1000, signals.ravel(), header="time;lead;value")
    with pytest.raises(ValueError, match="Give each lead a column"):
        load_file(text)


@pytest.mark.parametrize("header", ["ECG sample;ECG", "ecg_index;ecg_mv", "n;ECG sample"])
def test_a_counter_named_after_the_ecg(load_file, signals, header):
    assert_same(load_file(csv(N, signals[:, 0], header=header), fs=250), signals[:, 0])


def test_counts_in_words_are_no_names(load_file, signals):
    ecg = load_file(csv(*signals.T, header="II;V1\n1000 samples;1000 samples"), fs=250)
    assert ecg.leads == ["II", "V1"]


def test_a_lead_that_is_off_is_a_gap(load_file, signals):
    ecg = load_file(csv(["!" if n == 700 else x for n, x in enumerate(signals[:, 0])]), fs=250)
    assert_same(ecg, np.where(N == 700, np.nan, signals[:, 0]))


def test_one_column_of_volts_with_decimal_commas_and_exponents(load_file, signals):
    text = "\n".join(f"{x / 1000:g}".replace(".", ",") for x in signals[:, 0])  # 5e-05 and 5,5e-05
    assert_same(load_file(f"II (V)\n{text}", fs=250), signals[:, 0])


def test_grouped_nanoseconds(load_file, signals):
    time = [f"{1714550000 * 10**9 + n * 4_000_000:,}" for n in range(1000)]
    assert_same(load_file(csv(time, signals[:, 0], header="time;ecg")), signals[:, 0])


def test_a_table_that_stops_within_a_row(load_file, signals):
    text = csv(*signals.T, header="II;V1").rstrip()
    assert not any("cut" in note for note in load_file(text, fs=250).notes)
    with pytest.warns(af.SignalWarning, match="cut short in line 1001"):
        load_file(text.rpartition(";")[0], fs=250)


def test_sizes_that_pass_for_millivolts_and_are_not(load_file, signals):
    with pytest.warns(af.SignalWarning, match="V1 spans .* Is its unit another"):
        load_file(csv(*(signals * [1, 1e-3]).T, header="II;V1"), fs=250)
    counts = np.round(signals[:, 0] * 16) + 32
    with pytest.raises(ValueError, match="whole numbers.*size of one step"):
        load_file(csv(counts), fs=250)
    assert_same(load_file(csv(counts), fs=250, units="62.5uV"), counts / 16)


def test_following_the_advice_of_extract(tmp_path, signals):
    long = np.tile(signals, (5, 1))
    with pytest.raises(ValueError, match="pass units='uV' or units='V' to af.load"):
        af.extract(af.Recording(1000 * long, 250), "abs")
    np.save(tmp_path / "r.npy", 1000 * long)
    assert_same(af.load(tmp_path / "r.npy", fs=250, units="uV"), long)


def test_following_the_advice_on_a_rate_that_was_passed(load_file, signals):
    text = csv(N / 250, signals[:, 0], header="time;II")
    with pytest.raises(ValueError, match="pass fs in Hz"):
        load_file(text, fs=0.25)
    assert_same(load_file(text, fs=250), signals[:, 0])
    with pytest.raises(ValueError, match="Leave fs out"):
        load_file(text, fs=500)
    assert_same(load_file(text), signals[:, 0])


@pytest.mark.parametrize("per_minute", [300, 460, 600])
def test_a_very_fast_heart_is_not_called_noise(load_file, per_minute):
    time, period = np.arange(8000) / 2000, 60 / per_minute
    beats = np.exp(-(((time % period - period / 2) / 0.004) ** 2))
    ecg = load_file(csv(beats.round(5), header="II"), fs=2000)
    assert not any("heartbeat" in note for note in ecg.notes)
