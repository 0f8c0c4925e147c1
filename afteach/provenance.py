"""What was done to get a result: as facts for its files, and as a paragraph for a paper."""

from __future__ import annotations

import hashlib
import inspect
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from afteach.recording import Recording
from data_fetch import DATABASES

if TYPE_CHECKING:
    from afteach.result import Result

VERSION: str = sys.modules["afteach"].__version__
_PHYSIONET = (
    "Goldberger AL et al. PhysioBank, PhysioToolkit, and PhysioNet: components of a new research "
    "resource for complex physiologic signals. Circulation 101(23):e215-e220, 2000. "
    "doi:10.1161/01.CIR.101.23.e215"
)
_PAPERS = {  # that each database asks its users to cite; iafdb has none
    "mitdb": "Moody GB, Mark RG. The impact of the MIT-BIH Arrhythmia Database. IEEE Engineering "
    "in Medicine and Biology 20(3):45-50, 2001. doi:10.1109/51.932724",
    "ludb": "Kalyakulina AI et al. LUDB: a new open-access validation tool for electrocardiogram "
    "delineation algorithms. IEEE Access 8:186181-186190, 2020. doi:10.1109/ACCESS.2020.3029211",
    "aftdb": "Moody GB. Spontaneous termination of atrial fibrillation: a challenge from PhysioNet "
    "and Computers in Cardiology 2004. Computers in Cardiology 31:101-104, 2004.",
    "afdb": "Moody GB, Mark RG. A new method for detecting atrial fibrillation using R-R "
    "intervals. Computers in Cardiology 10:227-230, 1983.",
    "nstdb": "Moody GB, Muldrow WE, Mark RG. A noise stress test for arrhythmia detectors. "
    "Computers in Cardiology 11:381-384, 1984.",
    "qtdb": "Laguna P, Mark RG, Goldberger AL, Moody GB. A database for evaluation of algorithms "
    "for measurement of QT and other waveform intervals in the ECG. Computers in Cardiology "
    "24:673-676, 1997.",
    "ecg-arrhythmia": "Zheng J et al. Optimal multi-stage arrhythmia classification approach. "
    "Scientific Reports 10:2898, 2020. doi:10.1038/s41598-020-59821-7",
}


class Provenance(NamedTuple):
    """What a `Result` cannot tell from its signals."""

    filters: Sequence[str] = ()  # those that afteach applied before the method, in plain words
    given: Sequence[str] = ()  # "beats" and "rhythms" if the user's; "aligned" if we moved them
    docstring: str = ""  # the method's, which holds its references

    @property
    def filter_words(self) -> str:
        """The filters as one phrase."""
        return " and ".join(self.filters) or "none"

    def origin(self, labels: str) -> str:
        """Where the "beats" or the "rhythms" come from."""
        if labels not in self.given:
            return "detected by afteach"
        is_moved = labels == "beats" and "aligned" in self.given
        return "given by the user" + " and aligned by afteach" * is_moved


def identity(ecg: Recording) -> str:
    """The name of a public record. Any other name may be a patient's, so a checksum stands for it.

    That is the SHA-256 of `ecg.signals`, as little-endian doubles, row by row.
    """
    if _database_of(ecg):
        return ecg.name
    return "sha256:" + hashlib.sha256(np.ascontiguousarray(ecg.signals, "<f8").data).hexdigest()


def describe(result: Result) -> str:
    """The text of `Result.describe`."""
    ecg, done, name = result.recording, result.provenance, _database_of(result.recording)
    section = re.search(
        r"References\n-+\n(.*?)(?=\n\w+\n-+\n|\Z)", inspect.cleandoc(done.docstring), re.S
    )
    of_method = (
        [" ".join(entry.split()) for entry in section[1].strip().split("\n\n")] if section else []
    )
    of_data = [paper for paper in (_PAPERS.get(name), _PHYSIONET) if name and paper]
    references = [*of_data, *of_method]

    def cited(papers: list[str]) -> str:
        return f" [{', '.join(str(references.index(p) + 1) for p in papers)}]" if papers else ""

    source = f"a recording with the checksum {identity(ecg)}"
    if database := DATABASES.get(name):
        title = database.credit.rpartition(" (")[0]
        source = f"record {ecg.name} of PhysioNet ({title}, version {database.version})"
    settings = ", ".join(f"{key} = {value}" for key, value in result.parameters.items())
    sentences = [
        f"We analysed {ecg.duration:g} s of {source}{cited(of_data)}, sampled at {ecg.fs:g} Hz, "
        f"with afteach {VERSION}.",
        f"It was filtered: {done.filter_words}." if done.filters else "It was not filtered first.",
        f"The {len(result.beats)} beats were {done.origin('beats')}.",
        f"The rhythms were {done.origin('rhythms')}, and are not a diagnosis.",
        f"The atrial signal of lead {result.lead} was extracted from {len(ecg.leads)} recorded "
        f"lead{'s' * (len(ecg.leads) > 1)} by the method {result.method}{cited(of_method)}"
        + (f" ({settings})" if settings else "")
        + (f", with lead {result.reference} as the reference." if result.reference else "."),
        "The atrial rate and the f-wave amplitude cover the time in fibrillation or flutter, and "
        "were withheld where they were more likely wrong than right.",
    ]
    listed = [f"[{number}] {paper}" for number, paper in enumerate(references, 1)]
    return "\n\n".join([" ".join(sentences), *listed])


def _database_of(ecg: Recording) -> str:
    """The name of the PhysioNet database that the recording is from, or ""."""
    name, _, record = ecg.name.partition("/")
    known = DATABASES.get(name)
    is_listed = (
        known and record and (record in known.records or re.fullmatch(known.pattern, record))
    )
    return name if is_listed else ""
