"""Errors and warnings, in one line each and in the words of the command line."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and reports a wrong option in one line."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **settings})

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def as_options(message: str) -> str:
    """The message with Python's arguments spelled as options."""
    message = message.replace("another name, or pass", "another --out, or pass")
    message = message.replace("overwrite=True", "--overwrite").replace(" to af.load", "")
    message = message.replace("channels=[...]", "--channels A,B")
    return re.sub(r"\b(fs|units|variable|reader|start|duration)=", r"--\1 ", message)


def complain(message: str, source: str = "", level: str = "") -> None:
    """One line on stderr, in the words of the command line if it is about a `source`."""
    message = " ".join(message.split())
    if source:
        message = re.sub(rf"^{re.escape(Path(source).stem)}\S*: ", "", message)
        message = f"{source}: {level}{as_options(message)}"
    print(f"afteach: {message}", file=sys.stderr)
