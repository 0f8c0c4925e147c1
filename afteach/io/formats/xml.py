"""GE MUSE and CardioSoft, Philips Sierra and HL7 aECG, told apart by their root elements."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from afteach.io.devices import cardiosoft
from afteach.io.devices.philips import unpacked_values
from afteach.io.formats.resting import MAX_VALUES, NO_STRIP, SEVERAL, open_resting
from afteach.io.source import Source, Unreadable, check_limit, library
from afteach.io.tables.encoding import open_decoded

MAX_BYTES = 32 * 2**20  # ten seconds take 0.1 to 1 MB, and a document takes 30 times its size
MAX_TAGS = 500_000  # each is an object in memory; a resting ECG has some thousands
KINDS = {  # by root element: the format, and ecgdatakit's module and class for it
    "RestingECG": ("GE MUSE XML", "ge_muse_xml", "GEMuseXMLParser"),
    "restingecgdata": ("Philips Sierra XML", "sierra_xml", "SierraXMLParser"),
    "AnnotatedECG": ("HL7 aECG", "hl7_aecg", "HL7aECGParser"),
}


def is_xml(path: Path, head: bytes) -> bool:
    """Whether a file begins with a declaration or an element, in UTF-8 or UTF-16."""
    start = rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!--|!DOCTYPE|[\w:]+[^<]*>\s*<)"
    return bool(re.match(start, head.replace(b"\0", b"")))


def open_xml(path: Path) -> Source:
    """The rhythm strip. Entities are refused, and nothing outside the file is opened."""
    check_limit(path.stat().st_size, MAX_BYTES, "bytes")
    with open_decoded(path) as file:  # which may be in another encoding than it declares
        data = re.sub(r"^\s*(<\?xml[^>]*>)?", "", file.read()).encode()
    check_limit(data.count(b"<"), MAX_TAGS, "tags")
    if re.search(b"<!(ENTITY|ATTLIST)", data):  # either can be made to grow without end
        raise Unreadable(
            "It declares XML entities or defaults, which are not read. Export it again."
        )
    root = library("defusedxml.ElementTree").fromstring(data)
    name = root.tag.rpartition("}")[2]
    if name == cardiosoft.ROOT:
        return cardiosoft.open_cardiosoft(root)
    if name not in KINDS:
        raise Unreadable(
            "Of XML, only GE MUSE and CardioSoft, Philips Sierra and HL7 aECG are read. Export it "
            "as one of these, or as DICOM, SCP-ECG or CSV."
        )
    claimed = sum(map(unpacked_values, root.iterfind(".//{*}parsedwaveforms")))
    strips = _count_strips(root)
    offsets = (node.text or "" for node in root.iterfind(".//{*}LeadOffsetFirstSample"))
    is_offset = any(re.search("[1-9]", offset) for offset in offsets)
    del root
    check_limit(claimed, MAX_VALUES)
    if not strips:
        raise Unreadable(NO_STRIP)
    source = open_resting(data, *KINDS[name])
    source.doubts += [SEVERAL] * (strips > 1)
    source.doubts += ["Its leads state offsets in time, which were not applied."] * is_offset
    return source


def _count_strips(root: Any) -> int:
    """The rhythm strips of MUSE, aECG and Sierra, each of which has its own element for them."""
    muse = [
        waveform
        for waveform in root.iterfind("{*}Waveform")
        if "median" not in waveform.findtext("{*}WaveformType", "").lower()
        and waveform.find("{*}LeadData") is not None
    ]
    aecg = [
        sequences
        for series in root.iterfind("{*}component/{*}series")
        if series.find("{*}code[@code='REPRESENTATIVE_BEAT']") is None
        for sequences in series.iterfind("{*}component/{*}sequenceSet")
    ]
    return len(muse) + len(aecg) + len(root.findall(".//{*}parsedwaveforms"))
