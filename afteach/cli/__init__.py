"""The `afteach` command, one module for each of its commands. See docs/command-line.md."""

from afteach.cli.entry import main
from afteach.cli.options import DEFAULT_METHOD

__all__ = ["DEFAULT_METHOD", "main"]
