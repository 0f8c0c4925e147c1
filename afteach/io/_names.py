"""What a channel's label says: which lead it is, in which unit, and whether it is ECG at all."""

from __future__ import annotations

import math
import re
import unicodedata
from numbers import Real

from afteach.core import TWELVE_LEADS

# "æ" is the µ of a DOS code page, read as Windows-1252.
_VOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_VOLTS |= dict.fromkeys(["u", "μ", "æ", "mc", "micro", "mikro"], 1e-3)
_SECONDS = dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1.0)
_SECONDS |= dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3)
_SECONDS |= dict.fromkeys(["us", "μs", "usec", "microseconds"], 1e-6)
_SECONDS |= {"ns": 1e-9, "min": 60.0, "minutes": 60.0}
_OTHER_UNITS = r"mmhg|cmh2o|k?pa|%|bpm|1/min|l/min|ohms?|°c|degc|m?g|m/s.*|hz|[uμ]s"
_RAW_UNITS = r"ad[cu]|counts?|lsb|bits?|raw|a\.?u\.?|nu|samples?|-|[hms:.]*:[hms:.f]*( .*)?"

_SPELLED = {lead.lower(): lead for lead in TWELVE_LEADS}
_OTHER_LEADS = r"(ml|d)i{1,3}|d[123]|v[1-9]?r?|v[xyz]|(mv|mcl|cm|cc|cs)[1-6]?"
_ECG = r"e[ck]g|lead|ableitung|d[eé]rivation"
_NOT_ECG = (
    r"e[emo]g|eda|gsr|resp\w*|breath\w*|thor\w*|abd\w*|\w*flow|pleth\w*|ppg|s[ap]o2|co2|pulse|"
    r"[an]?i?bp|art|pap|cvp|press\w*|temp|temperature|acc|acc[xyz]|accel\w*|gyro\w*|hr|rr|rate|"
    r"bpm|marks?|markers?|events?|trig\w*|status|annot\w*|labels?|beats?|peaks?|quality|battery|"
    r"id|age|off|date|comments?"
)
_TIME = r"time\w*|\w*time|t|elapsed|clock|\w*zeit\w*|temps|tiempo|tempo|tijd|tid|czas"
_COUNTER = r"(samples?|index|idx|row|frame|counter|n|no|nr|unnamed)( (no|nr|number|index))?|"


def tidy(text: str) -> str:
    """`text` without quotes, odd spaces, and twins such as the two Greek mus."""
    return " ".join(unicodedata.normalize("NFKC", text).strip("\0\ufeff'\"# \t").split())


def millivolts(unit: str | float) -> float | None:
    """How many mV one `unit` is, such as "uV", "4.88 µV" or 0.005; None if it is no voltage."""
    if isinstance(unit, Real) and not isinstance(unit, bool):
        return float(unit) if 0 < float(unit) < math.inf else None
    found = re.fullmatch(r"(\d*\.?\d+)? ?(\w*?)v(?:olts?)?", tidy(str(unit)).lower())
    if not found or found[2] not in _VOLTS:
        return None
    return float(found[1] or 1) * _VOLTS[found[2]] or None


def seconds(unit: str) -> float | None:
    """How many seconds one `unit` is; None if it is no unit of time."""
    return _SECONDS.get(tidy(unit).lower())


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of anything, with or without brackets."""
    text = tidy(text).strip("()[] ").lower()
    return bool(
        millivolts(text) or seconds(text) or re.fullmatch(f"{_OTHER_UNITS}|{_RAW_UNITS}", text)
    )


def split_label(label: str) -> tuple[str, str]:
    """The name and the unit in a label such as "V1 (µV)", "V1_mV" or "time/s"."""
    label = tidy(label)
    found = re.fullmatch(r"(.*?)[ _]*[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]", label)
    if found and (is_unit(found[2]) or re.fullmatch(r"\W{1,3}V|\S{1,2}V", found[2])):
        return found[1], found[2]
    found = re.fullmatch(r"(?:(.*?)(?: in |[ _/,.]+))?([^\W_]+)", label)
    if found and found[2].upper() != "V" and (millivolts(found[2]) or seconds(found[2])):
        return found[1] or "", found[2]
    return label, ""


def lead_name(name: str) -> str:
    """The usual spelling of a lead ("ECG v1" is "V1"); any other name as it is."""
    return _known_lead(name) or name


def is_ecg(name: str, unit: str) -> bool | None:
    """Whether a channel is an ECG lead; None if neither its name nor its unit tells."""
    if re.fullmatch(_OTHER_UNITS, tidy(unit).lower()) or seconds(unit) or _has(_NOT_ECG, name):
        return False
    return True if _known_lead(name) or re.search("e[ck]g", name, re.I) else None


def is_anonymous(name: str) -> bool:
    """Whether a name such as "ch2" or "value" says nothing about what was measured."""
    words = (
        r"(ch|chan|channel|col|column|var|lead|sig|signal|val|value|data|voltage|amplitude|[xy])"
    )
    return bool(re.fullmatch(f"{words}?", " ".join(_words(name))))


def is_time(name: str, unit: str) -> bool:
    """Whether a column is labelled as the time."""
    return _has(_TIME, name) or (seconds(unit) is not None and not name)


def is_counter(name: str) -> bool:
    """Whether a column is labelled as the row number, or not at all."""
    return bool(re.fullmatch(_COUNTER, " ".join(_words(name))))


def _known_lead(name: str) -> str | None:
    bare = re.sub(rf"{_ECG}|[\s_:.()\[\]]|(?<=g)-|-(?=e[ck]g)", "", name.lower())
    if bare in _SPELLED:
        return _SPELLED[bare]
    return bare.upper() if re.fullmatch(_OTHER_LEADS, bare) else None


def _words(name: str) -> list[str]:
    return re.findall(r"s[ap]o2|co2|[^\W\d_]+", name.lower())


def _has(pattern: str, name: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))
