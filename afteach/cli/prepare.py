"""`afteach prepare`: do now what would make a student's first cells slow."""

import argparse

from afteach.course.lab import compile_loops


def add_options(parser: argparse.ArgumentParser, words: list[str]) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    """The command. Every method runs once, and numba keeps the loops that it compiles for that."""
    print("Compiling afteach's loops, so that the lessons start at once.", flush=True)
    import matplotlib.font_manager  # noqa: F401  (its first import lists the computer's fonts)

    compile_loops()
    return 0
