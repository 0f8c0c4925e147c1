"""GE MUSE and CardioSoft, Philips Sierra and HL7 aECG, told apart by their root elements."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from afteach.io.devices import cardiosoft
from afteach.io.devices.philips import unpacked_values
from afteach.io.formats.resting import NO_STRIP, SEVERAL, check_values, open_mended, open_resting
from afteach.io.libraries import library
from afteach.io.source import Source, parsing

MAX_BYTES = 32 * 2**20  # ten seconds take 0.1 to 1 MB, and a document takes 30 times its size
MAX_TAGS = 500_000  # each is an object in memory; a resting ECG has some thousands
KINDS = {  # by root element: the format, and ecgdatakit's module and class for it
    "RestingECG": ("GE MUSE XML", "ge_muse_xml", "GEMuseXMLParser"),
    "restingecgdata": ("Philips Sierra XML", "sierra_xml", "SierraXMLParser"),
    "AnnotatedECG": ("HL7 aECG", "hl7_aecg", "HL7aECGParser"),
}
_DECLARES = "It declares XML entities or defaults, which are not read. Export it again."


def is_xml(head: bytes) -> bool:
    """Whether a file begins with a declaration or an element, in UTF-8 or UTF-16."""
    start = rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!--|!DOCTYPE|[\w:]+[^<]*>\s*<)"
    return bool(re.match(start, head.replace(b"\0", b"")))


def open_xml(path: Path) -> Source:
    """The rhythm strip. Entities are refused, and nothing outside the file is opened."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"It is larger than the limit for XML, {MAX_BYTES // 2**20} MB.")
    data = path.read_bytes()
    if data.count(b"<") > MAX_TAGS:
        raise ValueError(f"It has more tags than the limit for XML, {MAX_TAGS:,}.")
    if b"<!ATTLIST" in data.replace(b"\0", b""):  # like an entity, a default is copied many times
        raise ValueError(_DECLARES)
    root, mended = _root(data)
    name = root.tag.rpartition("}")[2]
    if name == cardiosoft.ROOT:
        return cardiosoft.open_cardiosoft(root)
    if name not in KINDS:
        raise ValueError(
            "Of XML, only GE MUSE and CardioSoft, Philips Sierra and HL7 aECG are read. Export it "
            "as one of these, or as DICOM, SCP-ECG or CSV."
        )
    with parsing(KINDS[name][0], private=True):
        claimed = sum(map(unpacked_values, root.iterfind(".//{*}parsedwaveforms")))
    strips = _count_strips(root)
    offsets = (node.text or "" for node in root.iterfind(".//{*}LeadOffsetFirstSample"))
    is_offset = any(re.search("[1-9]", offset) for offset in offsets)
    del root, data
    check_values(claimed)
    if not strips:
        raise ValueError(NO_STRIP)
    source = open_mended(mended, *KINDS[name]) if mended else open_resting(path, *KINDS[name])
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


def _root(data: bytes) -> tuple[Any, bytes | None]:
    """The root element, and the document in UTF-8 if it could not be parsed as it was."""
    tree, refusal = library("defusedxml.ElementTree"), library("defusedxml").DefusedXmlException
    # It may be in another encoding than it declares, or in one that Python's parser lacks, such
    # as Shift_JIS. Only names suffer.
    wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace")
    for mended in (None, re.sub(r"^\s*(<\?xml[^>]*>)?", "", text).encode()):
        try:
            return tree.fromstring(mended or data), mended
        except refusal:
            raise ValueError(_DECLARES) from None
        except (tree.ParseError, LookupError, ValueError):
            continue
    raise ValueError("Its XML is damaged or cut short. Export or copy it again.")
