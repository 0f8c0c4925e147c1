"""Each device's layout, written here from its description."""

import json
import re
import struct
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

import afteach as af
from afteach.core import TWELVE_LEADS

EIGHT = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)


def assert_same(ecg, signals, leads, fs=250):
    assert (ecg.fs, list(ecg.leads)) == (fs, list(leads))
    assert_allclose(ecg.signals, np.reshape(signals, ecg.signals.shape), atol=1e-9)
    assert "PRIVATE" not in repr((ecg.notes, ecg.leads, ecg.name))


def rows(columns, delimiter="\t"):
    return "".join(
        delimiter.join(f"{x:.9g}" for x in row) + "\n" for row in zip(*columns, strict=True)
    )


def load_once(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ecg.txt")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return af.load(path, **options)


def watch(microvolts, rate="512.25 hertz", lead="Lead,Lead I", unit="Unit,µV", cell="{:.3f}"):
    about = 'Name,PRIVATE\nBorn,"PRIVATE, 1950"\nVersion,1.90\nDevice,"Watch6,2"\n'
    return f"{about}Rate,{rate}\n\n\n{lead}\n{unit}\n\n" + "\n".join(map(cell.format, microvolts))


@pytest.mark.parametrize(
    "rate, lead, unit, marks",
    [
        ("512.25 hertz", "Lead,Lead I", "Unit,µV", {}),
        ("512,25 Hertz", "Ableitung,Ableitung I", "Einheit,µV", {".": ",", ",": "."}),
        ('"512,25\xa0hertz"', "Dérivation,Dérivation I", "Unité,µV", {".": ",", ",": "\u202f"}),
        ("512,25 hercios", "Derivación,Derivación I", "Unidad,µV", {".": ",", ",": ""}),
        ("512,25 hertsiä", "Kytkentä,Kytkentä I", "Yksikkö,µV", {".": ",", ",": "", "-": "−"}),
        ("512,25 Гц", "Отведение,Отведение I", "Единица,мкВ", {".": ",", ",": " "}),
        ("512.25ヘルツ", "リード,第Ⅰ誘導", "単位,µV", {}),
        ("512.25赫兹", "导联,I导联", "单位,微伏", {",": ""}),
        (
            "٥١٢٫٢٥ هرتز",
            "القطب,القطب الأول",
            "الوحدة,µV",
            dict(zip("0123456789.,", "٠١٢٣٤٥٦٧٨٩٫٬", strict=True)),
        ),
        ("512.25 Hz", "Unit,uV", "Lead,Lead I", {}),
    ],
)
def test_a_watch_in_any_language(load_file, signals, rate, lead, unit, marks):
    microvolts = 1000 * signals[:, 0] + 0.125
    samples = "\n".join(map("{:,.3f}".format, microvolts)).translate(str.maketrans(marks))
    assert_same(load_file(watch([], rate, lead, unit) + samples), microvolts / 1000, ["I"], 512.25)


def test_a_watch_file_that_a_spreadsheet_has_split(load_file, signals):
    text = watch(1000 * signals[:, 0]).replace(".", ",").replace(",", ";")
    with pytest.raises(ValueError, match="as the Health app exported it"):
        load_file(text, fs=512)


def biopac(channels, interval="4 msec/sample", timed=True, counted=True, delimiter="\t"):
    about = "".join(f"{name}\n{unit}\n" for name, unit, _ in channels)
    columns = [values for _, _, values in channels]
    heading = ["min"] * timed + [f"CH{i + 1}" for i in range(len(channels))]
    counts = [""] * timed + [str(len(values)) for values in columns]
    above = f"{delimiter.join(heading)}\n{delimiter.join(counts)}{delimiter}\n" * counted
    table = rows([np.arange(len(columns[0])) / 15000] * timed + columns, delimiter)
    return f"PRIVATE.acq\n{interval}\n{len(channels)} channels\n{about}{above}{table}"


@seeded
@given(
    st.permutations(range(3)),
    st.integers(0, 2),
    st.booleans(),
    st.booleans(),
    st.sampled_from("\t,;"),
    st.sampled_from([("mV", 1), ("Volts", 1e-3), ("microvolts", 1e3)]),
)
def test_biopac_text_in_any_order(signals, order, dropped, timed, counted, delimiter, unit):
    slow = np.sin(np.arange(1000) / 40)
    channels = [
        ("EKG", unit[0], signals[:, 0] * unit[1]),
        ("Puls", "V", slow),
        ("Haut", "µS", slow + 3),
    ]
    text = biopac(
        [channels[i] for i in order if i == 0 or i > dropped],
        "4 msec/sample",
        timed,
        counted,
        delimiter,
    )
    assert_same(
        load_once(text.replace(".", ",") if delimiter == ";" else text), signals[:, 0], ["EKG"]
    )


@pytest.mark.parametrize("interval", ["0.004 sec/sample", "4,0 ms/Abtastwert", "250 samples/sec"])
def test_biopac_intervals(load_file, signals, interval):
    assert_same(
        load_file(biopac([("Lead II", "mV", signals[:, 0])], interval)), signals[:, 0], ["II"]
    )


def test_biopac_channels_of_another_rate(load_file, signals):
    text = biopac([("ECG", "mV", signals[:, 0]), ("PPG", "V", signals[:, 1])])
    assert_same(load_file(text.replace("1000\t1000", "1000\t250")), signals[:, 0], ["ECG"])
    with pytest.raises(ValueError, match="ECG has fewer samples"):
        load_file(text.replace("1000\t1000", "250\t1000"))


@pytest.mark.parametrize("isi, unit", [(4, "ms"), (0.004, "sec"), (4000, "µs")])
def test_biopac_matlab(tmp_path, signals, isi, unit):
    about = {"labels": ["Skin", "ECG100C"], "units": ["microsiemens", "Volts"], "isi_units": unit}
    savemat(tmp_path / "r.mat", {"data": signals[:, ::-1] / 1000, "isi": isi, **about})
    assert_same(af.load(tmp_path / "r.mat"), signals[:, 0], ["ECG100C"])


def test_labchart_matlab_with_blocks_units_and_an_empty_channel(tmp_path, signals):
    stored = signals * [1, 1e-3]
    variables = {
        "data": np.concatenate([*stored[:400].T, *stored[400:].T]),
        "datastart": [[1, 801], [-1, -1], [401, 1401]],
        "dataend": [[400, 1400], [-1, -1], [800, 2000]],
        "samplerate": [[250, 250], [0, 0], [250, 250]],
        "titles": ["Lead II", "Channel 2", "V1"],
        "unittext": ["V", "mV"],
        "unittextmap": [[2, 2], [-1, -1], [1, 1]],
    }
    savemat(tmp_path / "r.mat", variables)
    with pytest.warns(af.SignalWarning, match="variable='block1'"):
        assert_same(af.load(tmp_path / "r.mat"), signals[400:], ["II", "V1"])
    assert_same(af.load(tmp_path / "r.mat", variable="block1"), signals[:400], ["II", "V1"])


def test_other_leads_joined_end_to_end_are_refused(tmp_path, signals):
    savemat(tmp_path / "r.mat", {"data": signals.T.ravel(), "titles": ["I", "II"], "fs": 250})
    with pytest.raises(ValueError, match="end to end"):
        af.load(tmp_path / "r.mat")


def labchart(signals, timed=True):
    about = (
        "Interval=\t0.004 s\nExcelDateTime=\t4.37e+004\t10/11/19 11:08:37.48\nDateFormat=\t\n"
        "ChannelTitle=\tII\tCO2\tV1\nRange=\t20.000 mV\t10.000 V\t2.000 V\nUnitName=\t*\t%\t*\n"
    )
    columns = [signals[:, 0], signals[:, 0] + 5, signals[:, 1] / 1000]
    table = rows([np.arange(len(signals)) / 250] * timed + columns)
    return about + table.replace("\n", "\t#* PRIVATE coughs\n", 1)


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_text(load_file, signals, timed, decimal):
    text = (labchart(signals[:300], timed) + labchart(signals[300:], timed)).replace(".", decimal)
    assert_same(load_file(text), signals[300:], ["II", "V1"])
    assert_same(load_file(text, variable="block1"), signals[:300], ["II", "V1"])


def opensignals(counts, sensors, device="bitalino_rev", bits=10, lost=(), **more):
    labels = [f"A{i + 1}" for i in range(len(sensors))]
    digital = ["I1", "I2", "O1", "O2"] if "bitalino" in device else ["DI"]
    resolution = ([4, 1, 1, 1, 1] if "bitalino" in device else []) + [bits] * len(sensors)
    about = {"sensor": sensors, "label": labels, "column": ["nSeq", *digital, *labels]}
    about |= {"device": device, "sampling rate": 250, "resolution": resolution}
    header = json.dumps({"PRIVATE": {**about, "comments": "PRIVATE", **more}})
    n = np.arange(len(counts))
    columns = [n % 16 if "bitalino" in device else n, *[n * 0] * len(digital)]
    columns += [counts if "ECG" in name or name == "RAW" else counts[::-1] for name in sensors]
    table = rows(np.delete(columns, lost, axis=1)).replace("\n", "\t\n")
    return f"# OpenSignals Text File Format\n# {header}\n# EndOfHeader\n{table}"


@seeded
@given(
    st.permutations(["ECGBIT", "EDABIT", "LUX"]),
    st.sampled_from(
        [
            ("bitalino", 10, 3.3 / 1100),
            ("bitalino", 6, 3.3 / 1100),
            ("biosignalsplux", 16, 3 / 1019),
        ]
    ),
    st.sets(st.integers(1, 998), max_size=3),
)
def test_opensignals_with_lost_samples(signals, sensors, device, lost):
    name, bits, volts = device
    counts = np.round(2**bits * (0.5 + signals[:, 0] / 3.1))
    expected = (counts / 2**bits - 0.5) * volts * 1000
    expected[list(lost)] = np.nan
    assert_same(load_once(opensignals(counts, sensors, name, bits, list(lost))), expected, ["ECG"])


def test_opensignals_converted_raw_and_without_an_ecg(load_file, signals):
    lead = signals[:, 0]
    assert_same(load_file(opensignals(lead, ["ECG"], convertedValues=1)), lead, ["ECG"])
    assert_same(
        load_file(opensignals(lead, ["ECG"]).replace("sampling r", "Sampling R")), lead, ["ECG"]
    )
    raw = opensignals(np.round(1000 * lead) + 100, ["LUX", "RAW"])
    with pytest.raises(ValueError, match="A2, 'counts'.*size of one step"):
        load_file(raw)
    assert_same(load_file(raw, units="1uV"), lead + 0.1, ["A2"])
    with pytest.raises(ValueError, match="No channel looks like an ECG; it has EMGBIT"):
        load_file(opensignals(lead, ["EMGBIT"]))


def bard(counts, labels, ranges):
    about = f"Channels exported: {len(labels)}\nSamples per channel: {len(counts)}\n"
    channels = "".join(
        f"Channel #:   {i + 1}\nLabel: {label}\nRange: {size}mv \nLow: .05Hz\nHigh: 100Hz\n"
        "Sample rate: 250Hz\nColor: 00FFFF\nScale: -7\n"
        for i, (label, size) in enumerate(zip(labels, ranges, strict=True))
    )
    top = f"[Header]\nFile Type: 1\n{about}Start time: 6:55:24\nSample Rate: 250Hz\n"
    return f"{top}{channels}\n[Data]\n{rows(counts.T, ',')}"


@seeded
@given(
    st.lists(st.sampled_from(["I", "aVF", "CS 1", "HIS d"]), unique=True),
    st.sampled_from([0.5, 2, 5]),
)
def test_bard_without_its_catheters(eight, labels, size):
    labels = [*labels, "V1"]
    counts = 16 * eight[:, : len(labels)]
    surface = [i for i, label in enumerate(labels) if " " not in label]
    ecg = load_once(bard(counts, labels, [size] * len(labels)))
    assert_same(ecg, counts[:, surface] / 32768 * size, np.take(labels, surface))


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("name", ["X001.txt", "X001.inf"])
def test_cardiolab(tmp_path, eight, twelve, numbered, name):
    labels = "".join(f"{n + 1:<15} {label}\n" for n, label in enumerate([*EIGHT, "CS 1,2"]))
    (tmp_path / "X001.inf").write_text(
        "Patient = PRIVATE\nNumber of Channel = 9\nPoints for Each Channel = 1000\n"
        "Data Sampling Rate = 977 points/second\nUnits: mmHg for pressure and mV for all others\n"
        f"Channel Number  Channel Label\n{labels}"
    )
    with pytest.raises(ValueError, match="X001.txt, must be beside it"):
        af.load(tmp_path / "X001.inf")
    table = rows([np.arange(1000)] * numbered + [*eight.T / 200, eight[:, 0]], " ")
    (tmp_path / "X001.txt").write_text(table)
    assert_same(af.load(tmp_path / name), twelve / 200, TWELVE_LEADS, 977)
    (tmp_path / "X001.txt").write_text(table[: len(table) // 2])
    with pytest.raises(ValueError, match="cut short"):
        af.load(tmp_path / name)


def atc(counts, fs=300, nanovolts=500):
    blocks = [
        (b"info", b"PRIVATE".ljust(264)),
        (b"fmt ", struct.pack("<BHHBH", 1, fs, nanovolts, 0, 0)),
    ]
    blocks += [(b"avg ", counts[:90, 0].tobytes())]
    blocks += [
        (f"ecg{mark}".encode(), x.tobytes()) for mark, x in zip(" 23456", counts.T, strict=False)
    ]
    framed = [name + struct.pack("<I", len(data)) + data for name, data in blocks]
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(x + struct.pack("<I", sum(x)) for x in framed)


@seeded
@given(st.integers(1, 6), st.integers(100, 1000), st.integers(500, 9000))
def test_kardia(eight, leads, fs, nanovolts):
    ecg = load_once(atc(eight[:, :leads], fs, nanovolts))
    assert_same(ecg, eight[:, :leads] / 1e6 * nanovolts, TWELVE_LEADS[:leads], fs)


@settings(seeded, max_examples=40)
@given(st.integers(12, 2400), st.integers(1, 255))
def test_kardia_notices_any_changed_byte(eight, place, change):
    data = bytearray(atc(eight[:, :1]))
    data[place] ^= change
    with pytest.raises(ValueError, match="damaged|cut short"):
        load_once(bytes(data))


@pytest.fixture(scope="module")
def files(signals, eight):
    return {
        "biopac": biopac([("ECG", "mV", signals[:, 0]), ("PPG", "V", signals[:, 1])]).encode(),
        "bard": bard(16 * eight[:, :2], ["I", "II"], [5, 5]).encode(),
        "kardia": atc(eight[:, :2]),
        "watch": watch(1000 * signals[:, 0]).encode(),
        "labchart": labchart(signals).encode(),
        "opensignals": opensignals(eight[:, 0] + 512, ["ECG"]).encode(),
    }


@pytest.mark.parametrize("device", ["biopac", "bard", "kardia"])
@pytest.mark.parametrize("share", [0.01, 0.4, 0.9])
def test_a_file_that_was_cut_off(files, device, share):
    with pytest.raises(ValueError, match="cut short"):
        load_once(files[device][: int(share * len(files[device]))])


@pytest.mark.slow
@settings(seeded, max_examples=100)
@given(st.data())
def test_a_spoilt_header_is_read_or_refused_in_one_line(files, data):
    whole = files[data.draw(st.sampled_from(sorted(files)))]
    start, length = data.draw(st.integers(0, 450)), data.draw(st.sampled_from([0, 1, 9, 10**6]))
    spoilt = (
        whole[:start]
        + data.draw(st.sampled_from([b"", b"0", b"\n", b"x", b",", b'"']))
        + whole[start + length :]
    )
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            ecg = load_once(spoilt)
        assert len(ecg) <= 1016 and "PRIVATE" not in repr((ecg.leads, ecg.notes))
    except ValueError as error:
        assert str(error).startswith("ecg.txt: ") and str(error).endswith((".", "?")), error
        assert "\n" not in str(error) and "PRIVATE" not in str(error)


@pytest.mark.parametrize(
    "about",
    [
        "Rată,512,25 de hertzi\nDerivație,Derivația I\nUnitate,µV",
        "Jednotka,µV\nSvod,Svod I\nFrekvence,512,25 Hz.",
        "Low pass,500 Hz\nKiwango,hezi 512,25\nLead,Lead I\nUnit,µV",
    ],
)
def test_a_watch_header_in_any_order(load_file, signals, about):
    microvolts = 1000 * signals[:, 0] + 0.125
    text = f"Name,PRIVATE II\n{about}\n,\n" + rows([microvolts]).replace(".", ",")
    assert_same(load_file(text), microvolts / 1000, ["I"], 512.25)


@pytest.mark.parametrize("split", ['","', ", ", "\t"])
def test_a_split_watch_file_is_not_advised_a_unit(load_file, signals, split):
    text = watch(1000 * signals[:, 0] + 0.125).replace(".", ",").replace(",", split)
    with pytest.raises(ValueError, match="as the Health app exported it"):
        load_file("\n".join(f'"{x}"' if '"' in split else x for x in text.splitlines()))


def test_a_filter_is_not_the_rate_and_a_stated_lead_is_seen(load_file, signals):
    text = f"Name,PRIVATE\nGrenzfrequenz,150 Hz\nLead,Lead II\nUnit,mV\n{rows([signals[:, 0]])}"
    with pytest.raises(ValueError, match="states no sampling rate"):
        load_file(text)
    assert_same(load_file(text, fs=250), signals[:, 0], ["II"])


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    "old, new",
    [
        ("1000\t1000", "1000 samples\t1000 samples"),
        ("1000\t1000", "1.000\t1.000"),
        ("1000\t1000", "1.0E+03\t1000.0"),
        ("CH", "Canal "),
        ("CH2\n", "CH2\n-\t-\n"),
        ("4 msec/sample", "250 Hz\nRecording on: 2020-01-01 10:00"),
    ],
)
def test_biopac_headers_in_other_spellings(load_file, signals, timed, old, new):
    text = biopac([("Pouls", "V", signals[:, 1]), ("ECG", "mV", signals[:, 0])], timed=timed)
    assert_same(load_file(text.replace(old, new)), signals[:, 0], ["ECG"])


def test_biopac_columns_that_were_edited(load_file, signals):
    text = biopac([("I", "mV", signals[:, 0]), ("II", "mV", signals[:, 1])])
    with pytest.warns(af.SignalWarning, match="not in the order"):
        load_file(text.replace("CH1\tCH2", "CH2\tCH1"))
    with pytest.raises(ValueError, match="not the 2 channels"):
        load_file(text.replace("CH1\tCH2", "CH1"))
    microvolts = 1000 * signals[:, 0]  # the first, 50, could be a count
    text = biopac([("I", "uV", microvolts)], timed=False).replace("CH1\n1000\t\n", "CH1\n")
    assert_same(load_file(text), signals[:, 0], ["I"])


def test_labchart_in_other_spellings(load_file, signals):
    text = labchart(signals).replace("ChannelTitle", "CHANNEL TITLE").replace("Range", "range")
    assert_same(load_file(text), signals, ["II", "V1"])
    untitled = f"Interval=\t4 ms\nRange=\t2.000 V\n{rows([signals[:, 0] / 1000])}"
    assert_same(load_file(untitled), signals[:, 0], ["Channel 1"])


def test_the_simple_matlab_export_of_labchart(tmp_path, signals):
    variables = {}
    for block, part in enumerate([signals[:300], signals[300:]], start=1):
        about = {"data": part.T * [[1], [1e-3]], "ticktimes": np.arange(len(part)) / 250}
        about |= {"titles": ["II", "V1"], "units": ["mV", "V "]}
        variables |= {f"{name}_block{block}": value for name, value in about.items()}
    savemat(tmp_path / "r.mat", variables)
    assert_same(af.load(tmp_path / "r.mat"), signals[300:], ["II", "V1"])
    assert_same(af.load(tmp_path / "r.mat", variable="block1"), signals[:300], ["II", "V1"])


@pytest.mark.parametrize("device", ["labchart", "opensignals"])
def test_a_file_that_states_no_length_and_stops_within_a_row(files, device):
    with pytest.raises(ValueError, match="cut short in line") as caught:
        load_once(files[device].rstrip().rpartition(b"\t")[0])
    assert re.search(r"line 100\d\.", str(caught.value))
