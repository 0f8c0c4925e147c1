"""What the lines above a table say about its rate, lead and unit, in the commoner languages."""

from __future__ import annotations

import re

from afteach.core import TWELVE_LEADS
from afteach.io import channel_names

RATE_WORDS = r"freq|rate(?![a-z])|hertz|hz(?![a-z])|sps(?![a-z])|interval|period"
_SAMPLING = (
    r"\b(?:fs|sfreq|s_?rate|sampl\w*[ _]?(?:rate|freq\w*)|samples per second|"
    r"(?:abtast|mess)(?:rate|frequenz)|(?:bemonsterings|samplings)fre\w*|[ée]chantillonnage|"
    r"muestreo|campionamento|amostragem|próbkowania|дискретизации)\b|"
    r"サンプルレート|サンプリング(?:周波数|レート)|[采採取][样樣][频頻]?率"
)
_NUMBER = r"(\d{1,2}[ .,'’]\d{3}(?![\d.,])|\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)"
_RATE = re.compile(rf"(?:{_SAMPLING})\W*(?:in )?(k?hz)?\W*{_NUMBER}\W*(k?hz)?", re.I)
_INTERVAL = re.compile(
    r"\b(?:sampl\w*[ _]?(?:interval|period)|abtast(?:intervall|periode))\b\W*([a-zμ]+)?\W*"
    r"(\d+(?:[.,]\d+)?(?:e-?\d+)?) ?([a-zμ]+)?",
    re.I,
)
_UNIT = re.compile(
    r"(?:\b(?:units?|einheit|unit[éà]|unidade?|eenheid|enhet|jednostka|единиц\w*)\b|[単单單]位)"
    r"[\s\"':=,;]+([\w.]+(?: ?\w?V\b)?)",
    re.I,
)
_LEAD = re.compile(r"(?im)^\W*(?:lead|ableitung|d[eé]riva\w+)[\s\"']*[:=,;\t]+(.+)")


def stated_rate(lines: list[str]) -> float | None:
    """The rate in Hz, from "Sample rate: 1 kHz" or "Sampling interval = 2 ms"."""
    text = "\n".join(map(channel_names.tidy, lines))
    if found := _RATE.search(text):
        if "khz" in f"{found[1]}{found[3]}".lower():
            return 1000 * float(re.sub("[ '’]", "", found[2]).replace(",", "."))
        return float(re.sub(r"^(\d\d?)\D(\d{3})$", r"\1\2", found[2]).replace(",", "."))
    found = _INTERVAL.search(text)
    unit = found and channel_names.seconds(found[1] or found[3] or "")
    interval = unit * float(found[2].replace(",", ".")) if found and unit else 0
    return round(1 / interval, 6) if interval else None


def stated_lead(lines: list[str]) -> str:
    """The lead in "Lead: II", or ""."""
    found = _LEAD.search("\n".join(lines))
    name = channel_names.lead_name(found[1].strip("\"',;\t ")) if found else ""
    return name if name in TWELVE_LEADS else ""


def stated_unit(lines: list[str]) -> str:
    """The voltage in "Unit: µV", or ""."""
    found = _UNIT.search("\n".join(lines))
    return found[1] if found and channel_names.millivolts(found[1]) else ""
