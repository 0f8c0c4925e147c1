import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afteach as af
from afteach.io.tables.encoding import open_decoded


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8", **options):
        path = tmp_path / "ecg.csv"
        path.write_bytes(text.encode(encoding))
        return af.load(path, **options)

    return write_and_load


def table(signals, header="time,II,V1", row="{t:.3f},{a:.3f},{b:.3f}", fs=250):
    lines = [
        row.format(n=n, t=n / fs, ms=round(1000 * n / fs), a=a, b=b, A=1000 * a, B=1000 * b)
        for n, (a, b) in enumerate(signals)
    ]
    return "\n".join([header] * bool(header) + lines) + "\n"


def german(text):
    return text.translate(str.maketrans(",.", ";,"))


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1 : number] = [] if line is None else [line]
    return "\n".join(lines)


def assert_same(ecg, signals, leads=("II", "V1"), fs=250):
    assert (ecg.fs, list(ecg.leads)) == (fs, list(leads))
    assert_allclose(ecg.signals, signals, atol=1e-9)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_encodings(load, signals, encoding):
    text = table(signals, "time,II (µV),V1 (µV)", "{t:.3f},{A:.0f},{B:.0f}")
    assert_same(load(text, encoding), signals)


@pytest.mark.parametrize(
    "title, encoding",
    [
        ("Иванов Иван", "cp1251"),
        ("山田太郎", "shift_jis"),
        ("Müller", "cp850"),
        ("ÉÈ ❤️ ░░", "utf-16-le"),
    ],
)
@pytest.mark.parametrize("padding", [0, 1, 512])
def test_a_title_in_any_code_page(load_file, signals, title, encoding, padding):
    text = f"{title}\n{table(signals)}".encode(encoding)
    assert_same(load_file(text + bytes(padding * 2)), signals)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["José", "Ågård Øre\nZoë\n", "µV\n" + "é" * 40_000], ids=len)
def test_text_comes_back_as_it_was_written(tmp_path, encoding, text):
    (tmp_path / "a").write_text(f"x{text}", encoding)
    with open_decoded(tmp_path / "a") as file:
        assert file.read() == f"x{text}"


CHANGES = {
    "semicolons and decimal commas": german,
    "tabs and decimal commas": lambda text: german(text).replace(";", "\t"),
    "spaces and decimal commas": lambda text: german(text).replace(";", " "),
    "bars": lambda text: text.replace(",", "|"),
    "aligned": lambda text: text.replace(",", "    ").replace("\n", "\n  "),
    "comma and space": lambda text: text.replace(",", ", "),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "title": lambda text: "Ward 3, bed 12\nExported 2024-01-05\n\n" + text,
    "padded title": lambda text: "Lead check,,\n,,\n" + text,
    "excel's hint": lambda text: "sep=;\n" + german(text),
    "commented header": lambda text: "# " + text,
    "comment among the rows": lambda text: text.replace("\n2.000", "\n# cough\n2.000"),
    "empty rows": lambda text: text.replace("\n2.000", "\n\n,,\n2.000") + ",,\n\n",
    "footer": lambda text: text + "End of file\n",
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "quoted commas": lambda text: '"' + german(text).replace(";", '","').replace("\n", '"\n"')[:-1],
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "typographic minus": lambda text: text.replace("-", "−"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_as_people_save_it(load, signals, change):
    with warnings.catch_warnings(action="error"):
        assert_same(load(CHANGES[change](table(signals))), signals)


@pytest.mark.parametrize(
    "header, row",
    [
        ("Time (s),ii,v1", "{t},{a},{b}"),
        ("t [ms],ECG II,ECG V1", "{ms},{a},{b}"),
        ("time,Lead II,EKG-V1", "{ms},{a},{b}"),
        ("time_ms,II_uV,V1_mV", "{ms},{A:.0f},{b}"),
        ("time/s,II [V],V1 in mV", "{t},{a}e-3,{b}"),
        ("time,II,V1\ns,uV,µV", "{t},{A:.0f},{B:.0f}"),
        ("time,II,V1\n(s),(mV),(mV)", "{t},{a},{b}"),
        (",time,II,V1", "{n},{t},{a},{b}"),
        ("time II V1", "{n} {t} {a} {b}"),
        ("Elapsed time ECG II (mV) ECG V1 (uV)", "{t} {a} {B:.0f}"),
        ("'Elapsed time','II','V1'\n'hh:mm:ss.mmm','mV','mV'", "'0:{t:06.3f}',{a},{b}"),
        ("Uhrzeit;II;V1", "05.01.2024 10:15:{t:06.3f};{a};{b}"),
        ("when,II,V1", "2024-01-05T10:15:{t:06.3f}Z,{a},{b}"),
        ("when,II,V1", "5 Jan 2024 1:15:{t:06.3f} PM,{a},{b}"),
        ("timestamp,II,V1", "170444{ms:07},{a},{b}"),
        ("Sample rate,250 hertz\nUnit,µV\nII,V1", "{A:.0f},{B:.0f}"),
        ("Sample rate: 2.5E+02\nII,V1", "{a},{b}"),
        ("# fs = 250\nsample,II,V1", "{n},{a},{b}"),
        ("time (ms),II (uV),V1 (uV)", '"{ms:,}","{A:,.0f}","{B:,.0f}"'),
    ],
)
def test_headers_units_and_times(load, signals, header, row):
    assert_same(load(table(signals, header, row)), signals)


def test_a_point_between_thousands(load, signals):
    text = table(signals, "Zeit (ms);II (uV);V1 (uV)", "{ms:,};{A:,.0f};{B:,.0f}")
    assert_same(load(text.replace(",", ".")), signals)


@pytest.mark.parametrize(
    "header, row, fs",
    [("", "{t},{a},{b}", None), ("", "{a}\t{b}", 250), ("", "{n},{a},{b}", 250)]
    + [("0,1", "{a},{b}", 250), (",0,1", "{n},{a},{b}", 250), ("My ECG", "{a},{b}", 250)],
)
def test_no_header(load, signals, header, row, fs):
    assert_same(load(table(signals, header, row), fs=fs), signals, ["ECG1", "ECG2"])


def test_settings_above_a_table_without_a_header(load, signals):
    assert_same(load(table(signals, "Gain,200\nOffset,0", "{t},{a}")), signals[:, :1], ["ECG1"])
    watch = table(1000 * signals, "", "{a:.3f}").replace(".", ",")
    above = 'Device,"Watch4,2"\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n\n'
    assert_same(load(above + watch), signals[:, :1], ["I"])


def test_one_lead_to_a_row(load, signals):
    text = pd.DataFrame(signals.T, index=["II", "V1"]).to_csv(header=False)
    assert_same(load(text, fs=250), signals)
    text = pd.DataFrame(signals.T[:1]).to_csv(header=False, index=False)
    assert_same(load(text, fs=250), signals[:, :1], ["ECG1"])


def test_a_comma_is_told_from_a_comma(load, signals):
    one = load(table(signals, "", "{a:.3f}").replace(".", ","), fs=250)
    assert_same(one, signals[:, :1], ["ECG1"])
    two = load(table(signals + 2, "", "{A:.0f},{B:.0f}"), fs=250, units="uV")
    assert_same(two, signals + 2, ["ECG1", "ECG2"])
    with pytest.raises(ValueError, match="one number or two"):
        load(table(1000 * signals + 2000, "", "{a:.1f}").replace(".", ","), fs=250)
    with pytest.raises(ValueError, match="semicolons"):
        load(table(signals).replace(".", ","))


@pytest.mark.parametrize("fs", [128, 256, 360, 499.5, 512, 800, 1000, 1024, 2000])
def test_rate_from_times_rounded_to_milliseconds(load, signals, fs):
    signals = np.tile(signals, (5, 1))
    assert_same(load(table(signals, fs=fs)), signals, fs=fs)


@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%M:%S.%f", "%d/%m/%Y %T"])
def test_clock_runs_through_midnight(load, signals, form):
    clock = pd.date_range("2024-02-29 23:59:58.3", periods=len(signals), freq="4ms").strftime(
        form.replace("%T", "%H:%M:%S")
    )
    text = pd.DataFrame(signals, clock.rename("Time"), ["II", "V1"]).to_csv()
    assert_same(load(text), signals)


@pytest.mark.parametrize("lost", [slice(1, 2), slice(500, 501), slice(300, 700)])
def test_rows_that_the_time_skips_become_gaps(load, signals, lost):
    header, *rows = table(signals).splitlines()
    del rows[lost]
    expected = signals.copy()
    expected[lost] = np.nan
    with pytest.warns(af.SignalWarning, match=f"skips {lost.stop - lost.start} samples"):
        assert_same(load("\n".join([header, *rows])), expected)
    assert_same(load("\n".join([header, *rows]), start=2, duration=1), expected[500:750])


@pytest.mark.parametrize("word", ["", "NaN", "NA", "#N/A", "inf"])
@pytest.mark.parametrize("row", [0, 400])
def test_missing_values_are_gaps(load, signals, word, row):
    expected = signals.copy()
    expected[row] = np.nan, 0.5
    text = with_line(table(signals, "II,V1", "{a},{b}"), row + 2, f"{word},0.5")
    assert_same(load(text, fs=250), expected)


@pytest.mark.parametrize("cell", ["oops", "#DIV/0!", "about 0.1", "(0.1)"])
@pytest.mark.parametrize("line", [2, 400])
def test_a_bad_cell_is_named_with_its_line(load, signals, cell, line):
    text = with_line(table(signals, "II,V1", "{a},{b}"), line, f"{cell},0.5")
    with pytest.raises(ValueError, match=f"Line {line} has '.*' where II"):
        load(text, fs=250)


def test_a_long_file_is_the_same_in_pieces(load, signals, monkeypatch):
    monkeypatch.setattr("afteach.io.tables.rows.CHUNK_ROWS", 333)
    monkeypatch.setattr("afteach.io.tables.rows.HEAD_LINES", 100)
    assert_same(load(german(table(signals))), signals)
    for line, cause in [("3.592,x,0", "has 'x'"), ("3.592,0,1,2", "has more cells")]:
        with pytest.raises(ValueError, match=f"Line 900 {cause}"):
            load(with_line(table(signals), 900, line))


def test_empty_rows_without_a_time_column_are_reported(load, signals):
    text = table(signals, "II,V1", "{a},{b}").splitlines()
    with pytest.warns(af.SignalWarning, match="Skipped 5 empty rows, first at line 11"):
        assert_same(load("\n".join(text[:10] + [","] * 5 + text[10:]), fs=250), signals)


def test_other_channels_are_left_out_and_named(load, signals):
    text = table(signals, "time,II,ABP (mmHg),Resp,V1,note", '{t},{a},90,{b},{b},"a, b"')
    with pytest.warns(af.SignalWarning, match="not ECG: ABP, Resp, note"):
        ecg = load(text)
    assert_same(ecg, signals)
    assert any("ABP, Resp, note" in note for note in ecg.notes)
    assert_same(load(text, channels=["resp", "II"]), signals[:, ::-1], ["Resp", "II"])
    with pytest.raises(ValueError, match="Did you mean 'Resp'"):
        load(text, channels="rsp")


def test_a_remark_in_the_first_row_alone(load, signals):
    text = table(signals, "time,II,V1,note", "{t},{a},{b},").replace(",\n", ",start\n", 1)
    assert_same(load(text), signals)


def test_twin_names_are_numbered(load, signals):
    assert load(table(signals, "time,ECG,ECG")).leads == ["ECG1", "ECG2"]


@pytest.mark.parametrize(
    "header, row, options, message",
    [
        ("II,V1", "{a},{b}", {}, "Pass fs"),
        ("time,II", "{n},{a}", {}, "Pass fs"),
        ("time,II", "{t},{a}", {"fs": 500}, "250 Hz, not fs=500"),
        ("fs: 500\ntime,II", "{t},{a}", {}, "states 500 Hz, but its time column gives 250"),
        ("time,II", "{t},{A}", {}, "units='uV'"),
        ("time,II (mV)", "{t},{A}", {}, "units='uV'"),
        ("time,II", "{t},{a}e-3", {}, "units='V'"),
        ("time,II (ADC)", "{t},{a}", {}, "'ADC', is no known voltage"),
        ("time,II", "{t},{a}", {"units": "mmHg"}, "no voltage"),
        ("time,SpO2", "{t},{a}", {}, "No channel looks like an ECG; it has SpO2"),
        ("time,II", "-{t},{a}", {}, "runs backwards at line 3"),
        ("time,II", "{t},{a}", {"start": 5}, "lasts 4 s"),
        ("time,II", "", {}, "no table"),
    ],
)
def test_what_cannot_be_known_is_asked_for(load, signals, header, row, options, message):
    with pytest.raises(ValueError, match=message):
        load(table(signals, header, row), **options)


@pytest.mark.parametrize("units", ["5uV", "5 µV", 0.005])
def test_units_as_the_size_of_a_step(load, signals, units):
    assert_same(load(table(200 * signals), units=units), signals)


def test_overruling_the_unit_is_reported(load, signals):
    with pytest.warns(af.SignalWarning, match="says mV"):
        ecg = load(table(1000 * signals, "time,II (mV),V1 (mV)"), units="uV")
    assert_same(ecg, signals)


def test_uneven_times_need_a_rate(load, signals):
    times = np.cumsum(np.random.default_rng(0).exponential(0.004, len(signals)))
    text = pd.DataFrame(signals, pd.Index(times, name="time"), ["II", "V1"]).to_csv()
    with pytest.raises(ValueError, match="unevenly.*pass fs"):
        load(text)
    with pytest.warns(af.SignalWarning, match="evenly spaced"):
        assert_same(load(text, fs=250), signals)


def test_a_leap_of_months_is_refused_before_it_is_filled(load, signals):
    with pytest.raises(ValueError, match="limit is 14 days"):
        load(table(signals) + "10000000.000,0.1,0.1\n")


def test_a_leap_of_days_is_not_filled(load, signals):
    later = "".join(f"{13 * 86400 + n / 250:.3f},{a},{b}\n" for n, (a, b) in enumerate(signals))
    with pytest.raises(ValueError, match="leaps at line 1002, to 1123200 s.*start and duration"):
        load(table(signals) + later)
    assert_same(load(table(signals) + later, duration=4), signals)
    assert_same(load(table(signals) + later, start=1123200), signals)


def test_a_clock_may_be_half_a_percent_off(load, signals):
    text = table(signals, row="{t:.6f},{a},{b}", fs=248.6)
    assert_same(load(text, fs=250), signals)
    assert_same(load(f"Sample rate: 250 Hz\n{text}"), signals)
    with pytest.raises(ValueError, match="not fs=256"):
        load(table(signals), fs=256)


@pytest.mark.parametrize("header", ["time,II,V1", "time,II (mV),V1 (mV)"])
def test_small_whole_counts_need_their_step(load, signals, header):
    counts = (11 * signals).round()
    with pytest.raises(ValueError, match="whole numbers.*size of one step"):
        load(table(counts, header))
    ecg = load(table(counts, header), units=1 / 11)
    assert_same(ecg, counts / 11)
    assert ecg.calibrated


@pytest.mark.parametrize(
    "header, row, units, calibrated",
    [
        ("time,II,V1", "{t},{a},{b}", None, True),
        ("time,II,V1", "{t},{A},{B}", "mV", False),  # no ECG is so large
        ("time,II,V1", "{t},{a},{b}e-3", None, False),  # one lead is in volts
        ("Gain: 2 or 5\ntime,II,V1", "{t},{a},{b}", None, False),
        ("Gain: 2 or 5\ntime,II,V1", "{t},{a},{b}", "mV", True),
    ],
)
def test_a_size_that_is_in_doubt_is_uncalibrated(load, signals, header, row, units, calibrated):
    assert load(table(signals, header, row), units=units).calibrated is calibrated


@pytest.mark.parametrize("delimiter", ",;")
def test_withings_has_a_strip_in_each_row(load, signals, delimiter):
    strips = [",".join(f"{x:.0f}" for x in 1000 * lead) for lead in signals.T]
    columns = {"date": "2020-01-01", "frequency": 250, "wearposition": 1, "signal": strips}
    text = pd.DataFrame(columns | {"doctor_name": "PRIVATE"}).to_csv(sep=delimiter, index=False)
    with pytest.warns(af.SignalWarning, match="variable='strip2'"):
        assert_same(ecg := load(text), signals[:, :1], ["I"])
    assert_same(load(text, variable="strip2"), signals[:, 1:], ["I"])
    assert "PRIVATE" not in repr(vars(ecg))


def test_fitbit_states_neither_rate_nor_step(load, signals):
    strip = "  ".join(f"{x:.0f}" for x in 10_000 * signals[:, 0])
    text = f"reading_id,heart_rate,waveform_samples\nabc,72,[{strip}]\n"
    with pytest.raises(ValueError, match="Pass fs"):
        load(text)
    with pytest.raises(ValueError, match="Pass the size of one step"):
        load(text, fs=250)
    assert_same(load(text, fs=250, units="0.1uV"), signals[:, :1], ["ECG1"])
