"""Reading recordings and saving results. docs/files.md and docs/data.md have the details."""

from afteach.io.loading import load
from afteach.io.recognition import ENDINGS
from afteach.io.saving import save_result
from afteach.io.summary import summarise
from data_fetch import available

__all__ = ["ENDINGS", "available", "load", "save_result", "summarise"]
