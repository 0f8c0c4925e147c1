"""Reading recordings and saving results. docs/files.md and docs/data.md have the details."""

from afteach.io.loading import load
from afteach.io.saving import save_result
from data_fetch import available

__all__ = ["available", "load", "save_result"]
