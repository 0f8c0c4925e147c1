"""Workbooks, MATLAB 7.3 and hospital formats, written here from their descriptions."""

import base64
import binascii
import io
import struct
import sys
import traceback
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afteach as af
from afteach.core import TWELVE_LEADS

h5py, openpyxl, pydicom, *_ = map(
    pytest.importorskip, ["h5py", "openpyxl", "pydicom", "ecgdatakit", "pymatreader", "bioread"]
)
EIGHT = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]


def assert_same(ecg, signals, leads=TWELVE_LEADS, fs=250):
    assert (ecg.fs, list(ecg.leads)) == (fs, list(leads))
    assert_allclose(ecg.signals, signals, atol=1e-9)
    assert "PRIVATE" not in repr((ecg.notes, ecg.leads, ecg.name))


def muse(counts, kinds=("Median", "Rhythm"), doctype=""):
    def waveform(kind):
        leads = "".join(
            "<LeadData><LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<WaveFormData>{base64.b64encode(lead.tobytes()).decode()}</WaveFormData></LeadData>"
            for name, lead in reversed(
                list(zip(EIGHT, counts[: 300 if kind == "Median" else None].T, strict=True))
            )
        )
        about = f"<WaveformType>{kind}</WaveformType><SampleBase>250</SampleBase>"
        return f"<Waveform>{about}{leads}</Waveform>"

    patient = "<PatientID>PRIVATE é</PatientID><DateofBirth>PRIVATE</DateofBirth>"
    return (
        f'<?xml version="1.0"?>{doctype}<RestingECG><PatientDemographics>{patient}'
        f"</PatientDemographics>{''.join(map(waveform, kinds))}</RestingECG>"
    ).encode()


def sierra(data, compression=""):
    return (
        '<restingecgdata xmlns="urn:sierra"><documentinfo><documenttype>PhilipsECG</documenttype>'
        "<documentversion>1.04</documentversion></documentinfo><patient><generalpatientdata>"
        "<patientid>PRIVATE</patientid></generalpatientdata></patient><waveforms>"
        f'<parsedwaveforms dataencoding="Base64" {compression} leadlabels="{" ".join(EIGHT)}" '
        'samplespersecond="250" resolution="5" durationperchannel="4000">'
        f"{base64.b64encode(data).decode()}</parsedwaveforms></waveforms></restingecgdata>"
    ).encode("utf-16")


def aecg(counts, increment='value="0.004" unit="s"'):
    def series(counts):
        time = f'<code code="TIME_RELATIVE"/><value><increment {increment}/></value>'
        leads = [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.05" unit="mV"/>'
            f'<scale value="5" unit="uV"/><digits>{" ".join(map(str, lead - 10))}</digits></value>'
            for name, lead in zip(EIGHT, counts.T, strict=True)
        ]
        parts = "".join(f"<component><sequence>{x}</sequence></component>" for x in [time, *leads])
        return f"<component><sequenceSet>{parts}</sequenceSet></component>"

    return (
        '<AnnotatedECG xmlns="urn:hl7-org:v3"><id root="PRIVATE"/><component><series>'
        f'<code code="REPRESENTATIVE_BEAT"/>{series(counts[:300])}</series></component><component>'
        f'<series><code code="RHYTHM"/>{series(counts)}</series></component></AnnotatedECG>'
    ).encode()


def scp(counts, microseconds=4000, packed=False, last=None):
    def checked(data):
        return struct.pack("<H", binascii.crc_hqx(data, 0xFFFF)) + data

    def section(number, body):
        body += b"\0" * (len(body) % 2)
        return checked(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG") + body)

    def huffman(lead):  # first differences, in the standard's default table
        def code(x):
            if abs(x) > 8:
                return f"1111111111{x % 65536:016b}"
            return "1" * abs(x) + ("0" if x == 0 else "00" if x > 0 else "01")

        return np.packbits(
            [int(b) for b in "".join(map(code, np.diff(lead, prepend=0).tolist()))]
        ).tobytes()

    leads = [huffman(lead) if packed else lead.tobytes() for lead in counts.T]
    spans = b"".join(struct.pack("<IIB", 1, last or len(counts), code) for code in range(1, 9))
    bodies = {1: b"\0\x08\0PRIVATE\0\xff\0\0", **({2: struct.pack("<H", 19999)} if packed else {})}
    bodies[3] = bytes([8, 0x44]) + spans
    bodies[6] = struct.pack("<HHBB8H", 5000, microseconds, packed, 0, *map(len, leads)) + b"".join(
        leads
    )
    sections = {number: section(number, body) for number, body in bodies.items()}
    pointers, start = b"", 7
    for number in range(12):
        size = 136 if number == 0 else len(sections.get(number, b""))
        pointers, start = (
            pointers + struct.pack("<HII", number, size, start * bool(size)),
            start + size,
        )
    record = section(0, pointers) + b"".join(sections.values())
    return checked(struct.pack("<I", 6 + len(record)) + record)


def dicom(counts, syntax="1.2.840.10008.1.2.1", claimed=None):
    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    def group(label, counts):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=f"2:{n}", CodeMeaning="Ableitung")],
                ChannelSensitivity="0.0025",
                ChannelSensitivityCorrectionFactor="2",
                ChannelBaseline="0.05",
                ChannelSensitivityUnitsSequence=[item(CodeValue="mV")],
            )
            for n in range(1, 9)
        ]
        group = item(
            MultiplexGroupLabel=label, SamplingFrequency="250", NumberOfWaveformChannels=8,
            NumberOfWaveformSamples=claimed or len(counts), ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16, WaveformSampleInterpretation="SS",
        )  # fmt: skip
        group.add_new("WaveformData", "OW", (counts - 10).tobytes())
        return group

    dataset = item(
        PatientName="PRIVATE", SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2"
    )
    dataset.WaveformSequence = [group("MEDIAN BEAT", counts[:300]), group("RHYTHM", counts)]
    dataset.file_meta = pydicom.dataset.FileMetaDataset(item(TransferSyntaxUID=syntax))
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


HOSPITAL = {
    "muse": muse,
    "muse in latin-1": lambda x: muse(x).decode().encode("latin-1"),
    "sierra": lambda x: sierra(x.T.tobytes()),
    "aecg": aecg,
    "scp": scp,
    "packed scp": lambda x: scp(x, packed=True),
    "dicom": dicom,
    "deflated dicom": lambda x: dicom(x, "1.2.840.10008.1.2.1.99"),
}


@pytest.mark.parametrize("kind", HOSPITAL)
def test_the_rhythm_strip_of_twelve_leads_whatever_the_ending(load_file, eight, twelve, kind):
    data = HOSPITAL[kind](eight)
    assert_same(load_file(data, "IM0001"), twelve / 200)
    part = load_file(data, "r.txt", start=1, duration=2, channels=["avf", "V2"])
    assert_same(part, twelve[250:750, [5, 7]] / 200, ["aVF", "V2"])


@pytest.mark.parametrize("kind", HOSPITAL)
@pytest.mark.parametrize("share", [0.1, 0.6, 0.99])
def test_a_file_that_was_cut_off(load_file, eight, kind, share):
    data = HOSPITAL[kind](eight)
    with pytest.raises(ValueError, match="cut short") as caught:
        load_file(data[: int(share * len(data))], "r")
    assert "PRIVATE" not in "".join(traceback.format_exception(caught.value))


def test_rates_are_not_rounded(load_file, eight):
    assert (
        load_file(scp(eight, 1024)).fs
        == load_file(aecg(eight, 'value="1.024" unit="ms"')).fs
        == 976.5625
    )


def test_median_beats_alone_are_refused(load_file, eight):
    with pytest.raises(ValueError, match="no rhythm strip"):
        load_file(muse(eight, ["Median"]))


def test_a_failed_checksum_is_reported(load_file, eight):
    with pytest.warns(af.SignalWarning, match="checksum"):
        load_file(scp(eight).replace(b"PRIVATE", b"XXXXXXX"))


def test_xml_opens_nothing_but_itself(load_file, eight, twelve, tmp_path):
    (tmp_path / "other.dtd").write_text("<!ENTITY broken")
    other = (tmp_path / "other.dtd").as_uri()
    assert_same(
        load_file(muse(eight, doctype=f'<!DOCTYPE RestingECG SYSTEM "{other}">')), twelve / 200
    )
    for entity in ('"text"', f'SYSTEM "{other}"'):
        with pytest.raises(ValueError, match="entities"):
            load_file(muse(eight, doctype=f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]>"))
    with pytest.raises(ValueError, match="only GE MUSE"):
        load_file("<?xml version='1.0'?><HealthData/>")


def test_claims_are_checked_before_memory_is_taken(load_file, eight):
    with pytest.raises(ValueError, match="claims 32,000,000,000 values"):
        load_file(scp(eight, packed=True, last=4 * 10**9))
    with pytest.raises(ValueError, match="cut short"):
        load_file(dicom(eight, claimed=4 * 10**9))
    codes = [0, *range(256, 1023), *[1022] * 20_000]  # strings of 1, 2, … 768 zeros
    chunk = np.packbits([int(bit) for code in codes for bit in f"{code:010b}"]).tobytes()
    with pytest.raises(ValueError, match=f"claims {(768 * 769 // 2 + 768 * 20_000) // 2:,} values"):
        load_file(sierra(struct.pack("<II", len(chunk), 0) + chunk, 'compression="XLI"'))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on PRIVATE"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet2.xml" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    "time",
    [
        lambda n: n / 250,
        lambda n: f"{n / 250:.3f}".replace(".", ","),
        lambda n: datetime(2024, 1, 5, 23, 59, 59) + timedelta(milliseconds=4 * n),
        lambda n: (datetime(2024, 1, 5, 9) + timedelta(milliseconds=4 * n)).time(),
        lambda n: timedelta(milliseconds=4 * n),
    ],
)
def test_workbook_times(load_file, signals, time):
    rows = [[None, 1000 * b, time(n), a] for n, (a, b) in enumerate(signals[:400].tolist())]
    data = workbook(Messung=[["Name", "PRIVATE"], [], [None, "V1 [µV]", "Zeit", "II"], *rows])
    assert_same(load_file(data, "r.xlsx"), signals[:400, ::-1], ["V1", "II"])


def test_workbook_sheets(load_file, signals):
    data = workbook(PRIVATE=signals[:200].tolist(), rest=signals[200:600].tolist())
    with pytest.warns(af.SignalWarning, match="Read sheet3, the longest of 2.*'sheet2'"):
        assert_same(load_file(data, fs=250), signals[200:600], ["ECG1", "ECG2"])
    for variable in ("sheet2", "PRIVATE"):
        assert_same(load_file(data, fs=250, variable=variable), signals[:200], ["ECG1", "ECG2"])


def test_workbooks_beyond_the_limits(load_file, signals):
    data = workbook(ecg=signals[:200].tolist())
    vast = repacked(data, lambda xml: xml.replace(b"A1:B200", b"A1:XFD1048576"))
    assert load_file(vast, fs=250).signals.shape == (200, 2)
    for change, message in [
        (lambda xml: xml + b" " * 10**7, "would unpack to 10 MB"),
        (lambda xml: xml.replace(b'<row r="200"', b'<row r="2000000000"'), "beyond the limit"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_file(repacked(data, change), fs=250)
    with pytest.raises(ValueError, match="cut short"):
        load_file(data[:-100], "r.xlsx")


def write_matlab_7_3(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def test_matlab_7_3_with_a_struct_and_cells(tmp_path, signals):
    def put(group, name, values, kind="double"):
        values = [[ord(letter)] for letter in values] if kind == "char" else values
        group[name] = np.asarray(values, np.uint16 if kind == "char" else None)
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name].ref

    def fill(file):
        struct, cells = file.create_group("ECG"), file.create_group("#refs#")
        put(struct, "data", 1000 * signals.T)
        put(struct, "Fs", [[250.0]])
        put(struct, "units", "µV", "char")
        put(struct, "patient", "PRIVATE", "char")
        names = [[put(cells, name, name, "char")] for name in ("II", "V1")]
        put(struct, "leads", np.array(names, h5py.ref_dtype), "cell")

    path = write_matlab_7_3(tmp_path / "r.mat", fill)
    assert_same(af.load(path), signals, ["II", "V1"])
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ValueError, match="damaged"):
        af.load(path)


@pytest.mark.parametrize(
    "fill, message",
    [
        (lambda file: file.create_dataset("x", (10**6, 10**6), "f8", chunks=(9, 9)), "the limit"),
        (
            lambda file: file.create_dataset("x", (2, 10**9), "f8", chunks=(1, 9)),
            "more than it holds",
        ),
        (lambda file: file.update(x=h5py.ExternalLink("other.mat", "x")), "refers to other files"),
    ],
)
def test_matlab_7_3_that_does_not_hold_its_samples(tmp_path, fill, message):
    with pytest.raises(ValueError, match=message):
        af.load(write_matlab_7_3(tmp_path / "r.mat", fill), fs=250)


def test_without_the_extra_the_error_gives_the_command(load_file, eight, monkeypatch):
    data = dicom(eight)
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(ValueError, match=r"afteach\[devices\].*-m pip install .*pydicom"):
        load_file(data)
