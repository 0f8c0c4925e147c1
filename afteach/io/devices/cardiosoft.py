"""The XML export of GE's CardioSoft and CASE. Nothing but its StripData is looked at."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from afteach.io.formats.resting import MAX_VALUES, NO_STRIP
from afteach.io.source import (
    Channel,
    Source,
    Unreadable,
    check_limit,
    in_memory,
    step,
    with_twelve_leads,
)

ROOT = "CardiologyXML"


def open_cardiosoft(root: Any) -> Source:
    """Each lead is a list of counts with commas between."""
    strip = root.find("{*}StripData")
    stored = [] if strip is None else strip.findall("{*}WaveformData")
    if not stored:
        raise Unreadable(NO_STRIP)
    check_limit(sum((lead.text or "").count(",") + 1 for lead in stored), MAX_VALUES)
    leads = [np.array(lead.text.strip().rstrip(",").split(","), float) for lead in stored]
    length = int(strip.findtext("{*}ChannelSampleCountTotal") or len(leads[0]))
    count = int(strip.findtext("{*}NumberOfLeads") or len(leads))
    if len(leads) < count or {len(lead) for lead in leads} != {length}:
        raise ValueError("it holds other samples than it claims")
    fs, size = _quantity(strip, "SampleRate"), _quantity(strip, "Resolution")
    unit = step(size[0], re.sub(r"(?i) ?(per|/) ?lsb", "", size[1]))
    rate = fs[0] * {"": 1, "hz": 1, "khz": 1000}[fs[1].lower()] or None
    channels = [Channel(lead.get("lead", ""), unit, rate, length) for lead in stored]
    source = in_memory(
        channels, leads, "Read as GE CardioSoft XML: the rhythm strip.", all_ecg=True
    )
    if root.findtext("{*}FullDisclosure/{*}FullDisclosureData", "").strip():
        source.doubts.append("It also holds a full disclosure, which was not read.")
    return with_twelve_leads(source)


def _quantity(strip: Any, tag: str) -> tuple[float, str]:
    """A number and its unit; 0 if it is not stated."""
    element = strip.find(f"{{*}}{tag}")
    if element is None or not element.text:
        return 0, ""
    return float(element.text.replace(",", ".")), element.get("units", "")
