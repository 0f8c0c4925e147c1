"""The one pipeline from a recording to a `Result`: choose the leads, screen them, run a method."""

from afteach.extraction.leads import extract_leads
from afteach.extraction.pipeline import BEST_LEADS, BEST_REFERENCES, extract
from afteach.extraction.registry import MethodLike, find_method, methods

__all__ = [
    "BEST_LEADS",
    "BEST_REFERENCES",
    "MethodLike",
    "extract",
    "extract_leads",
    "find_method",
    "methods",
]
