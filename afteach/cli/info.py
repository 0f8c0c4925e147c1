"""`afteach info`: what was read from a file, converted, assumed and left out."""

import argparse

from afteach.cli.messages import as_options, complain
from afteach.cli.options import add_reading_options, reading_options
from afteach.core.warning import unwarned
from afteach.io import load
from afteach.io.summary import summarise


def add_options(parser: argparse.ArgumentParser, words: list[str]) -> None:
    """Declare what the command takes."""
    parser.add_argument(
        "file", metavar="FILE", help="a file, a record such as mitdb/203, or example"
    )
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    try:
        with unwarned():  # in the notes
            ecg = load(arguments.file, **reading_options(arguments))
    except (ValueError, OSError) as error:
        complain(str(error), arguments.file)
        return 1
    print(as_options(summarise(ecg)))
    return 0
